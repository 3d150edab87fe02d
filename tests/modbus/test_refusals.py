"""One refused register costs only its own points, and each cause is learned."""

import asyncio
from random import Random

import pytest

from tests.support.virtual import RTU, TCP, Memory, csv_of, load_bus, now, running, virtual_time

every_answer = pytest.mark.parametrize("verdict", [2, 3, 4, "silent"])
QUALITY = {2: "illegal_address", 3: "illegal_value", 4: "device_failure", "silent": "timeout"}


def picky(verdict, holes=(), limit=125):
    def refuse(_, address, count):
        return (count > limit or any(address <= at < address + count for at in holes)) and verdict

    return Memory(refuse=refuse)


async def settled_reads(bench):
    """Of one poll, between rechecks."""
    await asyncio.sleep(50.9)
    since = now()
    await asyncio.sleep(1)
    return bench.line.reads(since)


@every_answer
@pytest.mark.parametrize("url", [RTU, TCP], ids=["rtu", "tcp"])
@pytest.mark.parametrize("hole", [0, 11, 19])
@virtual_time
async def test_a_refused_register_costs_only_its_point(verdict, url, hole, caplog):
    async with running(load_bus(csv_of(range(20)), url=url), picky(verdict, [hole])) as bench:
        reads = await settled_reads(bench)
    assert reads == [read for read in [(0, hole), (hole + 1, 19 - hole)] if read[1]]
    assert bench.samples[-1].quality == {f"r{hole}": QUALITY[verdict]}
    assert bench.samples[-1].values == {f"r{at}": at if at != hole else None for at in range(20)}
    assert caplog.text.count(f"refuses r{hole}") == 1


@every_answer
@virtual_time
async def test_only_the_refused_gap_is_left_unbridged(verdict):
    async with running(load_bus(csv_of(range(0, 30, 3))), picky(verdict, [7])) as bench:
        assert await settled_reads(bench) == [(0, 7), (9, 19)]
    assert not any(sample.quality for sample in bench.samples)


@every_answer
@pytest.mark.parametrize("limit", [1, 16, 40, 99])
@virtual_time
async def test_the_longest_read_is_found_exactly(verdict, limit):
    bus = load_bus(csv_of(range(2 * limit if limit > 1 else 8)), url=TCP)
    async with running(bus, picky(verdict, limit=limit)) as bench:
        assert {count for _, count in await settled_reads(bench)} == {limit}
    assert not any(sample.quality for sample in bench.samples)


@virtual_time
async def test_refused_points_are_rechecked_rarely_and_come_back():
    device = picky(2, [3, 4])
    async with running(load_bus(csv_of(range(8))), device) as bench:
        await asyncio.sleep(10)
        since = now()
        await asyncio.sleep(4 * 3600)
        assert bench.line.reads(since).count((3, 1)) < 15
        device.refuse = None
        await asyncio.sleep(3700)
    assert not bench.samples[-1].quality
    assert bench.line.reads()[-1] == (0, 8)


@pytest.mark.parametrize("seed", range(3))
@virtual_time
async def test_a_lossy_line_teaches_nothing(seed):
    random = Random(seed)
    async with running(load_bus(csv_of(range(0, 60, 3))), Memory()) as bench:
        bench.line.tamper = lambda _: [] if random.random() < 0.1 else None
        await asyncio.sleep(3600)
        bench.line.tamper = None
        assert await settled_reads(bench) == [(0, 58)]
