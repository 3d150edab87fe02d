"""Samples out to MQTT brokers, and commands back."""

from gateway.mqtt.identity import Identity
from gateway.mqtt.output import Output

__all__ = ["Identity", "Output"]
