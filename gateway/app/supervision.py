"""Keeps a long-running job going."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

log = logging.getLogger(__name__)

_FIRST_DELAY = 1.0
_LONGEST_DELAY = 60.0


async def supervise(name: str, run: Callable[[], Awaitable[None]], stop: asyncio.Event) -> None:
    """Call `run` until it returns of itself. A crash is logged, and costs nobody else anything."""
    clock = asyncio.get_running_loop().time
    delay = _FIRST_DELAY
    while not stop.is_set():
        started = clock()
        try:
            await run()
        except Exception:
            if clock() - started > _LONGEST_DELAY:
                delay = _FIRST_DELAY
            log.exception("%s crashed and starts again in %.0f s. Please report this:", name, delay)
        else:
            return
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), delay)
        delay = min(2 * delay, _LONGEST_DELAY)


class Supervised:
    def __init__(self, name: str, run: Callable[[], Awaitable[None]]) -> None:
        self.name = name
        self.crashed = False  # and not yet started again
        self._run = run
        self._stop = asyncio.Event()
        self._task = asyncio.create_task(supervise(name, self._attempt, self._stop), name=name)

    async def _attempt(self) -> None:
        self.crashed = False
        try:
            await self._run()
        except Exception:
            self.crashed = True
            raise

    async def ended(self) -> None:
        """To be awaited once the job has been told to stop."""
        self._stop.set()
        await self._task
