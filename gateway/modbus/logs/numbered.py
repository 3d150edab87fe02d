"""Reads a log whose entries are fetched by number, when the manual does not say how they run.

The oldest may have the first number or the last, a ring may have wrapped anywhere, and a new entry
may renumber the rest. So the order is taken from the times, and the walk goes from the newest entry
back: renumbering can then only bring an entry again, never skip one.
"""

from collections.abc import Callable
from datetime import datetime
from itertools import pairwise

from gateway.modbus.logs.haul import Entry, Haul, Order, is_set
from gateway.modbus.procedure import Procedure

# The entry of a number, or None if the log has none there.
Fetch = Callable[[int], Procedure[Entry | None]]

_SAMPLES = 4  # a wrap or a change of the clock can mislead one of the three steps between these
_RECENT = 64  # entries that may come again
_MAX_GROWTH = 10_000  # entries that a log may gain during one download


def walk(fetch: Fetch, numbers: range, haul: Haul) -> Procedure[None]:
    """`numbers` are those of all entries as the download begins."""
    haul.order, haul.total = Order.NEWEST_FIRST, len(numbers)
    if not numbers:
        return
    rising = yield from _times_rise(fetch, numbers)
    by_age = numbers if rising else numbers[::-1]
    newest = yield from _newest(fetch, by_age)
    route = [*by_age[newest::-1], *by_age[:newest:-1]]
    if not rising and newest == len(by_age) - 1:
        route += range(numbers.stop, numbers.stop + _MAX_GROWTH)  # where growth pushes the oldest
    recent: dict[int, Entry] = {}
    for number in route:
        entry = yield from fetch(number)
        if entry is None and number not in numbers:
            break
        haul.done = min(haul.done + 1, len(numbers))
        if entry is None:
            continue
        if haul.is_early(entry.time):
            break
        if not (yield from _is_repeat(fetch, entry, recent)):
            haul.add(entry)
        elif number not in numbers and entry == recent.get(number - 1):
            break  # it may answer every number past its end with the last entry
        recent[number] = entry
        if len(recent) > _RECENT:
            del recent[next(iter(recent))]
    haul.done = len(numbers)


def _is_repeat(fetch: Fetch, entry: Entry, recent: dict[int, Entry]) -> Procedure[bool]:
    """Two entries can be alike in an hour that the clock repeats, so the first must have moved."""
    for number, earlier in reversed(recent.items()):
        if earlier == entry:
            return (yield from fetch(number)) != entry
    return False


def _time(fetch: Fetch, number: int) -> Procedure[datetime | None]:
    entry = yield from fetch(number)
    return entry.time if entry and entry.time and is_set(entry.time) else None


def _times_rise(fetch: Fetch, numbers: range) -> Procedure[bool]:
    times = []
    for number in dict.fromkeys([*numbers[:_SAMPLES], numbers[-1]]):
        if time := (yield from _time(fetch, number)):
            times.append(time)
    return sum((after > before) - (after < before) for before, after in pairwise(times)) >= 0


def _newest(fetch: Fetch, by_age: range) -> Procedure[int]:
    """Its index: the last, unless a ring has wrapped."""
    low, high = 0, len(by_age) - 1
    first, last = (yield from _time(fetch, by_age[low])), (yield from _time(fetch, by_age[high]))
    if not first or not last or first <= last:
        return high
    while high - low > 1:
        middle = (low + high) // 2
        time = yield from _time(fetch, by_age[middle])
        low, high = (middle, high) if time and time > last else (low, middle)
    return low
