"""The step from a request to its reply's bytes, which every transport shares."""

from collections.abc import AsyncIterator, Callable, Mapping
from typing import Protocol

from gateway.mapping.traits import Framing
from gateway.simulator.framing import FRAMERS, Framer, Request

Send = Callable[[bytes], object]


class Responder(Protocol):
    def respond(self, pdu: bytes) -> bytes | None:
        """The reply's PDU, or None to stay silent."""


class Wire:
    """The units behind one URL. `units` may change while serving; an absent one is silent."""

    def __init__(self, units: Mapping[int, Responder], framing: Framing) -> None:
        self._units = units
        self._framing = framing

    async def converse(self, incoming: AsyncIterator[bytes], send: Send) -> None:
        framer = FRAMERS[self._framing]()
        async for data in incoming:
            for request in framer.feed(data):
                await self._answer(request, framer, send)

    async def _answer(self, request: Request, framer: Framer, send: Send) -> None:
        responder = self._units.get(request.unit)
        reply = None if responder is None else responder.respond(request.pdu)
        if reply is not None:
            send(framer.frame(request, reply))
