"""What the attacks on C-sync share."""

from collections.abc import Callable
from functools import partial
from math import pi, sin
from typing import Final, Literal, cast

from pydantic import Field

from csyncd.faults.attack import Attack, AttackSettings
from csyncd.protocols.csync import CSync
from csyncd.protocols.csync.consensus.schedule import Schedule
from csyncd.protocols.csync.messages import TIME_RANGE_NS
from csyncd.protocols.csync.voice import NoticeT
from csyncd.protocols.messages import Message
from csyncd.units import SECOND, Ticks, ticks_in

Shape = Literal["pulse", "square", "saw", "sine"]

_BEAT_NS: Final = SECOND


def shifted(notice: NoticeT, offset_ns: float) -> NoticeT:
    """Another fault on the same node may have left no room in the field."""
    fits = abs(notice.time_ns + offset_ns) < TIME_RANGE_NS
    return notice.shifted(round(offset_ns)) if fits else notice


class Wave(AttackSettings):
    """A lie comes and goes in cycles, and is on for `share` of each."""

    shape: Shape = "square"
    cycle_s: float = Field(default=30, ge=4, le=400)
    share: float = Field(default=0.5, ge=0.05, le=1)


class Insider(Attack):
    """An attack that reaches into the C-sync on its own mote."""

    @property
    def inside(self) -> CSync:
        return cast(CSync, self.protocol)

    def begin(self) -> None:
        self.schedule = Schedule(self.inside.settings.period)
        self._knocked: dict[int, int] = {}
        # It vouches for whatever its children have been led to.
        self.inside.margins.least_tolerance_ns = SECOND
        self._beat()

    def stop(self) -> None:
        super().stop()
        self.inside.margins.least_tolerance_ns = self.inside.settings.tolerance

    def on_beat(self) -> None:
        """Once a second."""

    def is_on(self) -> bool:
        return self._phase() < cast(Wave, self.settings).share

    def wave(self) -> float:
        """From −1 to 1."""
        match cast(Wave, self.settings).shape:
            case "pulse":
                return float(self.is_on())
            case "square":
                return 1.0 if self.is_on() else -1.0
            case "saw":
                return 2 * self._phase() - 1
            case "sine":
                return sin(2 * pi * self._phase())

    def knock_everywhere(self, knock: Callable[[int, Ticks], Message | None]) -> None:
        """Send into each neighbour's next inbox, by that neighbour's clock. Call it every beat."""
        schedule, now = self.schedule, self.host.now()
        for each in self.inside.peers:
            clock = each.line if self.inside.route.is_stranger(each) else self.inside.steering.clock
            round_ = schedule.round_at(clock.at(now)) + 1
            if self._knocked.get(each.address) != round_:
                self._knocked[each.address] = round_
                at = clock.ticks_at(schedule.inbox(each.address, round_))
                self.host.send(partial(knock, each.address), at)

    def _phase(self) -> float:
        return self.plot.elapsed_ns() / SECOND / cast(Wave, self.settings).cycle_s % 1

    def _beat(self) -> None:
        self.on_beat()
        self.set_timer(Ticks(self.host.now() + ticks_in(_BEAT_NS)), self._beat)
