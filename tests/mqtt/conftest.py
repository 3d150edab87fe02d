import asyncio

import pytest

from gateway.model import Outcome, Result, Status
from gateway.mqtt import Output
from tests.mqtt.examples import BOILER, MAINS, config
from tests.support.broker import until
from tests.support.sparkplug import Host


@pytest.fixture(autouse=True)
def _quick_and_talkative(monkeypatch, caplog):
    caplog.set_level("INFO", "gateway")
    monkeypatch.setattr("gateway.mqtt.output.MAX_BACKOFF", 0.05)
    monkeypatch.setattr("gateway.mqtt.forwarder.JITTER", 0.01)


@pytest.fixture
def commands():
    """What has come with no refusal. The handler answers that every value was written."""
    return []


@pytest.fixture
async def start(broker, tmp_path, commands):
    running = []

    def handle(command, answer):
        if command.refusal:
            answer(Result.rejected(command, command.refusal))
            return
        commands.append(command)
        answer(Result(command.id, {n: Outcome(Status.OK, v) for n, v in command.values.items()}))

    async def start(
        url=broker.url, *, name="out", devices=(MAINS, BOILER), wait=True, clock=None, **keys
    ):
        place = {"group": "plant", "node": "edge1", "data_dir": tmp_path / "data"}
        output = Output(name, config(url, **keys), commands=handle, clock=clock, **place)
        output.set_devices(devices)
        running.append((output, asyncio.create_task(output.run())))
        if wait:
            await until(lambda: output.online)
        return output

    yield start
    for output, task in running:
        await output.stop()
        await task


@pytest.fixture
def host(subscriber):
    return Host(subscriber)


@pytest.fixture(params=["3.1.1", "5"])
def version(request):
    return request.param
