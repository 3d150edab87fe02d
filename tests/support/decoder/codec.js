// Eclipse Tahu's codec as a filter: one JSON request a line in, one JSON answer a line out.
const readline = require("readline");
const codec = require("sparkplug-payload").get("spBv1.0");
const { Payload } = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf;

// JSON numbers would round 64-bit integers.
const exact = (_, value) => (value && value.low !== undefined ? { long: value.toString() } : value);

function decode(hex, datatypes) {
  const message = Payload.decode(Buffer.from(hex, "hex"));
  const raw = Payload.toObject(message);
  // As a host does, take each data metric's type from its birth.
  for (const metric of message.metrics) {
    metric.datatype ||= datatypes[metric.name || metric.alias.toString()];
  }
  return { raw, payload: codec.decodePayload(Payload.encode(message).finish()) };
}

function answer(request) {
  if (request.decode !== undefined) return decode(request.decode, request.datatypes);
  const bytes = request.raw
    ? Payload.encode(Payload.fromObject(request.encode)).finish()
    : codec.encodePayload(request.encode);
  return { hex: Buffer.from(bytes).toString("hex") };
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  try {
    console.log(JSON.stringify(answer(JSON.parse(line)), exact));
  } catch (error) {
    console.log(JSON.stringify({ error: String(error) }));
  }
});
