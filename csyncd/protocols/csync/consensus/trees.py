"""What a node remembers of trees other than its own, to tell a merge from a replay (rule 4)."""

from collections.abc import Callable
from math import inf
from typing import Final

from csyncd.protocols.csync.consensus.path import PULSE_NS, Path, Tree, pulse_of, pulses_ahead
from csyncd.protocols.csync.consensus.peers import Peer
from csyncd.units import NS_PER_TICK

_KEPT: Final = 4


class OtherTrees:
    """Those that we have left, and those that a root's neighbours are in."""

    def __init__(self) -> None:
        self._left: dict[Tree, tuple[int, float]] = {}
        """Each with the pulse that was then due, and when we left."""
        self._first_shown: dict[Peer, Path] = {}
        self.orphaned_at = -inf
        """The last pulse of a root that stopped. All its successors kept its time until then."""

    def leave(self, ours: Path, pulse_at: float, now: float) -> None:
        """Pulses that missed us may still be about, so only later ones show that it lives."""
        missed = pulse_of((now - pulse_at) * NS_PER_TICK)
        self._left = dict([*self._left.items()][-_KEPT:])
        self._left[ours.tree] = (ours.pulse + missed, now)
        self._first_shown.clear()

    def parted_at(self, tree: Tree) -> float:
        """When we last kept the same time as `tree`, if we may ever have."""
        return self._left[tree][1] if tree in self._left else self.orphaned_at

    def is_remnant(self, path: Path) -> bool:
        """Whether `path` is in a tree that we left, with no pulse from after that."""
        return path.tree in self._left and pulses_ahead(path.pulse, self._left[path.tree][0]) <= 0

    def note_stay(self, peer: Peer, path: Path) -> float:
        """File a neighbour's path. Returns the ticks for which its tree has shown fresh pulses."""
        first = self._first_shown.get(peer)
        if first is None or first.tree != path.tree:
            self._first_shown[peer] = first = path
        return pulses_ahead(path.pulse, first.pulse) * PULSE_NS / NS_PER_TICK

    def keep_stays(self, is_apart: Callable[[Peer], bool]) -> None:
        """Forget the neighbours that have joined us, or gone."""
        if self._first_shown:
            self._first_shown = {
                each: path for each, path in self._first_shown.items() if is_apart(each)
            }
