# A fleet's whole configuration, for the variable GATEWAY_CONFIG_YAML. See docs/containers.md.
# It sets no `node`, so each gateway takes its balena device's name.
group: plant

buses:
  rs485:
    url: rtu:///dev/ttyUSB0?baud=9600&format=8N1
    devices:
      mains: {unit: 1, mapping: upm209}
      tank: {unit: 2, mapping: tank}

outputs:
  central:
    url: mqtts://broker.example
    format: sparkplug

mappings:
  tank: |
    name,address,type,unit
    level,0,uint16,%
    temperature,2,float32,°C
