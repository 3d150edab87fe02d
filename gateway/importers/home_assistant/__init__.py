"""The YAML of Home Assistant's Modbus integration, as a configuration with inline mappings."""

from gateway.importers.home_assistant.hubs import Conversion, convert

__all__ = ["Conversion", "convert"]
