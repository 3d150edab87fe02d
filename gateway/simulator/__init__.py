"""Any mapping as a live device. It shares no framing with the gateway's client."""

from gateway.simulator.device import SimulatedDevice, Write
from gateway.simulator.faults import Fault, possible_faults
from gateway.simulator.limits import Limited
from gateway.simulator.server import Server, serve
from gateway.simulator.wire import Conditions, Responder

__all__ = [
    "Conditions",
    "Fault",
    "Limited",
    "Responder",
    "Server",
    "SimulatedDevice",
    "Write",
    "possible_faults",
    "serve",
]
