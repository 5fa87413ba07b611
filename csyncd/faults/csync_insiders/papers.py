"""Vouchers that an insider handles itself, past the protocol on its mote."""

from collections import defaultdict, deque
from typing import TypeVar

from csyncd.protocols.api import Host
from csyncd.protocols.csync.consensus.path import Path, pulse_of
from csyncd.protocols.csync.consensus.peers import Told
from csyncd.protocols.csync.consensus.schedule import Schedule
from csyncd.protocols.csync.messages import MAX_GRANTS, Beacon, Sync
from csyncd.protocols.csync.trust.vouchers import COVERED_ROUNDS, Voucher, claimed_path, grant

BeaconT = TypeVar("BeaconT", bound=Beacon)


def told_by(sender: int, beacon: Beacon, schedule: Schedule) -> Told:
    cell = schedule.locate(sender, beacon.time_ns) if isinstance(beacon, Sync) else None
    return Told(beacon.serial, beacon.time_ns, cell)


def showing(beacon: BeaconT, voucher: Voucher) -> BeaconT:
    """The beacon with this voucher in place of its own."""
    fields = {"parent": voucher.signer, "cover": voucher.cover, "tag": voucher.tag}
    return beacon.model_copy(update=voucher.path._asdict() | fields)


class Clients:
    """The neighbours that ask an insider for vouchers. It checks nothing of what they say."""

    def __init__(self, host: Host, schedule: Schedule) -> None:
        self._host, self._schedule = host, schedule
        self._told: dict[int, deque[Told]] = defaultdict(lambda: deque(maxlen=Beacon.SERIALS))
        self._latest: dict[int, Beacon] = {}

    def hear(self, sender: int, beacon: Beacon) -> None:
        self._told[sender].append(told_by(sender, beacon, self._schedule))
        self._latest.pop(sender, None)
        if beacon.parent == self._host.address:
            self._latest[sender] = beacon

    def served(self, beacon: BeaconT, lag: int = 0) -> BeaconT:
        """Our beacon with grants on its own path, for all but each client's last `lag` beacons."""
        grants = []
        for client, theirs in list(self._latest.items())[-MAX_GRANTS:]:
            told = list(self._told[client])
            if not (told := told[: max(len(told) - lag, 0)][-COVERED_ROUNDS:]):
                continue
            path = claimed_path(beacon).below()
            if theirs.root == client:
                path = Path(theirs.term, client, pulse_of(told[-1].time_ns), 0, theirs.reference)
            grants.append(grant(self._host, client, told, path))
        return beacon.model_copy(update={"grants": tuple(grants), "needed": True})
