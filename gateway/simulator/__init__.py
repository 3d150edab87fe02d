"""Any mapping as a live device. It shares no framing with the gateway's client."""

from gateway.simulator.device import SimulatedDevice, Write
from gateway.simulator.server import Server, serve
from gateway.simulator.wire import Responder

__all__ = ["Responder", "Server", "SimulatedDevice", "Write", "serve"]
