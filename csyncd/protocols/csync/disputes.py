"""A neighbour's time is far from ours: did it move, or did we?

A calm node stays by its anchor. It follows its parent away only as gently as the weather could
make it, and holds over at anything quicker. It then gives in to a majority of its neighbours.
Nodes that heat up together can outnumber the rest, so it also gives in to the shape of heat.
"""

from typing import Final

from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.trail import Trail
from csyncd.protocols.csync.witnesses import Poll, Witnesses

_WARY_ROUNDS: Final = 4
"""By then a liar's parent has disowned it, or we have found another path."""
_OVERDUE_ROUNDS: Final = 6

# Gaps, in bands.
_NOISE: Final = 0.55
_UNFIT: Final = 1.5
_WIDE: Final = 2.0
"""Short of this there is time to wait for witnesses."""
_GRAVE: Final = 3.0
"""Short of this a node stays with a sound parent, whatever the others say."""
_LARGEST: Final = 4.5
"""Past this, only a majority moves a node."""

# The odds of heat that are enough.
_ODDS_ALONE: Final = 6.5
_ODDS_IF_BACKED: Final = 2.5
_ODDS_IF_UNOPPOSED: Final = -4.0
_ODDS_IF_OUTVOTED: Final = -15.0
_ODDS_OF_A_JUMP: Final = -70.0


class Disputes:
    """Judges a neighbour's latest beacon by the anchor, the witnesses and the trail."""

    def __init__(self, node: Node, route: Route, steering: Steering, witnesses: Witnesses) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._anchor = steering.anchor
        self._witnesses = witnesses
        self.trail = Trail(node, route, steering)
        self._since = NEVER
        self._sure_at = self._fresh_at = NEVER
        """When the parent that we followed last was."""

    @property
    def with_parent(self) -> bool:
        """Whether the parent's latest frame was held back."""
        return self._since != NEVER

    @property
    def in_need(self) -> bool:
        """Whether nothing confirms our own time: neither a parent, nor being a long-time root."""
        route = self._route
        if route.parent is None:
            return not route.is_established
        doubting = route.parent.beacon is not None and route.parent.beacon.doubting
        return self.with_parent or doubting or route.starved or route.is_behind

    def note_followed(self, parent: Neighbour, beacon: Beacon) -> None:
        """Its time is ours, which ends a dispute."""
        doubting = beacon.doubting
        if not (doubting or beacon.starved):
            self._sure_at = self._node.beat
            if beacon.fresh or beacon.cost == 0:
                self._fresh_at = self._sure_at
        self._since = NEVER
        self.trail.add_followed(parent, telling=not doubting)

    def note_disputed(self, neighbour: Neighbour) -> None:
        """Its time is not ours."""
        if neighbour is self._route.parent and not self.with_parent:
            self._since = self._node.beat
        self.trail.add_disputed(neighbour)

    def poll(self, neighbour: Neighbour) -> Poll:
        """The witnesses, since the dispute began."""
        beat = self._node.beat
        wary = self._anchor.line is not None and beat - self._sure_at <= _WARY_ROUNDS
        since = self._since if self.with_parent else beat
        return self._witnesses.poll(neighbour, since=since, wary=wary)

    def may_follow(self, parent: Neighbour, beacon: Beacon) -> bool:
        """Whether the parent needs no further evidence."""
        steering, held = self._steering, self._since != NEVER
        if self._anchor.is_near(parent, 1.0 if held else _NOISE):
            return True
        if beacon.displaced and beacon.is_sure:
            # It has found that the weather is changing, and may be making up for a holdover.
            owed = abs(steering.gap_ns(parent)) < steering.gate_ns(self._node.beat - self._fresh_at)
            if (owed or self._route.is_long) and self._bands(parent) < _LARGEST:
                return True
        if self._node.displaced and beacon.doubting:
            return self._bands(parent) < _NOISE or self._anchor.is_towards(parent)
        if not self._anchor.is_calm:
            return steering.is_in_gate(parent)
        return not (held or beacon.doubting) and self.trail.could_be_weather(parent)

    def may_adopt(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether the time of a better parent is close enough."""
        node, route, steering, anchor = self._node, self._route, self._steering, self._anchor
        if anchor.is_calm:
            return anchor.is_near(neighbour, _NOISE if beacon.displaced else 1.0)
        gap_ns = abs(steering.gap_ns(neighbour))
        if gap_ns <= route.tolerance_ns:
            return True
        if beacon.base == route.base and not route.starved:
            return False
        if anchor.line is not None:
            return anchor.is_towards(neighbour)
        if node.beat < node.young_until and not node.warm:
            return gap_ns <= steering.reach_ns()
        return beacon.is_sure and steering.is_in_gate(neighbour) and self._bands(neighbour) <= _WIDE

    def others_go_along(self, parent: Neighbour) -> bool:
        """Whether a gap that was a close call has been taken for weather by the nodes around us."""
        poll = self.poll(parent)
        if not poll.followers or poll.fed_opposers or not self._node.trusts(parent):
            return False
        return self._bands(parent) < _GRAVE and self.trail.odds(parent) > _ODDS_IF_OUTVOTED

    def is_unfit_root(self, root: Neighbour) -> bool:
        """Whether it has moved, by heat or by a lie, further than the others will follow."""
        if not self.poll(root).refused:
            return False
        return self._bands(root) > _UNFIT or self.trail.odds(root) < _ODDS_IF_UNOPPOSED

    def heat_displaced_us(self) -> bool:
        """Whether what drew us away from the anchor looks like heat."""
        return self._node.displaced and self.trail.odds() > _ODDS_IF_BACKED

    def we_have_moved(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether it tells the right time, by all that we know now."""
        grave = self._bands(neighbour) > _GRAVE and self._node.settled
        if not (self.in_need or self._route.parent is None or grave):
            return False
        poll = self.poll(neighbour)
        if not poll.backers or (beacon.doubting and poll.fed_opposers):
            return False
        if self._anchor.line is None:
            return poll.carried
        if poll.carried and self._a_crystal_could_do_it(neighbour):
            return True
        if self._undoes_a_jump(neighbour, beacon):
            return True
        if self._bands(neighbour) > _LARGEST and poll.backers < poll.voters:
            return False
        stepped = neighbour is self._route.parent and beacon.displaced and not beacon.settled
        if stepped and beacon.is_sure and poll.backers >= 2:
            return True
        credible = not (neighbour.caught or beacon.doubting) and beacon.base >= self._route.base
        cut_off = self.in_need and not poll.fed_opposers and self._anchor.is_calm
        return credible and cut_off and self._shape_outweighs(neighbour, beacon, poll)

    def _a_crystal_could_do_it(self, neighbour: Neighbour) -> bool:
        """Lost frames can make liars seem the majority, so a jump has to wait for a long one."""
        trail = self.trail
        if trail.is_widening(neighbour) or trail.times_disputed(neighbour) >= _OVERDUE_ROUNDS:
            return True
        return self._bands(neighbour) < _WIDE and trail.odds(neighbour) > _ODDS_IF_OUTVOTED

    def _undoes_a_jump(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether it is at the anchor that we left in one go, after a parent that we have lost."""
        if not (self._node.displaced and self.in_need and beacon.is_sure):
            return False
        return self._anchor.is_near(neighbour, _NOISE) and self.trail.odds() < _ODDS_IF_OUTVOTED

    def _shape_outweighs(self, neighbour: Neighbour, beacon: Beacon, poll: Poll) -> bool:
        odds = self.trail.odds(neighbour)
        best = self.trail.best_odds(neighbour, odds)
        if poll.backers == poll.voters and odds > _ODDS_IF_UNOPPOSED:
            return True
        if odds < _ODDS_OF_A_JUMP or self._bands(neighbour) <= _WIDE:
            return False
        if poll.backers >= max(poll.opposers, 2):
            return best > _ODDS_IF_BACKED
        # A root that our neighbours refuse is better replaced than followed.
        return best > _ODDS_ALONE and not (beacon.cost == 0 and poll.refused)

    def _bands(self, neighbour: Neighbour) -> float:
        return abs(self._steering.gap_ns(neighbour)) / self._route.band_ns
