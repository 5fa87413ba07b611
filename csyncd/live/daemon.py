"""A daemon: one process that ties one mote to the host's clock, the air and the controller."""

import asyncio
import socket
import traceback
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Any, Final

from csyncd.live import channel
from csyncd.live.air import Antenna, MulticastError
from csyncd.live.channel import Boot, Failure, Ping, Relink, RunSpec, Spawn, Strike
from csyncd.live.clock import TrueClock
from csyncd.live.emulation import Emulation
from csyncd.live.loop import run_to_end
from csyncd.live.pace import Pace
from csyncd.live.sntp import ServedTime, SntpServer
from csyncd.protocols.api import Host, SyncProtocol
from csyncd.scenario import Scenario

_PROBE_EVERY_S: Final = 0.25
_FROZEN_AFTER_S: Final = 2.0
"""A daemon that wakes later than this does not act out the past: its mote was frozen meanwhile."""
_SHORTEST_SLEEP_S: Final = 0.001
"""uvloop rounds a shorter one to nothing, and the daemon would spin."""
_PACE_POLL_S: Final = 0.002


class Run:
    """What the supervisor works out once, for every daemon to inherit."""

    def __init__(self, spec: RunSpec, pace: Pace) -> None:
        self.spec, self.pace = spec, pace
        self.scenario = Scenario.model_validate(spec.scenario)
        self._node_class = self.scenario.node_class
        self._settings = self.scenario.protocol.settings

    def make_protocol(self, host: Host) -> SyncProtocol[Any]:
        """What a node runs."""
        return self._node_class(host, self._settings)


class Daemon:
    """Each wake-up takes what has arrived, runs what is due, and sleeps until the next event."""

    def __init__(
        self, run: Run, node: int, boot: Boot, antenna: Antenna, writer: asyncio.StreamWriter
    ) -> None:
        self._run, self._node, self._antenna, self._writer = run, node, antenna, writer
        self._unix_epoch_ns = boot.unix_epoch_ns
        self._clock = TrueClock(boot.epoch_ns, run.spec.speed)
        self._heartbeat_ns = self._clock.span_ns(channel.HEARTBEAT_S)
        self._reported_ns = self._clock.now()
        self._emulation = Emulation(
            run.scenario, run.spec, run.make_protocol, node, boot, antenna, self._reported_ns
        )
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self.crash: asyncio.Future[None] = self._loop.create_future()
        self._loop.add_reader(antenna.fileno(), self.wake)
        self.wake()

    def obey(self, message: channel.Message) -> None:
        """Take a message from the controller."""
        if isinstance(message, Strike):
            self._emulation.strike(message)
        elif isinstance(message, Relink):
            self._emulation.relink(message)
        self.wake(must_report=isinstance(message, Ping))

    def served_time(self) -> ServedTime | None:
        """The node's clock as a date, for SNTP."""
        self.wake()
        return self._emulation.served_time(self._clock.now(), self._unix_epoch_ns)

    def wake(self, must_report: bool = False) -> None:
        """It is harmless to call this early, or at any time."""
        if self._timer:
            self._timer.cancel()
        if self.crash.done():
            return
        try:
            sleep_s = self._catch_up(must_report)
        except Exception as error:  # The protocol may be a user's, and may raise anything.
            self.crash.set_exception(error)
        else:
            self._timer = self._loop.call_later(sleep_s, self.wake)

    def _catch_up(self, must_report: bool) -> float:
        clock, emulation, pace = self._clock, self._emulation, self._run.pace
        queue, end_ns = emulation.queue, self._run.scenario.duration
        now_ns = clock.now()
        reachable_ns = min(now_ns, end_ns)
        if reachable_ns - self._due_ns() > clock.span_ns(_FROZEN_AFTER_S):
            emulation.sit_out(reachable_ns)
        # The horizon first: what a neighbour sent before it published is then sure to be here.
        horizon_ns = min(pace.horizon_ns(emulation.senders, clock, now_ns), end_ns)
        emulation.take_datagrams(clock.now() + self._heartbeat_ns)
        was_over = queue.now_ns >= end_ns
        queue.run_until(horizon_ns)
        due_ns = self._due_ns()
        pace.publish(self._node, clock, due_ns if due_ns <= end_ns else now_ns + self._heartbeat_ns)

        just_ended = queue.now_ns >= end_ns and not was_over
        is_overdue = now_ns - self._reported_ns >= self._heartbeat_ns
        if must_report or just_ended or is_overdue or emulation.has_news:
            self._writer.write(channel.encode(emulation.take_report()))
            self._reported_ns = now_ns
        if queue.now_ns >= end_ns:
            return channel.HEARTBEAT_S
        if min(due_ns, end_ns) <= now_ns:
            return _PACE_POLL_S
        wake_ns = min(due_ns, end_ns, self._reported_ns + self._heartbeat_ns)
        return max(clock.seconds_until(wake_ns), _SHORTEST_SLEEP_S)

    def _due_ns(self) -> int:
        queue = self._emulation.queue
        latest_ns = queue.now_ns + self._heartbeat_ns
        return latest_ns if queue.next_ns is None else min(queue.next_ns, latest_ns)


async def _follow_interfaces(antenna: Antenna) -> None:
    """`docker network connect` brings a new interface, even where the address is the old one."""
    known = socket.if_nameindex()
    while True:
        await asyncio.sleep(channel.HEARTBEAT_S / 2)
        with suppress(OSError, MulticastError):
            if (present := socket.if_nameindex()) != known:
                antenna.reopen()
                known = present


async def _probe(antenna: Antenna) -> None:
    while True:
        antenna.probe()
        await asyncio.sleep(_PROBE_EVERY_S)


class _Session:
    """A daemon's life, from its registration to the end of its connection."""

    def __init__(self, run: Run, spawn: Spawn, writer: asyncio.StreamWriter) -> None:
        self._run, self._node, self._writer = run, spawn.node, writer
        self._daemon: Daemon | None = None
        self._interface: str = writer.get_extra_info("sockname")[0]
        self.sntp = SntpServer(spawn.ntp_port, self._served_time) if run.scenario.ntp else None
        if self.sntp:
            asyncio.get_running_loop().add_reader(self.sntp.socket, self.sntp.serve_one)

    def _served_time(self) -> ServedTime | None:
        return self._daemon.served_time() if self._daemon else None

    async def serve(self, reader: asyncio.StreamReader) -> None:
        antenna = Antenna(self._run.spec.air, self._node, self._interface)
        async with asyncio.TaskGroup() as tasks:
            probing = tasks.create_task(_probe(antenna))
            boot = channel.decode(await reader.readline())
            probing.cancel()
            if not isinstance(boot, Boot):
                raise ConnectionError
            self._daemon = daemon = Daemon(self._run, self._node, boot, antenna, self._writer)
            tasks.create_task(asyncio.wait_for(daemon.crash, None))
            if not IPv4Address(self._interface).is_loopback:
                tasks.create_task(_follow_interfaces(antenna))
            while True:
                daemon.obey(channel.decode(await reader.readline()))


async def _live(run: Run, spawn: Spawn, controller: tuple[str, int], token: str) -> None:
    reader, writer = await asyncio.open_connection(*controller, limit=channel.MAX_LINE_BYTES)
    session = _Session(run, spawn, writer)
    channel.decode(await reader.readline())
    ntp_port = session.sntp.port if session.sntp else None
    join = channel.introduce(token, node=spawn.node, boot=spawn.boot, ntp_port=ntp_port)
    writer.write(channel.encode(join))
    try:
        await session.serve(reader)
    except* ConnectionError:
        pass
    except* MulticastError as errors:
        writer.write(channel.encode(Failure(text=str(errors.exceptions[0]))))
    except* Exception as errors:
        text = "".join(traceback.format_exception(errors.exceptions[0]))
        writer.write(channel.encode(Failure(text=text)))
    writer.close()
    await writer.wait_closed()


def main(run: Run, spawn: Spawn, controller: tuple[str, int], token: str) -> None:
    """Be one node for as long as the controller is there."""
    with suppress(ConnectionError):
        run_to_end(_live(run, spawn, controller, token))
