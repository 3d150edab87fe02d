"""A Modbus-to-MQTT edge gateway.

The public interface is the command line, the configuration, the mappings and the MQTT topics.
Every module below this one is internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
