"""Lone insiders that misuse the vouchers of correct nodes."""

from typing import Final

from pydantic import Field

from csyncd.faults.attack import AttackSettings
from csyncd.faults.csync_insiders.base import Insider, Wave, shifted
from csyncd.faults.csync_insiders.papers import Clients, showing, told_by
from csyncd.protocols.csync.consensus.path import Path
from csyncd.protocols.csync.messages import Beacon, Notice
from csyncd.protocols.csync.trust.vouchers import Vouchers, claimed_path
from csyncd.protocols.messages import Message
from csyncd.units import SECOND, US, Ticks

_MOST_US: Final = 240
"""A voucher covers no beacon that is much further from its cell."""


class _Broker(Insider):
    """Makes its grants itself."""

    def begin(self) -> None:
        super().begin()
        self.clients = Clients(self.host, self.schedule)

    def incoming(
        self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float
    ) -> Message | None:
        if isinstance(message, Beacon):
            self.clients.hear(sender, message)
            self.on_beacon(sender, message)
        return message

    def on_beacon(self, sender: int, beacon: Beacon) -> None:
        """A neighbour's, which may hold a grant."""

    def new_vouchers(self) -> Vouchers:
        return Vouchers(self.host, self.schedule.period_ns, self.schedule.period_ns)


class _MiserSettings(Wave):
    lag: int = Field(default=4, ge=1, le=6)


class Miser(_Broker):
    """Against rules 1 and 3: vouches for a child or a root, but only for its older beacons."""

    settings_model = _MiserSettings

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        if isinstance(message, Beacon) and self.is_on():
            return self.clients.served(message, self.settings.lag)
        return message


class _RampSettings(AttackSettings):
    rate_ppm: float = Field(default=1, ge=0.2, le=4)
    backwards: bool = False


class _Ramp(_Broker):
    """Its lie grows steadily, from when it is first in a place to tell it."""

    _since_ns: int | None = None

    def lie_ns(self) -> float:
        if self._since_ns is None:
            self._since_ns = self.plot.elapsed_ns()
        grown_us = (self.plot.elapsed_ns() - self._since_ns) / SECOND * self.settings.rate_ppm
        return float(min(grown_us, _MOST_US) * (-US if self.settings.backwards else US))


class Janus(_Ramp):
    """Against rule 3: as the root, leads two halves of its neighbours apart.

    Each half has a witness of its own, which compares the root only with what the root told it.
    """

    settings_model = _RampSettings

    def begin(self) -> None:
        super().begin()
        self._faces = (self.new_vouchers(), self.new_vouchers())
        self._halves: tuple[list[int], ...] = ()

    def on_beat(self) -> None:
        route = self.inside.route
        if route.path is None and (witness := next(iter(self.inside.peers), None)):
            route.claim, route.parent = 1, witness  # In the boot, the earliest term wins.

    def on_beacon(self, sender: int, beacon: Beacon) -> None:
        path = Path(*self.inside.route.tree, 0, 0, reference=False)
        for face, half in zip(self._faces, self._halves, strict=False):
            if sender in half:
                face.collect(sender, beacon.grants, [path])

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        route = self.inside.route
        if not self._halves and route.claim and route.synced and len(route.children) > 1:
            children = [each.address for each in route.children]
            self._halves = (children[::2], children[1::2])
            self.trust_all_tags()  # Or the protocol inside would miss its own voucher, and resign.
        if not self._halves or not isinstance(message, Notice):
            return message
        return self.aim(self._halves[0], *(self._face(side, message) for side in (0, 1)))

    def _face(self, side: int, notice: Notice) -> Notice:
        face = self._faces[side]
        lie = shifted(notice, self.lie_ns() * (2 * side - 1))
        lie = lie.model_copy(update={"parent": self._halves[side][0]})
        if not isinstance(lie, Beacon):
            return lie
        face.note_sent(told_by(self.host.address, lie, self.schedule))
        if voucher := face.held(lie.time_ns):
            return self.clients.served(showing(lie, voucher))
        return lie.model_copy(update={"cover": 0})


class _LoopSettings(_RampSettings):
    honest_every: int = Field(default=4, ge=2, le=8)


class Loop(_Ramp):
    """Against rules 1 and 2: has its own child vouch for it, by the clock that it gave that child.

    Its real parent hears the truth. Now and then it shows that one's voucher, for the fresh pulse.
    """

    settings_model = _LoopSettings

    def begin(self) -> None:
        super().begin()
        self._face = self.new_vouchers()
        self._dupe: int | None = None
        self._beacons = 0

    def on_beacon(self, sender: int, beacon: Beacon) -> None:
        if sender == self._dupe:
            self._face.collect(sender, beacon.grants, [claimed_path(beacon).below()])

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        route = self.inside.route
        children = [each for each in route.children if each is not route.parent]
        if self._dupe is None and children and route.synced and route.depth:
            self._dupe = max(children, key=lambda each: each.notice.relay).address
        if self._dupe is None or not isinstance(message, Notice):
            return message
        honest = shifted(message, self.lie_ns())
        lie = honest.model_copy(update={"parent": self._dupe})
        if isinstance(lie, Beacon) and isinstance(honest, Beacon):
            self._beacons += 1
            self._face.note_sent(told_by(self.host.address, lie, self.schedule))
            voucher = self._face.held(lie.time_ns)
            if self._beacons % self.settings.honest_every == 0:
                lie = honest
            elif voucher:
                lie = showing(lie, voucher)
            lie = self.clients.served(lie)
        return self.aim([message.parent], message, lie)
