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
from csyncd.live.pace import PATIENCE_NS, Bell, Pace
from csyncd.live.sntp import ServedTime, SntpServer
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
        self._pace_table, self._end_ns, self._writer = run.pace_table, run.scenario.duration, writer
        self._unix_epoch_ns, self._hold_ns = boot.unix_epoch_ns, boot.hold_ns
        self._clock = TrueClock(boot.epoch_ns, run.spec.speed)
        self._heartbeat_ns = self._clock.span_ns(channel.HEARTBEAT_S)
        self._early_ns = self._clock.span_ns(_EARLY_S)
        self._reported_ns: int = self._clock.now()
        self._reported_until_ns: int | None = None
        self._emulation = Emulation(run, node, boot, antenna, self._reported_ns)
        self._wakes_at = time.monotonic_ns()
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_ns = 0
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
            if self._hold_ns is not None:
                self._emulation.pace.meet_at(self._hold_ns)
            self._hold_ns = message.hold_ns
        self.wake(must_report=isinstance(message, Ping))

    def served_time(self) -> ServedTime | None:
        """The node's clock as a date, for SNTP."""
        self.wake()
        return self._emulation.served_time(self._clock.now(), self._unix_epoch_ns)

    def wake(self, must_report: bool = False) -> None:
        """It is harmless to call this early, or at any time."""
        if self.crash.done():
            return
        try:
            self._catch_up(must_report)
        except Exception as error:  # The protocol may be a user's, and may raise anything.
            self.crash.set_exception(error)

    def _answer_bell(self) -> None:
        self._bell.clear()
        self.wake()

    def _answer_timer(self) -> None:
        self._timer = None
        self.wake()

    def _catch_up(self, must_report: bool) -> None:
        emulation, end_ns, heartbeat_ns = self._emulation, self._end_ns, self._heartbeat_ns
        queue, now_ns = emulation.queue, self._clock.now() + self._early_ns
        last_ns = end_ns if self._hold_ns is None else min(end_ns, self._hold_ns - 1)
        if time.monotonic_ns() - self._wakes_at > PATIENCE_NS and queue.now_ns < end_ns:
            emulation.sit_out(min(now_ns, last_ns))
        limit_ns = min(last_ns, queue.now_ns + 2 * heartbeat_ns)
        emulation.advance(now_ns, limit_ns, latest_frame_ns=now_ns + 2 * heartbeat_ns + SECOND)

        has_stopped = queue.now_ns >= last_ns and queue.now_ns != self._reported_until_ns
        is_overdue = now_ns - self._reported_ns >= heartbeat_ns
        if must_report or is_overdue or emulation.has_news or has_stopped:
            self._writer.write(channel.encode(emulation.take_report()))
            self._reported_ns, self._reported_until_ns = max(now_ns, queue.now_ns), queue.now_ns
        next_ns = queue.next_ns
        due_ns = last_ns if next_ns is None else min(next_ns, last_ns)
        is_held_up = due_ns <= now_ns and queue.now_ns < last_ns
        wake_ns = self._reported_ns + heartbeat_ns
        self._set_timer(due_ns if now_ns < due_ns < wake_ns else wake_ns)
        emulation.pace.publish(due_ns, self._wakes_at, self._bell.port if is_held_up else 0)
        self._watch_air(not is_held_up or self._antenna.has_waiting())
        if bells := self._pace_table.take_bells():
            self._bell.ring(bells)

    def _set_timer(self, wake_ns: int) -> None:
        if self._timer:
            if wake_ns == self._timer_ns:
                return
            self._timer.cancel()
        sleep_s = max(self._clock.seconds_until(wake_ns), _SHORTEST_SLEEP_S)
        self._timer, self._timer_ns = self._loop.call_later(sleep_s, self._answer_timer), wake_ns
        self._wakes_at = time.monotonic_ns() + int(sleep_s * SECOND)

    def _watch_air(self, on: bool) -> None:
        """A daemon that is held up leaves datagrams waiting, which halves its wake-ups."""
        if on and not self._watches_air:
            self._loop.add_reader(self._antenna.fileno(), self.wake)
        elif self._watches_air and not on:
            self._loop.remove_reader(self._antenna.fileno())
        self._watches_air = on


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
            Pace(self._run.pace_table, self._node).publish(0, time.monotonic_ns())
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
    Pace(run.pace_table, spawn.node).publish(0, time.monotonic_ns())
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
