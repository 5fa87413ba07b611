"""Following the parent's clock, no faster than a correct parent could have moved."""

from collections import deque
from itertools import pairwise
from math import sqrt
from statistics import median
from typing import Final

from csyncd.protocols.csync.clock import average, clamp
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.units import SECOND, US, Ticks, ticks_in

_MAX_RATE_CHANGE_PER_S: Final = 0.5e-6
"""A watch crystal peaks at this rate of change when it is warmed by 45 °C within minutes."""
_SLACK_NS_PER_COST: Final = 25
"""Noise grows along a path."""
_SMOOTH_BELOW: Final = 0.4e-6
_WARM_TREND: Final = 0.08e-6
_WARM_BEATS: Final = 8
_RESIGN_PPM: Final = 0.1
_MAX_ROOT_CHANGE_PPM: Final = 20.0
_RATE_MEMORY_BEATS: Final = 6


class Steering:
    """Corrects rate and offset, and says how far a correct neighbour's time can be from ours."""

    def __init__(self, node: Node, route: Route) -> None:
        self._node = node
        self._route = route
        self._period_s = node.settings.period / SECOND
        self._rates: deque[float] = deque(maxlen=_RATE_MEMORY_BEATS)
        self._rate_changes: list[float] = []
        self.slew_limit_ns = 0.8 * node.settings.fault_threshold
        """No time further off than this is followed without a vote or a merge."""
        self.backlog_ns = 0.0
        """The part of the last correction that is still to be made."""
        self.last_move_ns = 0.0
        self._trend = 0.0
        """The recent change of our rate in each round."""
        self._unrest_ns = 0.0
        """How far off the parent's last frames were. Heat builds up; a lie comes out of calm."""

    def tolerance_ns(self) -> float:
        """How far a node may be from its parent."""
        return self._node.settings.tolerance + self._route.cost * _SLACK_NS_PER_COST

    def drift_ns(self, rounds: int) -> float:
        """How far heat can part two clocks that agreed `rounds` ago."""
        from_calm_ns = _MAX_RATE_CHANGE_PER_S * (rounds * self._period_s) ** 2 / 2 * SECOND
        return from_calm_ns + self._unrest_ns * rounds * (rounds + 1) / 2

    def gate_ns(self, rounds: int) -> float:
        """How far a correct neighbour can be from us, if it agreed `rounds` ago."""
        return self.tolerance_ns() * (1 + rounds) / 2 + self.drift_ns(rounds)

    def holdover_rounds(self) -> int:
        """For how long the clock has run on its own. A root's is right by definition."""
        route = self._route
        return 1 if route.parent is None else max(self._node.beat - route.fed_at, 1)

    def reach_ns(self) -> float:
        """The largest offset that is slewed away. A time base further off takes a merge."""
        reach = 3 * self.tolerance_ns() + self.drift_ns(self.holdover_rounds())
        return min(reach, self.slew_limit_ns)

    def follow(self, parent: Neighbour, *, limited: bool = True) -> None:
        """Correct the clock by a frame from the parent, before the route takes note of it."""
        node, clock = self._node, self._node.clock
        now = node.host.now()
        time_ns, rate = parent.clock_at(now)
        wanted_ns = time_ns - clock.at(now)
        move_ns, change = wanted_ns, rate - clock.rate
        if (
            self._route.hops == 0
            and abs(change) < _SMOOTH_BELOW
            and abs(move_ns) < self.tolerance_ns()
        ):
            # A local center averages with the region before it, which damps the noise of the path.
            move_ns = wanted_ns = average(0.0, (move_ns,))
            change = average(0.0, (change,))
        if limited:
            rounds = self.holdover_rounds()
            move_ns = clamp(move_ns, self.tolerance_ns() / 4 + self.drift_ns(rounds))
            change = clamp(change, 2 * self.drift_ns(rounds) / (rounds * node.settings.period))
        # A change of rate tells of heat, where a change of offset may be only a new path.
        unrest_ns = abs(change) * node.settings.period / self.holdover_rounds()
        self._unrest_ns = max(1.5 * unrest_ns, 0.7 * self._unrest_ns)
        self._trend += 0.5 * (change / self.holdover_rounds() - self._trend)
        if abs(self._trend) > _WARM_TREND and parent.link is not None and not parent.link.is_steady:
            node.warm_until = node.beat + _WARM_BEATS
        self._rates.append(clock.rate)
        node.correct(move_ns, clock.rate + change)
        self.backlog_ns, self.last_move_ns = wanted_ns - move_ns, move_ns

    def note_rate_change(self, change_ppm: float) -> None:
        """A neighbour's crystal changed by this much against ours, since the last round."""
        self._rate_changes.append(change_ppm)

    def steady_root(self) -> None:
        """Once a round: if all crystals around a root seem to change alike, it is the root's own.

        It resigns, which spares the whole network from chasing one hot node.
        """
        changes, self._rate_changes = self._rate_changes, []
        if self._route.parent is not None:
            return
        self._unrest_ns *= 0.7
        if len(changes) >= 2 and (min(changes) > _RESIGN_PPM or max(changes) < -_RESIGN_PPM):
            node = self._node
            change = clamp(median(changes), _MAX_ROOT_CHANGE_PPM) * 1e-6
            node.correct(0.0, node.clock.rate + change)
            self._unrest_ns = 1.5 * abs(change) * node.settings.period
            node.warm_until = node.beat + _WARM_BEATS
            node.be_alert()
            self._route.resign()

    def restart(self, step_ns: int) -> None:
        """The clock was stepped. If it was heat that made it stray, there is more to come."""
        self._unrest_ns = min(abs(step_ns) / 2, 2 * self.tolerance_ns())
        self._rates.clear()
        self.backlog_ns = self.last_move_ns = 0.0

    def is_calm(self) -> bool:
        """Whether our own crystal has been steady."""
        return self._unrest_ns + abs(self.last_move_ns) < self._node.settings.tolerance / 2

    def is_fresh(self, now: Ticks) -> bool:
        """Whether we took the parent's latest frame, and all of its correction."""
        parent = self._route.parent
        if parent is None or parent.link is None or self.backlog_ns or self._route.starved:
            return False
        return now - parent.link.stamp < ticks_in(1.05 * self._node.settings.period)

    def undo_recent_rate(self) -> None:
        """The parent is a liar: do not hold over at a rate that it has just taught us."""
        # A rate that moved a little in every round came from our crystal, not from a lie.
        steps = [abs(after - before) for before, after in pairwise(self._rates)]
        if steps and median(steps) > _WARM_TREND:
            return
        if self._rates:
            self._node.correct(0.0, self._rates[0])
            self._rates.clear()
        self._unrest_ns = self._trend = 0.0

    def error_bound_ns(self) -> int:
        """How far the clock may be from its local center's."""
        jitter_ns = self._node.settings.timestamp_jitter + US
        noise_ns = jitter_ns * (3 + 3 * sqrt(self._route.hops))
        parent = self._route.parent
        unsettled_ns = 0.0 if parent is None or parent.caught else 3 * abs(parent.offset_ns)
        moving_ns = abs(self.backlog_ns) + abs(self.last_move_ns) + unsettled_ns
        slack_ns = self._route.cost * _SLACK_NS_PER_COST
        return round(noise_ns + moving_ns + slack_ns + self.drift_ns(self.holdover_rounds()))
