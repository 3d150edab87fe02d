// Sparkplug payloads in hex, one a line, to their metrics as rows, by Eclipse Tahu's decoder.
const { Payload } = require("../support/decoder/node_modules/sparkplug-payload/lib/sparkplugPayloadProto")
  .org.eclipse.tahu.protobuf;

const row = (m) => [
  m.name,
  Number(m.alias),
  Number(m.timestamp),
  m.isNull ? null : Number(m[m.value]),
  m.isHistorical,
];

require("readline").createInterface({ input: process.stdin }).on("line", (hex) => {
  console.log(JSON.stringify(Payload.decode(Buffer.from(hex, "hex")).metrics.map(row)));
});
