"""Local centers average with each other, though they are out of each other's range.

A relay that hears another region's time passes it inward in its own frames, as a difference from
its own. That takes a round for each hop, so a rate goes with it to carry it forward.
"""

from statistics import fmean
from typing import Any

from csyncd.protocols.csync.clock.logical import Line, clamp
from csyncd.protocols.csync_paper.messages import MAX_OTHERS_NS, MAX_OTHERS_PPB, Sync
from csyncd.protocols.csync_paper.node import Node
from csyncd.units import Ticks


def other_regions(node: Node, center: int) -> list[Line]:
    """The clocks of other regions: as we hear them, or as those that follow us report them."""
    if not node.settings.center_averaging:
        return []
    clocks = []
    for peer in node.peers:
        sync, clock = peer.sync, peer.clock
        if sync is None or clock is None or not peer.is_current:
            continue
        if sync.source != node.host.address:
            if sync.center != center:
                clocks.append(clock)
        elif sync.knows_others:
            clocks.append(reported(clock, sync))
    now = node.host.now()
    return [each for each in clocks if not node.is_faulty(each.at(now) - node.clock.at(now))]


def report_of(others: list[Line], node: Node, stamp: Ticks) -> dict[str, Any]:
    """The fields of a `Sync` that pass the mean of `others` inward."""
    if not others:
        return {"knows_others": False, "others_ns": 0, "others_ppb": 0}
    ahead_ns = fmean([each.at(stamp) for each in others]) - node.clock.at(stamp)
    faster_ppb = (fmean([each.rate for each in others]) - node.clock.rate) * 1e9
    return {
        "knows_others": True,
        "others_ns": round(clamp(ahead_ns, MAX_OTHERS_NS)),
        "others_ppb": round(clamp(faster_ppb, MAX_OTHERS_PPB)),
    }


def reported(sender: Line, sync: Sync) -> Line:
    """The clock that `report_of` put into a frame."""
    return Line(sender.ticks, sender.ns + sync.others_ns, sender.rate + sync.others_ppb * 1e-9)
