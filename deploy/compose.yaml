# The gateway and Mosquitto: docker compose -f deploy/compose.yaml up -d --build
name: modbus-gateway

services:
  gateway:
    build: ..
    command: [run, /config/gateway.yaml]
    restart: unless-stopped
    depends_on: [mosquitto]
    environment:
      GATEWAY_OUTPUTS__LOCAL__URL: mqtt://mosquitto
    # Remove this if no bus is a serial line.
    devices:
      - ${SERIAL_PORT:-/dev/ttyUSB0}:/dev/ttyUSB0
    group_add: ["${SERIAL_GROUP:-dialout}"]
    volumes:
      - ./config:/config:ro
      - gateway-data:/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    logging: &bounded-logs
      driver: local

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    # It asks for no login, so only this machine may reach it.
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto-data:/mosquitto/data
    logging: *bounded-logs

volumes:
  gateway-data:
  mosquitto-data:
