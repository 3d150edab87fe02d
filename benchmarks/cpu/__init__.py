"""CPU and memory of the gateway, beside a bare loop and thingsboard-gateway."""
