"""Keeps a late or repeated reply from being taken for a new one. No I/O.

Without a transaction id, a reply shows only its unit, function and length. The rules, per unit:

1. A request that got no reply may still get one, so it stays *awaited*.
2. A unit answers in order. So a reply settles every request before the earliest that it fits.
3. A reply is trusted only if it fits no awaited request, and is not byte for byte the reply just
   given to another request.

A caller asks `is_clear` before a request, and until then sends the probes that `choose` picks.
"""

from collections.abc import Sequence

from gateway.modbus.link import Request

# Seconds after which a reply is no longer expected. Without an end, a device that answers only
# one shape of request could never be trusted again.
HORIZON = 60.0


def _alike(one: Request, other: Request) -> bool:
    return one.reply_heads[0] == other.reply_heads[0]


class ReplyGuard:
    def __init__(self, *, has_ids: bool) -> None:
        self._has_ids = has_ids
        self._awaited: list[tuple[Request, float]] = []
        self._last_request: Request | None = None
        self._last_reply = b""
        # Requests whose reply has equalled the one before, as blocks of zeros do. Putting a probe
        # between the two is cheaper than reading such a block twice.
        self._twins: dict[Request, bytes] = {}

    def is_clear(self, request: Request, now: float) -> bool:
        if self._twins and self._twins.get(request) == self._last_reply:
            return request == self._last_request and not self._awaited
        if not self._awaited:
            return True
        self._awaited = [entry for entry in self._awaited if now - entry[1] < HORIZON]
        return self._last_obstacle(request) < 0

    def choose(self, probes: Sequence[Request], request: Request) -> Request:
        """The first probe whose reply would clear the request, or else the nearest to that."""
        enough = self._last_obstacle(request) + 1

        def settles(probe: Request) -> int:
            fits = (i for i, (old, _) in enumerate(self._awaited) if _alike(old, probe))
            return min(next(fits, enough), enough)

        return max((probe for probe in probes if not _alike(probe, request)), key=settles)

    def unanswered(self, request: Request, now: float, *, behind_converter: bool = False) -> None:
        # A converter puts a fresh id on whatever its serial side delivers.
        if behind_converter or not self._has_ids:
            self._awaited.append((request, now))

    def trusts(self, request: Request, reply: bytes, now: float) -> bool:
        """Take in a reply's PDU, which may be an exception."""
        if self._has_ids and not self._awaited:
            return True
        refusal = reply[0] & 0x80
        repeated = reply == self._last_reply and request != self._last_request
        if not self._has_ids:
            self._last_request, self._last_reply = request, reply
        for index, (old, _) in enumerate(self._awaited):
            if old.function == request.function if refusal else _alike(old, request):
                del self._awaited[: index + 1]
                break
        else:
            if not repeated:
                self._awaited.clear()
                if self._twins.get(request, reply) != reply:
                    del self._twins[request]
                return True
            if not request.is_write:
                self._twins[request] = reply
        self._awaited.append((request, now))
        return False

    def _last_obstacle(self, request: Request) -> int:
        # A write cannot be asked again, so even a late exception must be ruled out first.
        obstacles = (
            index
            for index, (old, _) in enumerate(self._awaited)
            if _alike(old, request) or (request.is_write and old.function == request.function)
        )
        return max(obstacles, default=-1)
