"""A meter as a log's protocol uses it. Nothing here writes before the identity check has passed."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

from gateway.mapping.codecs.times import shown_time
from gateway.mapping.records import Log
from gateway.mapping.register import Register, Span, Table
from gateway.modbus.device.identity import verify_identity
from gateway.modbus.device.password import LockedError, means_locked, unlock
from gateway.modbus.device.procedure import Procedure
from gateway.modbus.device.session import Session
from gateway.modbus.link import Request, read_request
from gateway.modbus.link.faults import NoReply, Refusal, Unreachable
from gateway.modbus.logs.haul import LogError
from gateway.modbus.planning.knowledge import is_firm
from gateway.model import Quality, Value

ATTEMPTS = 8  # a download is long and starts anew if it fails, so it is more patient than a poll
_FIRST_ATTEMPTS = 3  # at a meter that has not answered yet

_T = TypeVar("_T")


def persist(attempt: Callable[[], Procedure[_T]], attempts: int = ATTEMPTS) -> Procedure[_T]:
    """For what does no harm when it is done twice."""
    for _ in range(attempts - 1):
        try:
            return (yield from attempt())
        except Refusal as refusal:
            if is_absent(refusal):
                raise
        except (NoReply, Unreachable):
            pass
    return (yield from attempt())


def is_absent(refusal: Refusal) -> bool:
    """Whether the meter says that it has no such thing, rather than that it failed."""
    return is_firm(refusal.quality)


class Meter:
    """Its procedures raise Fault, Unreachable, WrongDeviceError, LockedError or LogError."""

    def __init__(self, session: Session, log: Log) -> None:
        self.log = log
        self._session = session
        self.unit = session.device.unit
        self.max_read = session.knowledge.max_registers

    def register(self, name: str) -> Register:
        if name not in self.log.registers:
            raise LogError(f"its protocol needs the point '{name}', which is in no group in 'uses'")
        return self.log.registers[name]

    def read(self, address: int, words: int) -> Procedure[bytes]:
        """Holding registers that a read does not change."""
        return self.read_span(Span(Table.HOLDING, address, words))

    def read_span(self, span: Span) -> Procedure[bytes]:
        return persist(lambda: self._session.read_span(span))

    def read_once(self, address: int, words: int) -> Procedure[bytes]:
        """Holding registers that a read does change."""
        request = read_request(self.unit, Span(Table.HOLDING, address, words))
        return (yield from self._session.send(request))[2:]

    def value(self, name: str) -> Procedure[Value]:
        """A setting or a count, by its point's name."""
        register = self.register(name)
        data = yield from self.read_span(register.span)
        value = register.codec.decode(data, (yield from self.inputs(register)))
        if isinstance(value, Quality):
            raise LogError(f"its {name} holds {data.hex(' ', 2)}, which has no known meaning")
        return value

    def inputs(self, register: Register) -> Procedure[list[bytes]]:
        """What the register's codec needs beside its own bytes."""
        inputs = []
        for span in register.inputs:
            inputs.append((yield from self.read_span(span)))
        return inputs

    def clock(self) -> Procedure[datetime | None]:
        register = self.log.clock
        return shown_time(register.codec, (yield from self.read_span(register.span)))

    def identify(self) -> Procedure[None]:
        attempts = ATTEMPTS if self._session.heard else _FIRST_ATTEMPTS
        return persist(lambda: verify_identity(self._session), attempts)

    def move(self, address: int, data: bytes) -> Procedure[None]:
        """Put a log's cursor somewhere, which does no harm when it is done twice."""
        return persist(lambda: self._move(address, data))

    def ask(self, request: Request) -> Procedure[bytes]:
        """The reply's PDU to a maker's own request, which changes nothing."""
        yield from self.identify()  # another device could take it for a write
        return (yield from persist(lambda: self._session.send(request)))

    def _move(self, address: int, data: bytes) -> Procedure[None]:
        session = self._session
        yield from verify_identity(session)
        try:
            yield from session.select(address, data)
        except Refusal as refusal:
            if not means_locked(session, refusal):
                raise
            yield from unlock(session)
            try:
                yield from session.select(address, data)
            except Refusal as again:
                if means_locked(session, again):
                    raise LockedError("it stays locked: is its password right?") from again
                raise
