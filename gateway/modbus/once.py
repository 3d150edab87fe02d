"""One read or one write on a bus of one device, for the command line."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.config.site import Bus
from gateway.modbus.driver import make_sample, open_session, run_to_end
from gateway.modbus.faults import Unreachable
from gateway.modbus.link import Link
from gateway.modbus.poll import Poll
from gateway.modbus.session import Session
from gateway.modbus.writes import Write
from gateway.model import Command, Quality, Result, Sample, Value

_CHANCES = 3  # its first register may be one that the device ignores


@contextmanager
def _connected(bus: Bus) -> Iterator[tuple[Link, Session]]:
    link = Link(bus)
    try:
        yield link, open_session(bus.devices[0], bus, {})
    finally:
        link.close()


async def read_once(bus: Bus) -> tuple[Sample, str]:
    """Every polled point, and the last reason why one could not be read."""
    registers = bus.devices[0].polled
    values: dict[str, Value] = dict.fromkeys(register.name for register in registers)
    quality = dict.fromkeys(values, Quality.TIMEOUT)

    def collect(new: dict[str, Value], why_absent: dict[str, Quality], _: float) -> None:
        values.update(new)
        for name in new:
            quality.pop(name, None)
        quality.update(why_absent)

    with _connected(bus) as (link, session):
        for _ in range(_CHANCES):
            unread = (register for register in registers if register.name in quality)
            poll = Poll(session, session.plans.for_registers(unread), collect)
            try:
                await run_to_end(link, session, poll.procedure)
                problem = poll.problem
                break
            except Unreachable as error:
                problem = str(error)
                if error.link_down:
                    break
        return make_sample(session, values, quality, session.clock()), problem


async def write_once(bus: Bus, command: Command) -> Result:
    """For a command that `refusal_of` has passed."""
    with _connected(bus) as (link, session):
        write = Write(session, command, lambda *_: None, lambda: True)
        await run_to_end(link, session, write.run())
        return write.result()
