"""Word that a child's time is not its parent's, carried a few hops in the nodes' beacons."""

from typing import Final

from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.neighbours import NEVER, TAINT_BEATS
from csyncd.protocols.csync.node import Node

_REPEAT_BEATS: Final = 4
_PER_FRAME: Final = 4
_REMEMBERED: Final = 16


class Accusations:
    """What this node says, repeats and has heard. An accusation is a warning, never a proof."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._spoken: dict[tuple[int, int], int] = {}
        self._heard: dict[int, int] = {}

    @staticmethod
    def pairs(beacon: Beacon) -> list[tuple[int, int]]:
        """The parent and the child of each accusation in a beacon."""
        listed = beacon.accusations[: 2 * _PER_FRAME]
        return list(zip(listed[::2], listed[1::2], strict=False))

    def for_beacon(self) -> tuple[int, ...]:
        """The pairs for our next frame."""
        if not self._spoken:
            return ()
        beat = self._node.beat
        self._spoken = {pair: at for pair, at in self._spoken.items() if at + TAINT_BEATS > beat}
        live = [pair for pair, at in self._spoken.items() if at + _REPEAT_BEATS >= beat]
        return tuple(address for pair in live[-_PER_FRAME:] for address in pair)

    def make(self, parent: int, child: int) -> None:
        """Say what we saw. It is said for as long as we keep seeing it."""
        if self._spoken.pop((parent, child), None) is None:
            self._node.be_alert()
        self._spoken[parent, child] = self._node.beat
        if len(self._spoken) > _REMEMBERED:
            del self._spoken[next(iter(self._spoken))]

    def repeat(self, parent: int, child: int) -> None:
        """Pass on what we heard, unless it would crowd out what we saw."""
        if len(self._spoken) < _REMEMBERED:
            self.make(parent, child)

    def is_news(self, parent: int, child: int) -> bool:
        """Take note of an accusation, and say whether we have yet to act on it."""
        self._heard.pop(child, None)
        self._heard[child] = self._node.beat
        if len(self._heard) > _REMEMBERED:
            del self._heard[next(iter(self._heard))]
        return (parent, child) not in self._spoken

    def names(self, address: int) -> bool:
        """Whether anyone has accused `address` lately."""
        return self._heard.get(address, NEVER) + TAINT_BEATS >= self._node.beat
