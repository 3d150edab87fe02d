from gateway.mqtt.home_assistant.bridge import TICK, HomeAssistant
from gateway.mqtt.home_assistant.diagnostics import Diagnostics

__all__ = ["TICK", "Diagnostics", "HomeAssistant"]
