"""Taking the parent's time, or holding it back until it is clear who moved.

When the parent's time suddenly leaves ours, either it lies or one of our two crystals is changing
temperature. Witnesses tell which, and failing them the shape does: heat builds up ever faster,
while a spike stays put and a ramp grows evenly.
"""

from functools import partial
from typing import Final, NamedTuple

from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.watch import Watch
from csyncd.units import Ticks

_STEP_GROWTH: Final = 0.25
_HEAT_GROWTH: Final = 1.7
"""The latest growth of the offset over its mean growth: 0 for a spike, 1 for a ramp, 2 for heat."""


class _Held(NamedTuple):
    parent: Neighbour
    sync: Sync
    stamp: Ticks
    rounds: int
    offset_ns: float


class Following:
    """Decides on each frame from the parent."""

    def __init__(self, node: Node, route: Route, steering: Steering, watch: Watch) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._watch = watch
        self._held: _Held | None = None

    def on_parent(self, parent: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """Follow a frame that our own clock predicts; weigh any other."""
        node, steering = self._node, self._steering
        if node.address in (sync.parent, sync.root):
            self._route.starved = True  # Its time is our own, come round again.
            return
        if not node.settings.defence:
            self.follow(parent, sync, stamp, limited=False)
            return
        rounds = steering.holdover_rounds()
        sudden = parent.link is not None and parent.link.breaks_the_calm(stamp, sync.stamp)
        if not sudden and self._surprise(parent, rounds) <= 1 and node.trusts(parent):
            self.follow(parent, sync, stamp, limited=True)
        elif not sync.knock:
            self._weigh(_Held(parent, sync, stamp, rounds, parent.offset_ns), sudden)

    def follow(self, parent: Neighbour, sync: Sync, stamp: Ticks, *, limited: bool) -> None:
        """Correct the clock by this frame, and continue its path."""
        node = self._node
        self._held = None
        parent.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        parent.agreed_at = node.beat
        if parent.link is not None and parent.link.surprised:
            node.be_alert()
        self._steering.follow(parent, limited=limited)
        self._route.extend(parent, sync)

    def _weigh(self, frame: _Held, sudden: bool) -> None:
        node, watch, parent = self._node, self._watch, frame.parent
        before, self._held = self._held, frame
        node.be_alert()
        off = abs(frame.offset_ns) > self._steering.tolerance_ns()
        growth = _growth(before, frame) if off and before is not None else None
        if growth is not None and before is not None and not watch.we_are_outvoted(parent):
            shape_is_clear = before.rounds > 1
            if shape_is_clear and growth > _HEAT_GROWTH and not parent.caught:
                if self._surprise(parent, frame.rounds) < 3:
                    self._accept(frame)
                    return
            elif sudden and frame.sync.settled and (shape_is_clear or abs(growth) < _STEP_GROWTH):
                watch.catch(parent, "jump")
                return
        if not off and frame.rounds > 2 and node.trusts(parent):
            self.follow(parent, frame.sync, frame.stamp, limited=True)
            return
        self._ask_witnesses(frame, all_have_spoken=False)
        idle_ns, _ = node.schedule.idle(node.schedule.round_at(node.time_ns()))
        # In the round of the surprise, nobody has yet been woken to bear witness.
        node.call_at(idle_ns, partial(self._ask_witnesses, frame, all_have_spoken=frame.rounds > 1))

    def _ask_witnesses(self, frame: _Held, *, all_have_spoken: bool) -> None:
        watch, parent = self._watch, frame.parent
        if frame is not self._held or parent is not self._route.parent:
            return
        if not self._node.trusts(parent) and abs(frame.offset_ns) < self._steering.tolerance_ns():
            return
        if watch.we_are_outvoted(parent) or (
            self._surprise(parent, frame.rounds) < 2
            and watch.heat_explains(parent, all_have_spoken=all_have_spoken)
        ):
            self._accept(frame)

    def _accept(self, frame: _Held) -> None:
        self._watch.pardon(frame.parent)
        if self._node.trusts(frame.parent):
            self.follow(frame.parent, frame.sync, frame.stamp, limited=False)

    def _surprise(self, parent: Neighbour, rounds: int) -> float:
        """The parent's offset, in units of what a correct parent's could be."""
        steering = self._steering
        offset_ns = min(abs(parent.offset_ns - steering.backlog_ns), abs(parent.offset_ns))
        return offset_ns / min(steering.gate_ns(rounds), steering.reach_ns())


def _growth(before: _Held, frame: _Held) -> float | None:
    if before.parent is not frame.parent or before.rounds >= frame.rounds or not before.offset_ns:
        return None
    latest = (frame.offset_ns - before.offset_ns) / (frame.rounds - before.rounds)
    return latest / (before.offset_ns / before.rounds)
