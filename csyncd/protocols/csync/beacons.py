"""Writing this node's beacons, and filing those of others."""

from typing import Any

from csyncd.protocols.csync.messages import STAMP_BITS, Beacon
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.units import Ticks


def is_relay(route: Route) -> bool:
    """Heads serve their clusters in every round. A root that nobody follows does not claim to."""
    return route.has_children or (route.is_head and not route.is_alone)


def beacon_fields(node: Node, route: Route, stamp: Ticks) -> dict[str, Any]:
    """The fields that `Hello` and `Sync` fill in alike."""
    return {
        "time_ns": round(node.clock.at(stamp)),
        "stamp": stamp % (1 << STAMP_BITS),
        "rate_ppb": round(node.clock.rate * 1e9),
        "standing": route.base[0],
        "root": route.base[1],
        "pulse": route.next_pulse(),
        "cost": route.cost,
        "parent": node.address if route.parent is None else route.parent.address,
        "center": route.center,
        "hops": route.hops,
        "relay": is_relay(route),
        "starved": route.admits_starvation,
        "doubting": node.doubting_until >= node.beat,
        "displaced": node.displaced or node.warm or node.caught_up_at >= node.beat - 1,
        "settled": node.settled,
    }


def file_beacon(node: Node, neighbour: Neighbour, beacon: Beacon, stamp: Ticks) -> None:
    """Remember what a neighbour says of itself. Its time is measured here, but not yet believed."""
    before = neighbour.beacon
    if before is not None and before.parent != beacon.parent:
        neighbour.former_parent = before.parent
    if before is None or before.root != beacon.root:
        neighbour.base_since, neighbour.stepped_there = node.beat, not beacon.settled
    recent = node.beat - neighbour.beacon_at <= QUIET_EVERY
    neighbour.offset_before_ns = neighbour.offset_ns if recent else 0.0
    neighbour.beacon = beacon
    neighbour.beacon_at = node.beat
    neighbour.stamp = stamp
    neighbour.slot = beacon.slot
    neighbour.relays = beacon.relay or beacon.head
    neighbour.offset_ns = beacon.time_ns - node.clock.at(stamp)


def children(node: Node) -> list[Neighbour]:
    """The neighbours that take their time from us."""
    return [
        each
        for each in node.neighbours
        if each.beacon is not None
        and each.beacon.parent == node.address
        and each.alive
        and each.address not in node.blacklist
    ]
