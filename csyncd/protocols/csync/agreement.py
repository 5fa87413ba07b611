"""The paper's Byzantine agreement, which ends within the slot of the frame that failed.

A bridge that saw a wrong frame, or missed too many, sends the right time. Each node that saw the
same relays it, with the bridge as its reference, and accepts at ⌊n/2⌋ + 1 distinct senders.
"""

from dataclasses import dataclass, field
from functools import partial
from statistics import median
from typing import Final, Literal

from csyncd.protocols.csync.clock import clamp
from csyncd.protocols.csync.messages import Agreement
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.units import Ticks

Cause = Literal["lie", "silence"]

_MAX_OPEN: Final = 4


@dataclass
class _Ballot:
    suspect: Neighbour
    cause: Cause
    start_ns: int
    end_ns: int
    reference: int | None = None
    votes: dict[int, float] = field(default_factory=dict)
    """Each sender's time less ours."""
    accepted: bool = False


class Agreements:
    """The agreements that this node takes part in."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._open: dict[int, _Ballot] = {}

    def schedule(self, watched: Neighbour, frame_ns: int) -> None:
        """Schedule an agreement on a frame that is due. The frame's arrival drops it."""
        node = self._node
        beat = node.beat

        def send_unless_heard() -> None:
            if watched.heard_at < beat:
                self.open(watched, "silence", frame_ns)

        start_ns, _ = node.schedule.agreement_window(frame_ns)
        node.call_at(start_ns - node.schedule.slot_ns // 100, send_unless_heard)

    def open(self, suspect: Neighbour, cause: Cause, frame_ns: float) -> None:
        """Stay for the agreement on `suspect`, whose frame of `frame_ns` we saw fail."""
        node = self._node
        start_ns, end_ns = node.schedule.agreement_window(frame_ns)
        if suspect.address in self._open or len(self._open) >= _MAX_OPEN:
            return
        if node.time_ns() >= end_ns:
            return
        ballot = self._open[suspect.address] = _Ballot(suspect, cause, start_ns, end_ns)
        node.listen_between(start_ns, end_ns)
        node.call_at(end_ns + node.schedule.slot_ns // 5, partial(self._close, suspect.address))
        # Without a bridge, as in a single cluster, any witness starts it, a little later.
        lead = 0.0 if node.bridge else 0.3
        if node.bridge or not any(each.bridge and each is not suspect for each in node.neighbours):
            share = lead + 0.25 * node.host.random.random()
            node.call_at(start_ns + share * (end_ns - start_ns), partial(self._begin, ballot))

    def on_vote(self, sender: Neighbour, vote: Agreement, offset_ns: float) -> None:
        """Count a vote if we saw the fault too, and if the vote's time is plausible."""
        node = self._node
        ballot = self._open.get(vote.suspect)
        if ballot is None or sender is ballot.suspect or len(ballot.votes) > MAX_NEIGHBOURS:
            return
        if abs(offset_ns) > self._steering.reach_ns() or not self._may_start(vote.reference):
            return
        ballot.votes[sender.address] = offset_ns
        if ballot.reference is None:
            ballot.reference = vote.reference
            delay_ns = (0.03 + 0.25 * node.host.random.random()) * (ballot.end_ns - ballot.start_ns)
            node.call_at(node.time_ns() + delay_ns, partial(self._vote, ballot))
        if not ballot.accepted and len(ballot.votes) + 1 >= self._quorum(ballot.suspect):
            self._accept(ballot)

    def _may_start(self, address: int) -> bool:
        neighbours = self._node.neighbours
        reference = neighbours.get(address)
        # A reference out of our range was checked by the relay.
        if reference is None or reference.bridge:
            return address not in self._node.blacklist
        return not any(each.bridge and each.address not in self._open for each in neighbours)

    def _quorum(self, suspect: Neighbour) -> int:
        """⌊n/2⌋ + 1 of the suspect's cluster as far as we can hear it, the two of us included."""
        cluster = 2 + sum(
            each.alive and each.beacon is not None and each.beacon.parent == suspect.address
            for each in self._node.neighbours
            if each is not suspect
        )
        return cluster // 2 + 1

    def _begin(self, ballot: _Ballot) -> None:
        if ballot.reference is None:
            ballot.reference = self._node.address
            self._vote(ballot)

    def _vote(self, ballot: _Ballot) -> None:
        node = self._node

        def compose(stamp: Ticks) -> Agreement | None:
            time_ns = round(node.clock.at(stamp))
            if time_ns > ballot.end_ns or ballot.reference is None:
                return None
            suspect = ballot.suspect.address
            return Agreement(time_ns=time_ns, suspect=suspect, reference=ballot.reference)

        node.host.send(compose)

    def _accept(self, ballot: _Ballot) -> None:
        node, suspect = self._node, ballot.suspect
        ballot.accepted = True
        node.host.report(
            "agreement",
            target=suspect.address,
            reference=ballot.reference,
            cause=ballot.cause,
            senders=len(ballot.votes) + 1,
        )
        if suspect is self._route.parent:
            agreed_ns = median([0.0, *ballot.votes.values()])
            node.correct(clamp(agreed_ns, self._route.tolerance_ns / 4), node.clock.rate)
        if ballot.cause == "lie":
            node.add_to_blacklist(suspect.address, by="agreement")

    def _close(self, address: int) -> None:
        del self._open[address]
