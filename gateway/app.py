"""Builds the bus workers and the outputs, joins them, and keeps them running."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from gateway import __version__
from gateway.config import Site
from gateway.files.problems import suggest
from gateway.modbus.worker import BusWorker
from gateway.model import Command, Result, Sample
from gateway.mqtt import Output

log = logging.getLogger(__name__)

_HEAD_START = 2.0
_FIRST_RESTART_DELAY = 1.0
_LONGEST_RESTART_DELAY = 60.0


async def supervise(name: str, run: Callable[[], Awaitable[None]], stop: asyncio.Event) -> None:
    """Call `run` until it returns of itself. A crash is logged, and costs nobody else anything."""
    delay = _FIRST_RESTART_DELAY
    while not stop.is_set():
        started = time.monotonic()
        try:
            await run()
        except Exception:
            if time.monotonic() - started > _LONGEST_RESTART_DELAY:
                delay = _FIRST_RESTART_DELAY
            log.exception("%s crashed and starts again in %.0f s. Please report this:", name, delay)
        else:
            return
        waiting = asyncio.create_task(stop.wait())
        await asyncio.wait([waiting], timeout=delay)
        waiting.cancel()
        delay = min(2 * delay, _LONGEST_RESTART_DELAY)


class Gateway:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._stop = asyncio.Event()
        self._outputs: list[Output] = []
        self._workers: dict[str, BusWorker] = {}  # by device

    def stop(self) -> None:
        self._stop.set()

    async def run(self) -> None:
        """Returns after `stop`, once the buses are quiet and the deaths are published."""
        site = self._site
        devices = [device.info for bus in site.buses for device in bus.devices]
        log.info("modbus-gateway %s starts as %s/%s", __version__, site.group, site.node)
        output_tasks = []
        for name, config in site.outputs.items():
            output = Output(
                name,
                config,
                group=site.group,
                node=site.node,
                data_dir=site.data_dir,
                commands=self._route,
            )
            output.set_devices(devices)
            self._outputs.append(output)
            output_tasks.append(self._start(f"Output {name}", output.run))
        # A slow group's first values should go out live, so give the outputs a moment to connect.
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEAD_START):
                for output in self._outputs:
                    await output.settled.wait()
        epoch = asyncio.get_running_loop().time()
        workers = [BusWorker(bus, self, epoch) for bus in site.buses]
        self._workers = {d.name: worker for worker in workers for d in worker.bus.devices}
        bus_tasks = [self._start(f"Bus {worker.bus.name}", worker.run) for worker in workers]

        await self._stop.wait()
        for worker in workers:
            worker.stop()
        await asyncio.gather(*bus_tasks)
        await asyncio.gather(*(output.stop() for output in self._outputs), *output_tasks)
        log.info("Stopped")

    def on_state(self, device: str, online: bool) -> None:
        for output in self._outputs:
            output.on_state(device, online)

    def on_sample(self, sample: Sample) -> None:
        for output in self._outputs:
            output.on_sample(sample)

    def _route(self, command: Command, answer: Callable[[Result], None]) -> None:
        if worker := self._workers.get(command.device):
            worker.submit(command, answer)
        else:
            error = f"there is no such device. {suggest(command.device, self._workers)}"
            answer(Result.rejected(command, error))

    def _start(self, name: str, run: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        return asyncio.create_task(supervise(name, run, self._stop), name=name)
