"""Costs steer time along heads and bridge heads, and over weak links only as a last resort."""

from typing import Final

from csyncd.protocols.csync.messages import MAX_COST, Beacon
from csyncd.protocols.csync.neighbours import GOOD_QUALITY, Neighbour
from csyncd.protocols.csync.node import Node

_BACKBONE_COST: Final = 4
_RELAY_COST: Final = 5
_BRIDGE_COST: Final = 7
_HEADLESS_COST: Final = 11
_UNPROVEN_COST: Final = 30
_RESTLESS_COST: Final = 16
_DOUBTED_COST: Final = 60


def cost_through(node: Node, neighbour: Neighbour, beacon: Beacon) -> int:
    """What our cost would be with `neighbour` as the parent."""
    if neighbour.head:
        cost = _BACKBONE_COST
    elif not node.elected:
        cost = _HEADLESS_COST
    elif neighbour.bridge_head:
        cost = _BACKBONE_COST
    else:
        cost = _RELAY_COST if beacon.relay else _BRIDGE_COST
    quality = neighbour.quality
    if quality < GOOD_QUALITY:
        cost += int(12 * ((GOOD_QUALITY / quality) ** 2 - 1))
    if neighbour.link is not None and neighbour.link.is_restless and not node.warm:
        cost += _RESTLESS_COST
    if not neighbour.hears_us:
        cost += _UNPROVEN_COST
    if neighbour.doubted_until >= node.beat:
        cost += _DOUBTED_COST
    return min(beacon.cost + cost, MAX_COST)
