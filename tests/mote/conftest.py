"""A few motes on one queue, under a protocol that only takes notes."""

from collections.abc import Callable
from typing import Any

import pytest

from csyncd.mote.air import Transmission
from csyncd.mote.events import EventQueue
from csyncd.mote.mote import Mote
from csyncd.mote.security import network_key
from csyncd.mote.settings import MoteSettings
from csyncd.protocols.api import ProtocolSettings, Status, SyncProtocol
from csyncd.protocols.messages import Message, TimeMessage
from csyncd.sim.medium import Medium
from csyncd.units import SECOND, LogicalNs, Ticks


class Stamp(TimeMessage):
    kind = 1


class Probe(SyncProtocol[ProtocolSettings]):
    messages = (Stamp,)

    def start(self) -> None:
        self.heard: list[tuple[int, int]] = []
        self.stamps: list[int] = []

    def on_frame(self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float) -> None:
        self.heard.append((sender, stamp))

    def read(self, ticks: Ticks) -> LogicalNs:
        return LogicalNs(ticks)

    def status(self) -> Status:
        return Status(synced=False)

    def send(self, at: int | None = None) -> None:
        def compose(stamp: Ticks) -> Message:
            self.stamps.append(stamp)
            return Stamp(time_ns=stamp)

        self.host.send(compose, None if at is None else Ticks(at))


class Rig:
    """`links` maps (sender, receiver) to an RSSI. Clocks are perfect unless `clock` is given."""

    def __init__(
        self, links: dict[tuple[int, int], float], history_ns: int = 0, **settings: Any
    ) -> None:
        settings.setdefault("clock", {"drift_ppm": 0, "walk_ppm": 0, "dco_error": 0, "jitter": 0})
        self.queue = EventQueue()
        self.medium = Medium(self.queue)
        self.air: list[Transmission] = []
        self.events: list[str] = []
        self.motes: dict[int, Mote] = {}
        self.probes: dict[int, Probe] = {}
        for address in sorted({node for link in links for node in link}):
            self.motes[address] = Mote(
                address,
                MoteSettings.model_validate(settings),
                network_key(1),
                self.queue,
                transmit=self._transmit,
                report=lambda _ns, _node, event, _details: self.events.append(event),
                history_ns=history_ns,
            )
            self.boot(address)
        for (sender, receiver), rssi_dbm in links.items():
            self.medium.connect(sender, self.motes[receiver], 1.0, rssi_dbm)

    def boot(self, address: int) -> None:
        self.motes[address].boot(lambda host: Probe(host, ProtocolSettings()))
        self.probes[address] = self.motes[address].host.protocol

    def run(self, seconds: float) -> None:
        self.queue.run_until(self.queue.now_ns + round(seconds * SECOND))

    def senders_heard_by(self, address: int) -> list[int]:
        return [sender for sender, _ in self.probes[address].heard]

    def _transmit(self, transmission: Transmission) -> None:
        self.air.append(transmission)
        self.medium.transmit(transmission)


@pytest.fixture
def make_rig() -> Callable[..., Rig]:
    return Rig


@pytest.fixture
def pair() -> Rig:
    """Node 1 and node 2, in range of each other. Only 2 is listening."""
    rig = Rig({(1, 2): -60, (2, 1): -60})
    rig.probes[2].host.keep_listening(True)
    return rig
