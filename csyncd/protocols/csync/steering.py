"""Correcting the clock, no further than a correct neighbour could have moved."""

from math import sqrt
from typing import Final

from csyncd.protocols.csync.anchor import Anchor
from csyncd.protocols.csync.clock import average, clamp
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.units import SECOND, US, Ticks, ticks_in

_MAX_RATE_CHANGE_PER_S: Final = 0.5e-6
"""A watch crystal peaks at this rate of change when it is warmed by 45 °C within minutes."""
_COOLING: Final = 2.6
"""How much faster it changes when it cools again."""
_QUICKEST_HEAT_S: Final = 8.0
"""A gap that heat has opened, over the rate that it has reached, is no less than this."""
_CALM_RATE: Final = 0.4e-6
"""Noise moves an estimate of the rate by less."""


class Steering:
    """Corrects rate and offset, and says how far a correct neighbour's time can be from ours."""

    def __init__(self, node: Node, route: Route) -> None:
        self._node = node
        self._route = route
        self._period_s = node.settings.period / SECOND
        self.anchor = Anchor(node, route)
        self.slew_limit_ns = 0.8 * node.settings.fault_threshold
        """No time further off than this is taken without a step."""
        self.last_move_ns = 0.0
        self.recent_moves_ns = 0.0
        """How far a child may be behind us that is still catching up."""
        self.moved_at = NEVER
        """When the clock was last corrected by more than noise."""
        self._steered_at = NEVER
        self._lagging = False
        self._unrest_ns = 0.0
        """By how much the changes of our rate have lately moved the clock, in a round."""

    def drift_ns(self, rounds: int) -> float:
        """How far heat can part two clocks that agreed `rounds` ago."""
        from_calm_ns = _MAX_RATE_CHANGE_PER_S * (rounds * self._period_s) ** 2 / 2 * SECOND
        return from_calm_ns + self._unrest_ns * rounds * (rounds + 1) / 2

    def gate_ns(self, rounds: int) -> float:
        """How far a correct neighbour can be from us, if it agreed `rounds` ago."""
        return self._route.noise_ns * (1 + rounds) / 2 + self.drift_ns(rounds)

    def holdover_rounds(self) -> int:
        """For how long the clock has run on its own. A root's is right by definition."""
        node, route = self._node, self._route
        if route.parent is None and not node.warm:
            return 1
        latest = route.fed_at if route.fed_at > self._steered_at else self._steered_at
        return node.beat - latest or 1

    def reach_ns(self) -> float:
        """The largest offset that our own holdover could explain."""
        reach = 3 * self._route.noise_ns + self.drift_ns(self.holdover_rounds())
        return min(reach, self.slew_limit_ns)

    def gap_ns(self, neighbour: Neighbour) -> float:
        """The time in its latest beacon, less ours as the clock now stands."""
        assert neighbour.beacon is not None
        return neighbour.beacon.time_ns - self._node.clock.at(neighbour.stamp)

    def is_in_gate(self, neighbour: Neighbour) -> bool:
        """Whether heat could have put its latest beacon so far from our clock."""
        gate_ns = self.gate_ns(self.holdover_rounds())
        # A calm clock needs no wide gate after a few lost frames, and a liar could use one.
        calm = not self._node.warm and self._route.parent is not None and self._route.parent.good
        most_ns = 2 * self._route.band_ns if calm else self.slew_limit_ns
        return abs(self.gap_ns(neighbour)) <= min(gate_ns, most_ns)

    def follow(self, source: Neighbour) -> None:
        """Correct the clock by a neighbour's, before the route takes note of its frame."""
        node, clock = self._node, self._node.clock
        now, tolerance_ns = node.host.now(), self._route.tolerance_ns
        time_ns, rate = source.clock_at(now)
        move_ns, change = time_ns - clock.at(now), rate - clock.rate
        if self._route.hops == 0 and not (node.warm or node.displaced):
            move_ns, change = self._damped(move_ns, change)
        self._lagging = False
        if self._route.is_long and not node.warm:
            # A wave of noise is spread over many hops, or two neighbours would have all of it.
            most_ns = tolerance_ns / 4 + self.drift_ns(self.holdover_rounds())
            self._lagging = most_ns < abs(move_ns) < 2 * self._route.band_ns
            move_ns = clamp(move_ns, most_ns) if self._lagging else move_ns
        if abs(change) > _CALM_RATE and node.settings.defence:
            change = self._plausible(change, source, move_ns)
        self._correct(move_ns, change)
        if self.anchor.line is not None and (node.displaced or abs(move_ns) > tolerance_ns / 4):
            self.anchor.measure()

    def drift_towards(self, offset_ns: float) -> None:
        """With no parent to follow, make up an offset that has grown since the last correction."""
        period_ns = self._node.settings.period
        change = clamp(offset_ns, self.gate_ns(1)) / (self.holdover_rounds() * period_ns)
        self._correct(offset_ns, 0.7 * change)

    def take_anchors_rate(self) -> None:
        """Stop moving away from the anchor, if there is one."""
        if self.anchor.line is not None:
            self._node.correct(0.0, self.anchor.line.rate)
            self._unrest_ns = 0.0
            if not self._node.displaced:
                self.anchor.disregard_recent()

    def restart(self) -> None:
        """The clock was stepped."""
        self.anchor.forget()
        self.last_move_ns = self._unrest_ns = 0.0

    def on_round(self) -> None:
        """A round begins."""
        node = self._node
        if self._route.parent is None:
            self._unrest_ns *= 0.7
            self.recent_moves_ns *= 0.6
        if node.settings.defence:
            self.anchor.advance()
        if node.warm or node.displaced:
            node.be_alert(0)
            if self._route.is_behind or self._route.parent is None:
                node.doubting_until = node.beat

    @property
    def has_steered(self) -> bool:
        """Whether the clock has been corrected in this round."""
        return self._steered_at == self._node.beat

    def is_fresh(self, now: Ticks) -> bool:
        """Whether we took the parent's latest frame, and all of its correction."""
        parent = self._route.parent
        if parent is None or parent.link is None or self._lagging or self._route.starved:
            return False
        return now - parent.link.stamp < ticks_in(1.05 * self._node.settings.period)

    def error_bound_ns(self) -> int:
        """How far the clock may be from its local center's."""
        jitter_ns = self._node.settings.timestamp_jitter + US
        noise_ns = jitter_ns * (3 + 3 * sqrt(self._route.hops))
        parent = self._route.parent
        unsettled_ns = 0.0 if parent is None or parent.caught else 3 * abs(parent.offset_ns)
        moving_ns = abs(self.last_move_ns) + unsettled_ns
        doubting = self._node.doubting_until >= self._node.beat or not self.anchor.is_calm
        if self._node.alert and (doubting or (parent and parent.beacon and parent.beacon.doubting)):
            moving_ns += self._route.band_ns  # We or our center may be hot, and not know it yet.
        slack_ns = self._route.tolerance_ns - self._node.settings.tolerance
        return round(noise_ns + moving_ns + slack_ns + self.drift_ns(self.holdover_rounds()))

    def _damped(self, move_ns: float, change: float) -> tuple[float, float]:
        """A local center averages with the region before it, as far as the path's noise reaches."""
        noise_ns = self._route.noise_ns
        calm_rate = _CALM_RATE * noise_ns / self._node.settings.tolerance
        return (
            move_ns - average(0.0, (clamp(move_ns, noise_ns),)),
            change - average(0.0, (clamp(change, calm_rate),)),
        )

    def _plausible(self, change: float, source: Neighbour, move_ns: float) -> float:
        """A link's filter takes a lie for a change of rate. Keep to what a crystal can do."""
        anchor, rate = self.anchor.line, self._node.clock.rate
        if anchor is not None and self.anchor.is_near(source, 0.5):
            return anchor.rate + clamp(rate + change - anchor.rate, 2 * _CALM_RATE) - rate
        if not self._node.settled and anchor is None and not self._node.warm:
            return change
        by_time = (_COOLING if self._node.warm else 1) * _MAX_RATE_CHANGE_PER_S * self._period_s
        by_offset = abs(move_ns) / (_QUICKEST_HEAT_S * SECOND)
        return clamp(change, max(by_time, by_offset))

    def _correct(self, move_ns: float, change: float) -> None:
        node, tolerance_ns = self._node, self._route.tolerance_ns
        # A change of rate tells of heat, where a change of offset may be only a new path.
        unrest_ns = abs(change) * node.settings.period / self.holdover_rounds()
        size_ns = abs(move_ns)
        self._unrest_ns *= 0.7
        if 1.2 * unrest_ns > self._unrest_ns:
            self._unrest_ns = min(1.2 * unrest_ns, tolerance_ns)
        self.recent_moves_ns *= 0.6
        if size_ns > self.recent_moves_ns:
            self.recent_moves_ns = size_ns
        if 3 * size_ns > tolerance_ns or 6 * unrest_ns > tolerance_ns:
            self.moved_at = node.beat
        self.last_move_ns, self._steered_at = move_ns, node.beat
        node.correct(move_ns, node.clock.rate + change)
