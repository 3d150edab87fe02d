"""The one task that owns a bus: commands, then probes, then polls, and backfill in spare time."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from gateway.config.site import Bus, Device
from gateway.mapping.register import Table
from gateway.modbus.bus.forecast import forecast_of
from gateway.modbus.bus.notebook import Notebook
from gateway.modbus.bus.scheduler import Job, Scheduler
from gateway.modbus.bus.station import Station
from gateway.modbus.device.driver import open_session, run_to_end, take_turn
from gateway.modbus.device.guard import ReplyGuard
from gateway.modbus.device.poll import Poll
from gateway.modbus.device.procedure import Rest, WaitFor
from gateway.modbus.device.writes import Write, refusal_of
from gateway.modbus.link import Link
from gateway.modbus.link.faults import Unreachable
from gateway.modbus.link.timing import Timing
from gateway.modbus.logs.backfill import Backfill
from gateway.modbus.logs.history import History
from gateway.model import Command, Listener, Result
from gateway.model.health import BusHealth, PlanStep
from gateway.storage import file_for

log = logging.getLogger(__name__)

MAX_WAITING_COMMANDS = 32  # a bus; more are rejected
MAX_COMMAND_WAIT = 10.0  # seconds from a command's arrival to its first write
_RELOADING = "the device's configuration is being reloaded"
_FIRST_POLL_SPARE = 3.0  # seconds that a first poll may take longer, to give a birth more values
_RETRY_DELAY = 10.0  # seconds before a slow rate is tried again after a passing fault
_STARVED = 5.0  # seconds after which a backfill takes spare time that may be too short for it
_REST_AFTER_PROBE = 10.5  # times its duration, which keeps probes under a tenth of the bus's time


class _Waiting(NamedTuple):
    station: Station
    command: Command
    answer: Callable[[Result], None]
    arrived: float


class BusWorker:
    def __init__(
        self,
        bus: Bus,
        listener: Listener,
        epoch: float,
        data_dir: Path,
        history_is_kept: Callable[[], bool] = lambda: True,
    ) -> None:
        """Buses that share an `epoch` on the loop's clock wake together, which saves CPU.

        `history_is_kept` says whether every historical sample has reached a disk or a broker.
        """
        self.bus = bus
        self._history_is_kept = history_is_kept
        self._epoch = epoch
        self._data_dir = data_dir
        self._loop = asyncio.get_running_loop()
        self._link = Link(bus)
        self._listener = listener
        self._guards: dict[int, ReplyGuard] = {}
        self._stations: dict[str, Station] = {}
        self._scheduler = Scheduler(epoch)
        self._polls: dict[Job, Poll] = {}
        self._commands: deque[_Waiting] = deque()
        self._silent: list[Station] = []
        self._probes_rest_until = 0.0
        self._wake: asyncio.Future[None] | None = None
        self._stopping = False
        self._overloaded = False
        self._take_over_devices()

    @property
    def report(self) -> BusHealth:
        devices = [station.report for station in self._stations.values()]
        lateness = self._scheduler.lateness
        return BusHealth(self.bus.name, str(self.bus.url), self._load(), lateness, devices)

    def plan(self) -> list[PlanStep]:
        sessions = [station.session for station in self._stations.values()]
        return [
            PlanStep(r.device, r.interval, r.writes, *r.span, r.points, r.seconds)
            for r in forecast_of(sessions).requests
        ]

    def update(self, bus: Bus) -> None:
        """Other devices on the same link, from the end of the transaction in flight."""
        self.bus = bus
        self._updated = True
        signatures = {device.signature for device in bus.devices}
        for station in self._stations.values():
            station.retired |= station.session.device.signature not in signatures
        self._wake_up()

    def poll_everything(self) -> None:
        for station in self._stations.values():
            if station not in self._silent:
                self._resume(station)
        self._wake_up()

    def submit(self, command: Command, answer: Callable[[Result], None], arrived: float) -> None:
        station = self._stations.get(command.device)
        if station is None or station.retired:
            answer(Result.rejected(command, _RELOADING))
        elif refusal := refusal_of(station.session.device, command):
            answer(refusal)
        elif self._stopping:
            answer(Result.rejected(command, "the gateway is stopping"))
        elif station.health.online is False and station in self._silent:
            answer(Result.rejected(command, f"the device is offline: {station.health.problem}"))
        elif len(self._commands) >= MAX_WAITING_COMMANDS:
            answer(Result.rejected(command, "too many commands are waiting for this bus"))
        else:
            self._commands.append(_Waiting(station, command, answer, arrived))
            self._wake_up()

    def stop(self) -> None:
        """`run` returns after the transaction or the command in flight."""
        self._stopping = True
        while self._commands:
            _, command, answer, _ = self._commands.popleft()
            answer(Result.rejected(command, "the gateway is stopping"))
        self._wake_up()

    async def run(self) -> None:
        """May be called again after a crash."""
        self._scheduler = Scheduler(self._epoch)
        self._silent.clear()
        self.poll_everything()
        try:
            while not self._stopping:
                await self._work(self._loop.time())
        except Exception:
            for station in self._stations.values():
                station.health.problem = "its bus is being restarted"
                station.go_offline()
            raise
        finally:
            for station in self._stations.values():
                self._suspend(station)
                station.save()
            self._link.close()

    def _take_over_devices(self) -> None:
        self._updated = False
        self._link.timing = Timing.of(self.bus)
        for station in [station for station in self._stations.values() if station.retired]:
            self._suspend(self._stations.pop(station.name))
            station.save()
        self._silent = [station for station in self._silent if not station.retired]
        for device in self.bus.devices:
            if device.name not in self._stations:
                station = self._stations[device.name] = self._new_station(device)
                self._resume(station)
        self._backfills = {s.backfill: s for s in self._stations.values() if s.backfill}

    def _new_station(self, device: Device) -> Station:
        session = open_session(device, self.bus, self._guards)
        history = None
        if device.backfill or device.events:
            path = file_for(self._data_dir / "history", device.name)
            history = History(session, path, self._listener.on_sample, self._history_is_kept)
        notebook = Notebook(self._data_dir, session, self.bus.url)
        return Station(session, self._listener, notebook, history)

    async def _work(self, now: float) -> None:
        if self._updated:
            self._take_over_devices()
        if self._commands:
            await self._execute(self._commands.popleft())
            return
        probe_at = inf
        if self._silent:
            station = min(self._silent, key=lambda s: (self._probe_time(s), s.health.probe_at))
            if (probe_at := self._probe_time(station)) <= now:
                await self._probe(station)
                return
        for name, intervals in self._scheduler.take_due(now).items():
            self._start_polls(self._stations[name], intervals)
        if job := self._scheduler.most_urgent():
            await self._advance(job)
        else:
            await self._use_spare_time(now, min(self._scheduler.next_due(), probe_at))

    async def _use_spare_time(self, now: float, until: float) -> None:
        for backfill in sorted(self._backfills, key=attrgetter("due_at")):
            station = self._backfills[backfill]
            if station in self._silent:
                continue
            if backfill.due_at > now:
                until = min(until, backfill.due_at)
                break
            if now + self._longest_read(station) <= until or now - backfill.due_at > _STARVED:
                await self._advance_backfill(station, backfill)
                return
        await self._sleep_until(until)

    def _longest_read(self, station: Station) -> float:
        known = station.session.knowledge
        read = self._link.timing.read(Table.HOLDING, known.max_registers, known.mean_latency)
        return read + station.session.device.pause

    async def _advance_backfill(self, station: Station, backfill: Backfill) -> None:
        outcome = await take_turn(self._link, station.session, backfill.procedure)
        if outcome is True:
            backfill.finished()
        else:
            # Never at once after a rest, or a procedure that sends nothing would hold the loop.
            rest = max(outcome.seconds, 0.001) if isinstance(outcome, Rest) else 0
            backfill.due_at = self._loop.time() + rest

    async def _execute(self, waiting: _Waiting) -> None:
        command, station = waiting.command, waiting.station
        if station.retired:
            waiting.answer(Result.rejected(command, _RELOADING))
            return
        started = False

        def in_time() -> bool:
            nonlocal started  # a command that has begun is not left half done
            expired = command.expires is not None and time.time() * 1000 > command.expires
            waited = self._loop.time() - waiting.arrived
            started = started or not (expired or waited > MAX_COMMAND_WAIT)
            return started

        write = Write(station.session, command, station.deliver, in_time)
        try:
            await run_to_end(self._link, station.session, write.run())
        finally:
            waiting.answer(write.result())

    def _start_polls(self, station: Station, due: list[float]) -> None:
        self._watch_load()
        plans = station.session.plans
        for intervals in plans.combine(due, partial(self._spare_time, station)):
            plan = plans.for_intervals(intervals)
            poll = Poll(station.session, plan, station.deliver, intervals[0])
            job = Job(station.name, poll.procedure, intervals, plan.requests)
            self._polls[job] = poll
            self._scheduler.start(job)

    async def _advance(self, job: Job) -> None:
        station = self._stations[job.device]
        try:
            outcome = await take_turn(self._link, station.session, job.procedure)
        except Unreachable as error:
            self._suspend(station)
            self._silent.append(station)
            station.unreachable(error, self._loop.time())
            return
        if isinstance(outcome, WaitFor):
            self._scheduler.advanced(job)  # or its deadline would hold up every other rate
            await self._advance(self._scheduler.job_of(outcome.holder))
        elif outcome:
            poll = self._polls.pop(job)
            retry_in = _RETRY_DELAY if poll.worth_retrying else None
            self._scheduler.finished(job, self._loop.time(), retry_in)
            station.polled(poll)
        else:
            self._scheduler.advanced(job)

    def _probe_time(self, station: Station) -> float:
        at = station.health.probe_at or 0.0
        others_are_polled = len(self._silent) < len(self._stations)
        if station.health.online is False and others_are_polled:
            return max(at, self._probes_rest_until)
        return at

    async def _probe(self, station: Station) -> None:
        started = self._loop.time()
        try:
            await run_to_end(self._link, station.session, station.probe())
        except Unreachable as error:
            now = self._loop.time()
            self._probes_rest_until = now + _REST_AFTER_PROBE * (now - started)
            station.unreachable(error, now)
        else:
            self._silent.remove(station)
            station.answers_again()
            self._resume(station)

    def _suspend(self, station: Station) -> None:
        self._scheduler.suspend(station.name)
        self._polls = {job: poll for job, poll in self._polls.items() if job.device != station.name}

    def _resume(self, station: Station) -> None:
        self._scheduler.resume(station.name, station.session.plans.intervals, self._loop.time())

    def _load(self, up_to: float = inf) -> float:
        polled = (station for station in self._stations.values() if station not in self._silent)
        return sum(station.session.plans.load(up_to) for station in polled)

    def _spare_time(self, station: Station, interval: float) -> float:
        """What one device's poll at this rate may take on without making any poll late."""
        spare = interval * (1 - self._load(up_to=interval))
        if not station.health.online:
            spare = max(spare, _FIRST_POLL_SPARE)
        return spare / len(self._stations)

    def _watch_load(self) -> None:
        slip = self._scheduler.slip
        if self._overloaded and not slip and self._load() < 0.9:
            self._overloaded = False
            log.info("Bus %s keeps its rates again", self.bus.name)
        elif not self._overloaded and slip > _FIRST_POLL_SPARE and (load := self._load()) > 1:
            self._overloaded = True
            log.warning(
                "Bus %s is overloaded: its polls need %.0f %% of its time, so all run slower. "
                "Lengthen the intervals, poll fewer groups or raise the baud rate.",
                self.bus.name,
                load * 100,
            )

    async def _sleep_until(self, when: float) -> None:
        self._wake = self._loop.create_future()
        timer = self._loop.call_at(min(when, self._loop.time() + 3600), self._wake_up)
        try:
            await self._wake
        finally:
            timer.cancel()

    def _wake_up(self) -> None:
        if self._wake is not None and not self._wake.done():
            self._wake.set_result(None)
