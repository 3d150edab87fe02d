# For `balena push`, which reads this file at the root. For Docker, use deploy/compose.yaml.
version: "2.4"

services:
  gateway:
    build: .
    restart: always
    # Shows every serial port, so that a variable can choose one, and a device with no adapter
    # still starts. The process is not root, and opens the ports as a member of dialout.
    privileged: true
    group_add: [dialout]
    stop_grace_period: 30s
    volumes:
      - gateway-data:/data

volumes:
  # Renaming this volume discards every device's backlog.
  gateway-data: {}
