"""Taking the parent's time, or holding it back until it is clear who moved.

When the parent's time suddenly leaves ours, either it lies or one of our two crystals is changing
temperature. Witnesses tell which, and failing them the shape does: heat builds up ever faster,
while a spike stays put and a ramp grows evenly.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Final, Literal, NamedTuple

from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.watch import Watch
from csyncd.units import Ticks

_MAX_HELD: Final = 4

Shape = Literal["heat", "lie", "unclear"]


class _Held(NamedTuple):
    sync: Sync
    stamp: Ticks
    rounds: int
    offset_ns: float
    drift_ns: float
    """The part of the offset that is in the hardware clocks, not in what was done upstream."""


def shape_of(drifts: Sequence[tuple[int, float]], tolerance_ns: float) -> Shape:
    """What made a parent drift from us, given by how much it had after each number of rounds."""
    slopes = [(d2 - d1) / (r2 - r1) for (r1, d1), (r2, d2) in pairwise(drifts)]
    rounds, drift_ns = drifts[-1]
    if not slopes or abs(drift_ns) <= tolerance_ns:
        return "unclear"
    before_ns = drifts[-2][1]
    swung = before_ns * drift_ns < 0 and abs(before_ns) > tolerance_ns
    if swung or slopes[-1] * rounds / drift_ns < 0.25:
        return "lie"  # It stays put, or turns back.
    if len(slopes) < 2 or drifts[0][1] * drift_ns <= 0 or slopes[0] * drift_ns <= 0:
        return "unclear"
    speed_up = slopes[-1] / slopes[0]
    if speed_up > 1.3:
        return "heat"
    above_noise = abs(slopes[-1]) > 1.2 * tolerance_ns or len(slopes) > 2
    return "lie" if speed_up < 1.15 and above_noise else "unclear"


class Following:
    """Decides on each frame from the parent."""

    def __init__(self, node: Node, route: Route, steering: Steering, watch: Watch) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._watch = watch
        self._held: list[_Held] = []

    def on_parent(self, parent: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """Follow a frame that our own clock predicts; weigh any other."""
        node, steering = self._node, self._steering
        if node.address in (sync.parent, sync.root):
            self._route.starved = True  # Its time is our own, come round again.
            return
        if sync.cost == 0 and sync.starved:
            self._route.depose_root()
            return
        if not node.settings.defence:
            self.follow(parent, sync, stamp, limited=False)
            return
        rounds, link = steering.holdover_rounds(), parent.link
        # A hot parent that keeps the right time in spite of its crystal is no surprise.
        moved = abs(parent.offset_ns) > steering.tolerance_ns() / 3
        sudden = (
            moved and not node.warm and link is not None and link.breaks_the_calm(stamp, sync.stamp)
        )
        # A parent that was holding over makes up for it at once, when its own parent can judge it.
        owed = parent.held_for if sync.fresh else 0
        if not sudden and self._surprise(parent, rounds + owed) <= 1 and node.trusts(parent):
            self.follow(parent, sync, stamp, limited=not owed)
        elif not sync.knock:
            drift_ns = 0.0 if link is None else link.innovation_ns(stamp, sync.stamp)
            self._weigh(parent, _Held(sync, stamp, rounds, parent.offset_ns, drift_ns), sudden)

    def follow(self, parent: Neighbour, sync: Sync, stamp: Ticks, *, limited: bool) -> None:
        """Correct the clock by this frame, and continue its path."""
        node = self._node
        self._held = []
        parent.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        parent.agreed_at = node.beat
        if parent.link is not None and parent.link.surprised:
            node.be_alert()
        self._steering.follow(parent, limited=limited)
        if abs(self._steering.last_move_ns) > 2 * self._steering.tolerance_ns():
            node.settles_at = max(node.settles_at, node.beat + QUIET_EVERY)
        self._route.extend(parent, sync)

    def _weigh(self, parent: Neighbour, frame: _Held, sudden: bool) -> None:
        node, watch, tolerance_ns = self._node, self._watch, self._steering.tolerance_ns()
        earlier = [each for each in self._held if each.rounds < frame.rounds]
        self._held = [*earlier, frame][-_MAX_HELD:]
        node.be_alert()
        if abs(frame.offset_ns) <= tolerance_ns:
            if frame.rounds > 2 and node.trusts(parent):
                self.follow(parent, frame.sync, frame.stamp, limited=True)
        elif not watch.we_are_outvoted(parent):
            shape = shape_of([(each.rounds, each.drift_ns) for each in self._held], tolerance_ns)
            votes = watch.votes_against(parent)
            if frame.sync.cost == 0 and shape != "lie" and frame.rounds > 2 and votes > 1:
                # Hot or lying, it is no fit root, and it has no parent to tell on it.
                self._route.depose_root()
            elif shape == "heat" and not parent.caught and self._surprise(parent, frame.rounds) < 2:
                self._accept(parent, frame)
            elif shape == "lie" and sudden and votes >= 0 and frame.sync.settled:
                watch.catch(parent, "jump")
        self._ask_witnesses(parent, frame, all_have_spoken=False)
        idle_ns, _ = node.schedule.idle(node.schedule.round_at(node.time_ns()))
        # In the round of the surprise, nobody has yet been woken to bear witness.
        ask = partial(self._ask_witnesses, parent, frame, all_have_spoken=frame.rounds > 1)
        node.call_at(idle_ns, ask)

    def _ask_witnesses(self, parent: Neighbour, frame: _Held, *, all_have_spoken: bool) -> None:
        watch = self._watch
        if frame not in self._held[-1:] or parent is not self._route.parent:
            return
        if not self._node.trusts(parent) and abs(frame.offset_ns) < self._steering.tolerance_ns():
            return
        if watch.we_are_outvoted(parent) or (
            self._surprise(parent, frame.rounds) < 2
            and watch.heat_explains(parent, all_have_spoken=all_have_spoken)
        ):
            self._accept(parent, frame)

    def _accept(self, parent: Neighbour, frame: _Held) -> None:
        self._watch.pardon(parent)
        if self._node.trusts(parent):
            self.follow(parent, frame.sync, frame.stamp, limited=False)

    def _surprise(self, parent: Neighbour, rounds: int) -> float:
        """The parent's offset, in units of what a correct parent's could be."""
        steering = self._steering
        offset_ns = min(abs(parent.offset_ns - steering.backlog_ns), abs(parent.offset_ns))
        return offset_ns / min(steering.gate_ns(rounds), steering.slew_limit_ns)
