"""Finds new events in the polls of a device that shows only its latest ones. No I/O."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from math import inf

from gateway.mapping.records import Event
from gateway.modbus.logs.ledger import Ledger
from gateway.modbus.logs.timing import TOLERANCE
from gateway.model import Kind, Origin, Point, Quality, Sample, Value

log = logging.getLogger(__name__)

_KIND = Point("event", Kind.TEXT)
_TIME = Point("event_time", Kind.TIME)


class EventWatch:
    """What the device shows when it is first met is not new."""

    def __init__(self, event: Event, ledger: Ledger) -> None:
        self._event = event
        self._ledger = ledger
        self._sources = [event.time, *event.when, *(p.name for p in event.values.values())]
        self._points = (_KIND, _TIME, *(replace(p, name=n) for n, p in event.values.items()))
        self._looked_at = ledger.entries.seen or -inf
        self._told_wrong = False

    def news(self, poll: Sample) -> Iterator[Sample]:
        event, known = self._event, self._ledger.entries.events
        if not all(poll.was_read(name) for name in self._sources):
            return
        looked_at, self._looked_at = self._looked_at, poll.ts
        # In an hour that the clock repeats there is no time, and the other values must tell.
        mark = str(poll.values[event.time] or [poll.values[name] for name in self._sources])
        before, known[event.name] = known.get(event.name), mark
        self._ledger.changed |= mark != before
        if before in (None, mark) or poll.quality.get(event.time) is Quality.NOT_AVAILABLE:
            return
        if all(poll.values[name] == value for name, value in event.when.items()):
            yield self._sample(poll, looked_at)

    def _sample(self, poll: Sample, looked_at: float) -> Sample:
        event = self._event
        sources = {_TIME.name: event.time} | {n: p.name for n, p in event.values.items()}
        values: dict[str, Value] = {_KIND.name: event.name}
        values |= {name: poll.values[source] for name, source in sources.items()}
        quality = {n: poll.quality[source] for n, source in sources.items() if values[n] is None}
        ts = poll.ts
        if shown := values[_TIME.name]:
            start = round(datetime.fromisoformat(str(shown)).timestamp() * 1000)
            # It may have been stored only as it ended.
            lasted = values.get("event_duration")
            end = start + 1000 * (lasted if isinstance(lasted, int | float) else 0)
            if start <= poll.ts + 1000 * TOLERANCE and end >= looked_at - 1000 * TOLERANCE:
                ts, self._told_wrong = start, False
            else:
                values[_TIME.name], quality[_TIME.name] = None, Quality.CLOCK_WRONG
                self._tell_wrong(poll.device, shown)
        origin = Origin(event.name, ts, self._points)
        return Sample(poll.device, ts, poll.monotonic, values, quality, origin)

    def _tell_wrong(self, device: str, shown: Value) -> None:
        if not self._told_wrong:
            self._told_wrong = True
            log.warning(
                "Device %s dates a new %s at %s, so its clock or its time zone is wrong",
                *(device, self._event.name, shown),
            )
