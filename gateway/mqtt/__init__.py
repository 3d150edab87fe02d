"""Samples out to MQTT brokers, and commands back."""

from gateway.mqtt.output import Output, OutputStats

__all__ = ["Output", "OutputStats"]
