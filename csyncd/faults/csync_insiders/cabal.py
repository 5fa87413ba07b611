"""Insiders that vouch for each other, which no rule of C-sync claims to withstand."""

from collections import deque
from functools import partial
from types import SimpleNamespace
from typing import Any, Final, Literal, cast

from pydantic import Field

from csyncd.faults.csync_insiders.base import Insider, Wave
from csyncd.faults.csync_insiders.papers import BeaconT, Clients, showing, told_by
from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.link import STAMP_BITS
from csyncd.protocols.csync.clock.logical import MAX_RATE, Line, clamp
from csyncd.protocols.csync.consensus.path import MAX_DEPTH, Path, pulse_of
from csyncd.protocols.csync.consensus.peers import Told
from csyncd.protocols.csync.consensus.schedule import QUIET_SLOT, is_quiet_turn
from csyncd.protocols.csync.messages import (
    TAG_BITS,
    TERM_BITS,
    TIME_RANGE_NS,
    TIME_STEP_NS,
    Beacon,
    Knock,
    Notice,
    Presence,
    Sync,
)
from csyncd.protocols.csync.trust.vouchers import COVERED_ROUNDS, Voucher, cover_of, grant
from csyncd.protocols.messages import Message
from csyncd.units import HOUR, MINUTE, MS, SECOND, US, YEAR, Ticks

_TERMS: Final = 1 << TERM_BITS
_EPOCHS_NS: Final = {
    "earliest": -HOUR + MINUTE,
    "latest": 8 * YEAR - 2 * MINUTE,
    "brink": TIME_RANGE_NS - 2 * MINUTE,
}
"""The first and the last time that a node steps to, and the last that a frame holds."""
_PLANNED_NS: Final = 1_100 * MS
"""A little over a beat."""


class _CabalSettings(Wave):
    size_us: float = Field(default=0, ge=-2_000, le=2_000)
    rate_ppm: float = Field(default=0, ge=-1_000, le=1_000)
    jump_ms: float = Field(default=0, ge=-30_000, le=30_000)
    """Added as each cycle begins."""
    epoch: Literal["now", "earliest", "latest", "brink"] = "now"
    root: Literal["real", "own", "neighbour"] = "real"
    term: Literal["real", "earlier", "later", "opposite", "zero", "last"] = "real"
    """An earlier or a later one moves on in each cycle."""
    depth: Literal["real", "least", "most"] = "real"
    pulse_s: float = Field(default=0, ge=-18_000, le=18_000)
    """How far ahead of their time the pulse is."""
    reference: bool = False


class Cabal(Insider):
    """Against every rule: each node of the fault signs whatever another one says.

    They keep a schedule of their own on a false clock, and knock so that it is heard. A node with
    no accomplice in range follows the protocol.
    """

    settings_model = _CabalSettings
    colludes = True

    def begin(self) -> None:
        self._base: Line | None = None
        self._told: deque[Told] = deque(maxlen=COVERED_ROUNDS)
        self._planned: set[int] = set()
        self._serial = 0
        super().begin()
        self._clients = Clients(self.host, self.schedule)

    def on_beat(self) -> None:
        route, clock, now = self.inside.route, self.inside.steering.clock, self.host.now()
        is_ready = route.synced or self.settings.root == "own"
        near = self.plot.accomplices.intersection(each.address for each in self.inside.peers)
        if self._base is None and is_ready and (near := near - {self.host.address}):
            self._signer = min(near)
            self._base = Line(now, clock.at(now), clock.rate)
            self._tree, self._depth, self._slot = route.tree, route.depth, route.slot
        if self._base is not None:
            self._clock = self._false_clock(self._base, now)
            self._plan(now)
            self.knock_everywhere(lambda _, stamp: self._notice(Knock, stamp))

    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        return None if self._base and isinstance(message, Notice) else message

    def incoming(
        self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float
    ) -> Message | None:
        if isinstance(message, Beacon):
            self._clients.hear(sender, message)
        return message

    def _cycles(self) -> int:
        return 1 + int(self.plot.elapsed_ns() / SECOND // self.settings.cycle_s)

    def _false_clock(self, base: Line, now: Ticks) -> Line:
        settings = self.settings
        start_ns = _EPOCHS_NS.get(settings.epoch, base.ns)
        ramp = Line(base.ticks, start_ns, clamp(base.rate + settings.rate_ppm * 1e-6, MAX_RATE))
        lie_ns = self.wave() * settings.size_us * US + self._cycles() * settings.jump_ms * MS
        return Line(now, ramp.at(now) + lie_ns, ramp.rate)

    def _plan(self, now: Ticks) -> None:
        """The frames of the coming beat. Each keeps the clock that it was planned by."""
        schedule, address, clock = self.schedule, self.host.address, self._clock
        now_ns, earlier = clock.at(now), self._planned
        self._planned = set()
        for round_ in range(schedule.round_at(now_ns) - 1, schedule.round_at(now_ns) + 3):
            frames: dict[int, type[Notice]] = {self._slot: Sync}
            if is_quiet_turn(address, round_):
                frames[QUIET_SLOT] = Presence
            for slot, kind in frames.items():
                if 0 < (cell_ns := schedule.cell(address, round_, slot)) - now_ns < _PLANNED_NS:
                    self._planned.add(cell_ns)
                    if cell_ns not in earlier:
                        compose = partial(self._notice, kind, clock=clock)
                        self.host.send(compose, clock.ticks_at(cell_ns))

    def _path(self, time_ns: int) -> Path:
        settings, address, (term, root) = self.settings, self.host.address, self._tree
        neighbour = next((each.address for each in self.inside.peers), root)
        root = {"own": min(self.plot.accomplices), "neighbour": neighbour}.get(settings.root, root)
        terms = {
            "earlier": term - self._cycles(),
            "later": term + self._cycles(),
            "opposite": term + _TERMS // 2,
            "zero": 0,
            "last": _TERMS - 1,
        }
        depth = {"least": 1, "most": MAX_DEPTH - 1}.get(settings.depth, max(self._depth, 1))
        return Path(
            terms.get(settings.term, term or 1) % _TERMS,
            root,
            pulse_of(time_ns + settings.pulse_s * SECOND),
            0 if root == address else min(depth, MAX_DEPTH),
            settings.reference,
        )

    def _notice(self, kind: type[Notice], stamp: Ticks, clock: Line | None = None) -> Notice | None:
        clock = clock or self._clock
        time_ns = round(clock.at(stamp) / TIME_STEP_NS) * TIME_STEP_NS
        if not self.active or abs(time_ns) >= TIME_RANGE_NS:
            return None
        path = self._path(time_ns)
        fields: dict[str, Any] = {
            "time_ns": time_ns,
            "stamp": stamp % (1 << STAMP_BITS),
            "rate_ppb": round(clock.rate * 1e9),
            "term": path.term,
            "root": path.root,
            "depth": path.depth,
            "parent": self._signer,
            "slot": self._slot,
            "head": True,
            "relay": True,
            "hungry": False,
        }
        if kind is not Sync:
            return kind(**fields)
        self._serial = (self._serial + 1) % Beacon.SERIALS
        fields |= {"serial": self._serial, "center": path.root, "fix": path.reference}
        beacon = Sync(**fields, needed=True, pulse=0, reference=False, cover=0, tag=0, grants=())
        return self._clients.served(self._signed(beacon, path))

    def _signed(self, beacon: BeaconT, path: Path) -> BeaconT:
        """An accomplice need not hear a beacon first, so the voucher covers this very one."""
        address, told = self.host.address, self._told
        told.append(told_by(address, beacon, self.schedule))
        signer = cast(Host, SimpleNamespace(attest=partial(self.attest_as, beacon.parent)))
        tag = grant(signer, address, told, path) % (1 << TAG_BITS)
        voucher = Voucher(beacon.parent, path, cover_of(told).bits, tag, beacon.time_ns)
        return showing(beacon, voucher)
