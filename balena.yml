name: modbus-gateway
type: sw.application
description: Polls Modbus meters, and publishes their values over MQTT as Sparkplug B or JSON.
data:
  defaultDeviceType: raspberrypi4-64
  supportedDeviceTypes:
    - raspberrypi3
    - raspberrypi3-64
    - raspberrypi4-64
    - raspberrypi5
  # A whole site of one meter. See docs/containers.md.
  applicationEnvironmentVariables:
    - GATEWAY_GROUP: plant
    - GATEWAY_BUSES__RS485__URL: rtu:///dev/ttyUSB0?baud=9600&format=8N1
    - GATEWAY_BUSES__RS485__DEVICES__MAINS__MAPPING: upm209
    - GATEWAY_BUSES__RS485__DEVICES__MAINS__UNIT: "1"
    - GATEWAY_OUTPUTS__CENTRAL__URL: mqtts://broker.example
