"""Insiders that bend their own protocol, so that their lies come with vouchers that hold."""

from functools import partial
from typing import cast

from pydantic import Field

from csyncd.faults.attack import AttackSettings
from csyncd.faults.csync_insiders.base import Insider, Wave, shifted
from csyncd.protocols.api import Compose
from csyncd.protocols.csync.clock.logical import MAX_RATE, LogicalClock, clamp
from csyncd.protocols.csync.consensus.path import next_term
from csyncd.protocols.csync.messages import Beacon, Knock, Notice
from csyncd.protocols.messages import Message
from csyncd.units import MS, SECOND, US, Ticks, ticks_in


class _EdgeSettings(Wave):
    size_us: float = Field(default=19, ge=-180, le=180)
    rate_ppm: float = Field(default=0, ge=-1000, le=1000)
    children_us: float = Field(default=0, ge=-450, le=450)
    withholds: bool = False


class _FalseFace:
    """The clock as an `Edge` tells it."""

    def __init__(self, clock: LogicalClock, liar: "Edge") -> None:
        self._clock, self._liar = clock, liar

    def at(self, ticks: Ticks) -> float:
        return self._clock.at(ticks) + self._liar.wave() * float(self._liar.settings.size_us) * US

    @property
    def rate(self) -> float:
        lie = self._liar.wave() * float(self._liar.settings.rate_ppm) * 1e-6
        return clamp(self._clock.rate + lie, MAX_RATE)


class Edge(Insider):
    """Against rules 1 and 2: lies as much as its parent will vouch for, and more in between.

    It can tell its children a further `children_us`, and withhold their vouchers.
    """

    settings_model = _EdgeSettings

    def begin(self) -> None:
        super().begin()
        self.inside.voice.clock = cast(LogicalClock, _FalseFace(self.inside.steering.clock, self))

    def stop(self) -> None:
        super().stop()
        self.inside.voice.clock = self.inside.steering.clock

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        if not isinstance(message, Beacon) or not self.is_on():
            return message
        if self.settings.withholds:
            message = message.model_copy(update={"grants": ()})
        lie = shifted(message, self.settings.children_us * US)
        return self.aim([message.parent], message, lie)


class _RootSettings(Wave):
    size_us: float = Field(default=0, ge=-300, le=300)
    ppm_per_s: float = Field(default=0.03, ge=-3, le=3)
    steady: bool = True
    silent_s: float = Field(default=0, ge=0, le=150)
    jump_us: float = Field(default=0, ge=-1e7, le=1e7)


class RogueRoot(Insider):
    """Against rules 3 and 4: claims the root at every chance, and then moves network time.

    It jumps about, or speeds up. In each cycle it can fall silent, and come back with a jump.
    """

    settings_model = _RootSettings

    def begin(self) -> None:
        self._offset_ns, self._was_silent = 0.0, False
        super().begin()

    def on_beat(self) -> None:
        route, steering, now = self.inside.route, self.inside.steering, self.host.now()
        is_over = route.claim and route.path is not None and route.is_dead
        if (not route.claim or (is_over and route.path and route.path.term == route.claim)) and (
            witness := next(iter(route.children or self.inside.peers), None)
        ):
            route.claim = 1 if route.path is None else next_term(route.path.term)
            route.parent = witness
        offset_ns = self.wave() * self.settings.size_us * US
        jump_ns = offset_ns - self._offset_ns
        if self._was_silent and not self._is_silent():
            jump_ns += self.settings.jump_us * US
        self._offset_ns, self._was_silent = offset_ns, self._is_silent()
        leads = route.path is not None and route.path.tree == route.tree and route.stale_beats < 3
        push = self.settings.ppm_per_s * (1 if self.settings.steady else self.wave()) * leads
        steering.set(now, steering.clock.at(now) + jump_ns, steering.clock.rate + push * 1e-6)

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        return None if self._is_silent() else message

    def _is_silent(self) -> bool:
        cycle_s, silent_s = self.settings.cycle_s, self.settings.silent_s
        return bool(self.plot.elapsed_ns() / SECOND % (cycle_s + silent_s) > cycle_s)


class _BeggarSettings(Wave):
    apart_ms: float = Field(default=100, ge=-4000, le=4000)
    as_child: bool = True
    hungry: bool = True
    other_tree: bool = True
    off_cell: bool = False


class Beggar(Insider):
    """Against rule 5: knocks at every inbox, with every reason for a neighbour to stay awake."""

    settings_model = _BeggarSettings

    def on_beat(self) -> None:
        self.knock_everywhere(self._knock)

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        if self.settings.off_cell and isinstance(message, Notice):
            return shifted(message, 10 * MS)
        return message

    def _knock(self, address: int, stamp: Ticks) -> Knock | None:
        knock, settings = self.inside.voice.knock(stamp), self.settings
        if knock is None or not self.active:
            return None
        needs = {
            "relay": True,
            "hungry": settings.hungry,
            "parent": address if settings.as_child else knock.parent,
            "term": next_term(knock.term) if settings.other_tree else knock.term,
        }
        return shifted(knock, self.wave() * settings.apart_ms * MS).model_copy(update=needs)


class _MirrorSettings(AttackSettings):
    apart_ms: float = Field(default=10, ge=5, le=50)
    early: bool = False
    knocks: bool = False


class Mirror(Insider):
    """Against rule 1: sends each frame to its parent on time, and to all others late or early.

    A voucher covers what a beacon says, not when it is heard. If it `knocks`, neighbours that are
    asleep learn when to listen.
    """

    settings_model = _MirrorSettings

    def on_beat(self) -> None:
        if self.settings.knocks:
            self.knock_everywhere(self._knock)

    def send_time(self, at: Ticks | None) -> Ticks | None:
        return None if at is None else Ticks(at - self._lead())

    def frame(self, compose: Compose, stamp: Ticks) -> Message | None:
        message, route = compose(Ticks(stamp + self._lead())), self.inside.route
        parent = [route.parent.address] if route.parent and route.depth else []
        on_time = partial(self.aim, parent, message, None if parent else message)
        mirrored = partial(self.aim, parent, None, message if parent else None)
        first, second = (mirrored, on_time) if self.settings.early else (on_time, mirrored)
        self.host.send(lambda _: second(), Ticks(stamp + self._apart()))
        return first()

    def _apart(self) -> int:
        return ticks_in(self.settings.apart_ms * MS)

    def _lead(self) -> int:
        return self._apart() if self.settings.early else 0

    def _knock(self, address: int, stamp: Ticks) -> Knock | None:
        parent = self.inside.route.parent
        if not self.active or parent is None or parent.address == address:
            return None
        return self.inside.voice.knock(Ticks(stamp + (self._lead() or -self._apart())))
