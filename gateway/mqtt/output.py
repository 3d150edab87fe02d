"""One output: keeps a connection up, and passes events between it, a session and the buses."""

import asyncio
import gc
import logging
import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from tenacity import AsyncRetrying, retry_if_result, wait_random_exponential

from gateway.config.broker_url import BrokerUrl
from gateway.config.outputs import OutputConfig
from gateway.model import Command, CommandHandler, DeviceInfo, Result, Sample
from gateway.model.health import Health, OutputHealth
from gateway.mqtt.clouds import CloudConnection, CloudJsonSession, RenewalError, Service
from gateway.mqtt.connection import BrokerError, Connection, SilenceError
from gateway.mqtt.forwarder import Forwarder
from gateway.mqtt.home_assistant import TICK, Diagnostics, HomeAssistant
from gateway.mqtt.json_format import JsonSession
from gateway.mqtt.record import Record
from gateway.mqtt.session import Message, Session
from gateway.mqtt.sparkplug import SparkplugSession
from gateway.mqtt.spool import Clock, Spool
from gateway.storage import MemoryFile

log = logging.getLogger(__name__)

FIRST_BACKOFF = 0.5
MAX_BACKOFF = 30.0
STABLE_AFTER = 30.0  # a connection that lasts this long resets the back-off and the broker list
PRIMARY_HOST_PATIENCE = 10.0  # on each of several brokers
CLOSE_TIMEOUT = 2.5
CONFIRM_TIMEOUTS = (2.0, 10.0)  # a third of the keepalive, within these
_LONGEST_CONFIRM_TIMEOUT = 80.0
_SPOOL_PATIENCE = 1.0
_STARTED = time.monotonic()  # of the process, as a reload may replace an output


class _LeaveError(BrokerError):
    """The connection works, but the session has no use for this broker."""


class Output:
    def __init__(
        self,
        name: str,
        config: OutputConfig,
        *,
        group: str,
        node: str,
        data_dir: Path,
        commands: CommandHandler,
        clock: Clock | None = None,
    ) -> None:
        self.name = name
        self._config = config
        self._client_id = config.client_id or f"{group}-{node}-{name}"
        self._commands = commands
        clock = clock or Clock()
        self._now = clock.now
        folder = data_dir / "outputs" / quote(name, safe="")
        memory = MemoryFile(folder / f"{config.format}.json")
        self._service = Service(config) if config.preset else None
        json_type = CloudJsonSession if config.preset else JsonSession
        session_type = SparkplugSession if config.format == "sparkplug" else json_type
        self._session: Session = session_type(name, config, group, node, memory)
        self._home_assistant = HomeAssistant(
            config, group, node, MemoryFile(folder / "home_assistant.json")
        )
        self._device_names: set[str] = set()
        self._spool = Spool(name, folder / "spool.db", config.spool.max_size, clock)
        self._forwarder = Forwarder(
            name, f"{group}/{node}", self._session, self._spool, clock, config.spool.replay_rate
        )
        self._silent_connections = 0  # in a row, that confirmed nothing
        self._connection: Connection | None = None
        self._logged_causes: dict[BrokerUrl, str] = {}
        self._task: asyncio.Task[None] | None = None
        self._stopping = False
        self.settled = asyncio.Event()  # set once it publishes, or has failed to for the first time

    @property
    def online(self) -> bool:
        """Connected and publishing."""
        return self._session.live

    @property
    def history_is_kept(self) -> bool:
        return not self._spool.has_history_in_memory

    @property
    def stats(self) -> OutputHealth:
        spool, sent = self._spool, self._forwarder
        return OutputHealth(
            self.online, spool.samples, spool.size, sent.published, sent.replayed, spool.dropped
        )

    def set_devices(self, infos: Sequence[DeviceInfo]) -> None:
        self._forwarder.set_devices(infos)
        self._device_names = {info.name for info in infos}
        self._home_assistant.set_devices(infos)
        self._publish(self._session.set_devices(infos, self._now()))

    def on_state(self, device: str, online: bool) -> None:
        self._publish(self._home_assistant.state(device, online))
        self._publish(self._session.state(device, online, self._now()))

    def on_sample(self, sample: Sample) -> None:
        self._forwarder.forward(sample, self._connection)
        self._publish(self._home_assistant.sample(sample))

    def on_health(self, health: Health) -> None:
        self._publish(self._session.health(health, self._now()))

    async def run(self) -> None:
        """Stay connected until `stop`."""
        if self._stopping:
            return
        self._spool.start()
        self._task = asyncio.create_task(self._stay_connected(), name=f"output {self.name}")
        try:
            await self._task
        except asyncio.CancelledError:
            caller = asyncio.current_task()
            if not self._stopping or (caller and caller.cancelling()):
                raise

    async def stop(self) -> None:
        """Returns once all that is unconfirmed is on disk, for the next output of this name."""
        if self._task and not self._stopping:
            self._task.cancel()
        self._stopping = True
        if self._task:
            await asyncio.wait([self._task])
        await self._spool.close()

    async def _stay_connected(self) -> None:
        # The first births should know what the backlog holds, but a hung disk must not stop them.
        with suppress(TimeoutError):
            async with asyncio.timeout(_SPOOL_PATIENCE):
                await self._spool.opened.wait()
        while True:
            await AsyncRetrying(
                retry=retry_if_result(lambda was_stable: not was_stable),
                wait=wait_random_exponential(FIRST_BACKOFF, MAX_BACKOFF),
            )(self._try_brokers)
            # A fleet that lost its broker at one moment must not return at one moment.
            await asyncio.sleep(random.uniform(0, FIRST_BACKOFF))

    async def _try_brokers(self) -> bool:
        """Go down the list once. True if a connection was stable before it ended."""
        stable = False
        for url in self._config.brokers:
            connection = self._new_connection(url)
            connected_at = None
            try:
                await connection.dial()
                self._session.connecting()
                await connection.log_in(
                    [*self._session.subscriptions, *self._home_assistant.subscriptions]
                )
                connected_at = time.monotonic()
                self._logged_causes.pop(url, None)
                log.info("Output %s: connected to %s", self.name, url)
                await self._serve(connection)
            except BrokerError as error:
                self._log_end(url, error, was_connected=connected_at is not None)
                self._silent_connections += isinstance(error, SilenceError)
                stable |= bool(connected_at and time.monotonic() - connected_at >= STABLE_AFTER)
                if stable and not isinstance(error, _LeaveError):
                    break
            finally:
                self._connection = None
                self._session.disconnected()
                self._home_assistant.disconnected()
                connection.abort()
                self._forwarder.disconnected()
        self.settled.set()
        return stable

    def _new_connection(self, url: BrokerUrl) -> Connection:
        shortest, longest = CONFIRM_TIMEOUTS
        patience = min(max(self._config.keepalive / 3, shortest), longest)
        # On a very slow link, the births alone may take longer than that.
        doublings = min(max(self._silent_connections - 1, 0), 6)
        patience = min(patience * 2**doublings, _LONGEST_CONFIRM_TIMEOUT)
        will = self._session.will(self._now())
        common = self._client_id, will, self._receive, self._answered, patience
        if self._service:
            return CloudConnection(url, self._service, *common, self._now)
        return Connection(url, self._config, *common)

    def _answered(self, records: Sequence[Record], accepted: bool) -> None:
        self._silent_connections = 0
        self._forwarder.answered(records, accepted)

    async def _serve(self, connection: Connection) -> None:
        def chore_ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                connection.abort(error)

        # The last connection's unsent messages hang in reference cycles, paho's among them, which
        # Python would leave for many outages.
        gc.collect()
        self._connection = connection
        self._session.backlog(self._spool.series, self._now())
        self._publish(self._home_assistant.connected())
        self._publish(self._session.connected(self._now()))
        chores = [
            asyncio.create_task(self._forwarder.replay(connection)),
            asyncio.create_task(self._tend_home_assistant(connection)),
        ]
        for chore in chores:
            chore.add_done_callback(chore_ended)
        try:
            try:
                if self._session.live:
                    self.settled.set()
                else:
                    await self._wait_for_host(connection)
                await connection.listen()
            finally:
                for chore in chores:
                    chore.cancel()
        except _LeaveError:
            await self._close(connection)
            raise
        except asyncio.CancelledError:
            if self._stopping:
                await self._close(connection)
                log.info("Output %s: disconnected", self.name)
            raise

    async def _tend_home_assistant(self, connection: Connection) -> None:
        while self._home_assistant.has_work:
            if not connection.congested:
                # Worked out each time, since a Pi's clock may be set long after it starts.
                started = datetime.fromtimestamp(
                    round(time.time() - time.monotonic() + _STARTED), UTC
                )
                stats = self.stats
                own = Diagnostics(started.isoformat(), stats.backlog_samples, stats.dropped)
                connection.publish(self._home_assistant.tick(own))
            await asyncio.sleep(TICK)

    async def _wait_for_host(self, connection: Connection) -> None:
        log.info("Output %s: waiting for primary host %s", self.name, self._config.primary_host)
        try:
            async with asyncio.timeout(PRIMARY_HOST_PATIENCE):
                await connection.listen()
        except TimeoutError:
            if not self._session.live and len(self._config.url) > 1:
                raise _LeaveError("the primary host is not online there") from None

    async def _close(self, connection: Connection) -> None:
        self._publish(self._session.stop(self._now()))
        await connection.close(CLOSE_TIMEOUT, with_will=self._session.disconnect_with_will)

    def _log_end(self, url: BrokerUrl, error: BrokerError, *, was_connected: bool) -> None:
        if isinstance(error, RenewalError):
            log.info("Output %s: reconnecting to %s: %s", self.name, url, error)
        elif was_connected:
            verb = "left" if isinstance(error, _LeaveError) else "lost"
            log.warning("Output %s: %s %s: %s", self.name, verb, url, error)
        elif self._logged_causes.get(url) != str(error):
            self._logged_causes[url] = str(error)
            log.warning("Output %s: cannot connect to %s: %s", self.name, url, error)

    def _publish(self, messages: Sequence[Message]) -> None:
        if self._connection:
            self._connection.publish(messages)

    def _receive(self, message: Message) -> None:
        if message.topic in self._home_assistant.subscriptions:
            self._home_assistant.message(message)
            return
        reaction = self._session.message(message, self._now())
        self._publish(reaction.messages)
        if reaction.command:
            self._dispatch(reaction.command, reaction.refusal)
        if reaction.leave:
            raise _LeaveError(reaction.leave)

    def _dispatch(self, command: Command, refusal: str) -> None:
        def answer(result: Result) -> None:
            self._publish(self._session.result(command.device, result, self._now()))

        if not self._config.commands:
            refusal = f"output '{self.name}' takes no commands; set 'commands: true' on it"
        elif command.device not in self._device_names:
            refusal = f"this gateway has no device {command.device!r}"
        self._commands(replace(command, refusal=refusal), answer)
