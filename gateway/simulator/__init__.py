"""Any mapping as a live device. It shares no protocol code with the gateway's client."""

from gateway.simulator.server import Server, serve
from gateway.simulator.wire import Responder

__all__ = ["Responder", "Server", "serve"]
