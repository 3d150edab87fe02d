import asyncio

from gateway.app import supervise
from tests.support.virtual import now, virtual_time


@virtual_time
async def test_a_crashed_task_is_logged_and_started_again_ever_more_slowly(caplog):
    starts = []

    async def run():
        starts.append(now())
        if len(starts) < 4:
            raise RuntimeError("boom")

    await supervise("Bus rs485", run, asyncio.Event())
    assert [round(at - starts[0]) for at in starts] == [0, 1, 3, 7]
    assert caplog.text.count("Bus rs485 crashed") == 3
