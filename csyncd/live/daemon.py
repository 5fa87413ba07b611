"""A daemon: one process that ties one mote to the host's clock, the air and the controller."""

import asyncio
import socket
import time
import traceback
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Final

from csyncd.live import channel
from csyncd.live.air import Antenna, MulticastError
from csyncd.live.channel import Boot, Failure, Hold, Ping, Relink, Spawn, Strike
from csyncd.live.clock import TrueClock
from csyncd.live.emulation import Emulation, Run
from csyncd.live.loop import run_to_end
from csyncd.live.pace import PATIENCE_NS, Bell
from csyncd.live.sntp import ServedTime, SntpServer
from csyncd.mote.inbox import SETTLE_NS
from csyncd.units import SECOND

_PROBE_EVERY_S: Final = 0.25
_SHORTEST_SLEEP_S: Final = 0.001
"""uvloop rounds a shorter one to nothing, and the daemon would spin."""
_EARLY_S: Final = 0.0015
"""uvloop's timers fire up to this early. Running the event then saves a second wake-up."""


class Daemon:
    """Each wake-up takes what has arrived, runs what is due, and sleeps until the next event."""

    def __init__(
        self, run: Run, node: int, boot: Boot, antenna: Antenna, writer: asyncio.StreamWriter
    ) -> None:
        self._run, self._node, self._writer = run, node, writer
        self._unix_epoch_ns, self._hold_ns = boot.unix_epoch_ns, boot.hold_ns
        self._clock = TrueClock(boot.epoch_ns, run.spec.speed)
        self._heartbeat_ns = self._clock.span_ns(channel.HEARTBEAT_S)
        self._early_ns = self._clock.span_ns(_EARLY_S)
        self._reported_ns: int = self._clock.now()
        self._emulation = Emulation(run, node, boot, antenna, self._reported_ns)
        self._wakes_at = time.monotonic_ns()
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self.crash: asyncio.Future[None] = self._loop.create_future()
        self._bell = Bell()
        self._antenna, self._watches_air = antenna, False
        self._loop.add_reader(self._bell.socket.fileno(), self._answer_bell)
        self.wake()

    def obey(self, message: channel.Message) -> None:
        """Take a message from the controller."""
        if isinstance(message, Strike):
            self._emulation.strike(message)
        elif isinstance(message, Relink):
            self._emulation.relink(message)
        elif isinstance(message, Hold):
            self._hold_ns = message.hold_ns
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

    def _answer_bell(self) -> None:
        self._bell.clear()
        self.wake()

    def _catch_up(self, must_report: bool) -> float:
        emulation, pace, end_ns = self._emulation, self._run.pace, self._run.scenario.duration
        queue, now_ns = emulation.queue, self._clock.now() + self._early_ns
        was_over = queue.now_ns >= end_ns
        last_ns = end_ns if self._hold_ns is None else min(end_ns, self._hold_ns - 1)
        if time.monotonic_ns() - self._wakes_at > PATIENCE_NS and not was_over:
            emulation.sit_out(min(pace.horizon_ns(self._node), now_ns, last_ns))
        self._run_towards(min(now_ns, last_ns, queue.now_ns + 2 * self._heartbeat_ns))

        is_over = queue.now_ns >= end_ns
        is_overdue = now_ns - self._reported_ns >= self._heartbeat_ns
        if must_report or is_overdue or emulation.has_news or is_over != was_over:
            self._writer.write(channel.encode(emulation.take_report()))
            self._reported_ns = now_ns
        due_ns = last_ns if queue.next_ns is None else min(queue.next_ns, last_ns)
        is_held_up = due_ns <= now_ns and queue.now_ns < last_ns
        wake_ns = self._reported_ns + self._heartbeat_ns
        if due_ns > now_ns:
            wake_ns = min(wake_ns, due_ns)
        sleep_s = max(self._clock.seconds_until(wake_ns), _SHORTEST_SLEEP_S)
        self._wakes_at = time.monotonic_ns() + int(sleep_s * SECOND)
        pace.publish(self._node, due_ns, self._wakes_at, self._bell.port if is_held_up else 0)
        self._watch_air(not is_held_up or self._antenna.has_waiting())
        self._bell.ring(pace.take_bells())
        return sleep_s

    def _watch_air(self, on: bool) -> None:
        """A daemon that is held up leaves datagrams waiting, which halves its wake-ups."""
        if on and not self._watches_air:
            self._loop.add_reader(self._antenna.fileno(), self.wake)
        elif self._watches_air and not on:
            self._loop.remove_reader(self._antenna.fileno())
        self._watches_air = on

    def _run_towards(self, limit_ns: int) -> None:
        queue = self._emulation.queue
        while True:
            # In this order, what another daemon sent before it published is sure to have arrived.
            horizon_ns = min(self._run.pace.horizon_ns(self._node), limit_ns)
            self._emulation.take_datagrams(self._clock.now() + self._heartbeat_ns)
            if queue.next_ns is None or queue.next_ns + SETTLE_NS >= horizon_ns:
                queue.run_until(horizon_ns)
                return
            queue.run_until(queue.next_ns + SETTLE_NS)  # What it sends may bring an answer.


async def _follow_interfaces(antenna: Antenna) -> None:
    """`docker network connect` brings a new interface, even where the address is the old one."""
    known = socket.if_nameindex()
    while True:
        await asyncio.sleep(channel.HEARTBEAT_S / 2)
        with suppress(OSError, MulticastError):
            if (present := socket.if_nameindex()) != known:
                antenna.reopen()
                known = present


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

    async def _stand_by(self, antenna: Antenna) -> None:
        """Until its boot, prove that multicast works, and keep the others from running off."""
        while True:
            antenna.probe()
            self._run.pace.publish(self._node, 0, time.monotonic_ns())
            await asyncio.sleep(_PROBE_EVERY_S)

    async def serve(self, reader: asyncio.StreamReader) -> None:
        antenna = Antenna(self._run.spec.air, self._node, self._interface)
        async with asyncio.TaskGroup() as tasks:
            standing_by = tasks.create_task(self._stand_by(antenna))
            boot = channel.decode(await reader.readline())
            standing_by.cancel()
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
    run.pace.publish(spawn.node, 0, time.monotonic_ns())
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
