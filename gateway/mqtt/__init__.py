"""Samples out to MQTT brokers, and commands back."""

from gateway.mqtt.output import Output

__all__ = ["Output"]
