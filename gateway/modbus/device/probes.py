"""Small, harmless requests whose only purpose is to draw a reply. No I/O."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from gateway.config.site import Device
from gateway.mapping.register import Span, Table, overlap
from gateway.modbus.link import Request, read_request, status_request
from gateway.modbus.planning.knowledge import Knowledge
from gateway.modbus.planning.planner import cover, outermost

_SISTER_TABLE = {
    Table.HOLDING: Table.INPUT,
    Table.INPUT: Table.HOLDING,
    Table.COIL: Table.DISCRETE,
    Table.DISCRETE: Table.COIL,
}


class Probes:
    def __init__(self, device: Device, knowledge: Knowledge) -> None:
        self._device = device
        self._knowledge = knowledge
        self._misses = 0
        self._failures: Counter[Request] = Counter()
        self.proven: Sequence[Span] = ()  # the values of the last good read

    def lifeline(self) -> Span | None:
        """What to read to learn whether the device is there."""
        if self.proven and self._misses % 4 != 3:
            return min(self.proven, key=lambda span: span.words)
        # A device may ignore some addresses, so do not stake everything on one. Steps of the
        # golden ratio visit every region of the map early.
        spans = self._spans()
        return spans[int(self._misses * 0.618034 % 1 * len(spans))] if spans else None

    def lifeline_missed(self) -> None:
        self._misses += 1

    def lifeline_answered(self, span: Span) -> None:
        self._misses = 0
        if span not in self.proven:
            self.proven = [span]

    def of_many_shapes(self) -> list[Request]:
        """Requests whose replies differ from each other, the likeliest to be answered first."""
        unit, traits = self._device.unit, self._device.traits
        spans = self._spans()
        pairs = [cover(pair) for pair in pairwise(spans) if _adjacent(*pair)]
        candidates = [*self.proven[:1], *sorted(spans, key=lambda span: span.words)]
        candidates += [cover(self.proven[:2])] if self.proven else []
        candidates += [pair for pair in pairs if not self._knowledge.is_too_long(pair)]
        if candidates and traits.bridge_gaps:
            table, address, words = candidates[0]
            longer = Span(table, address, words + (8 if table.holds_bits else traits.align))
            unlisted = [Span(_SISTER_TABLE[table], address, words)]
            if longer.end <= 0x10000 and not self._knowledge.is_too_long(longer):
                unlisted.append(longer)
            candidates += [s for s in unlisted if not any(overlap(s, n) for n in traits.never_read)]
        by_shape = {(span.table, span.words): span for span in reversed(candidates)}
        chosen = sorted(by_shape.values(), key=candidates.index)
        requests = [*(read_request(unit, span) for span in chosen), status_request(unit)]
        return sorted(requests, key=self._failures.__getitem__)

    def failed(self, probe: Request) -> None:
        self._failures[probe] += 1

    def _spans(self) -> list[Span]:
        device, rules = self._device, self._knowledge.rules
        registers = device.polled or [r for r in device.writable.values() if r.point.readable]
        spans = outermost(rules.aligned(register.span) for register in registers)
        return [span for span in spans if span not in self._knowledge.refused_values] or spans


def _adjacent(first: Span, second: Span) -> bool:
    return first.table is second.table and first.end == second.address
