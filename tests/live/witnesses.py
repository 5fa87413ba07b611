"""Protocols that put what they hear into the event log."""

from typing import Annotated

from csyncd.protocols.api import Status
from csyncd.protocols.beacon import Beacon
from csyncd.protocols.csync import CSync, messages
from csyncd.protocols.messages import Bits, TimeMessage
from csyncd.units import MS, SECOND, ticks_in

ROLES = {1: "member", 2: "head", 3: "bridge", 4: "bridge_head"}
CENTER = 4
PERIOD_NS = SECOND // 2


class Tagged(TimeMessage):
    kind = 1
    tag: Annotated[int, Bits(32)]


class Witness(Beacon):
    """Sends in slots, with no channel check, so that both runtimes carry the very same frames."""

    messages = (Tagged,)

    def start(self):
        self._boot = self.host.now()
        self.host.keep_listening(True)
        self._send_after(self._boot + ticks_in(100 * MS * self.host.address))

    def _send_after(self, slot):
        tag, following = self.host.random.getrandbits(32), slot + ticks_in(PERIOD_NS)
        if slot > self.host.now():
            self.host.send(lambda stamp: Tagged(time_ns=self.read(stamp), tag=tag), slot)
        self.host.set_timer(slot + ticks_in(50 * MS), lambda: self._send_after(following))

    def on_frame(self, sender, message, stamp, rssi_dbm):
        self.host.report("heard", tag=message.tag, offset_ns=message.time_ns - self.read(stamp))

    def status(self):
        return Status(synced=True, role=ROLES[self.host.address], center=CENTER)


class CSyncWitness(CSync):
    """Tells the forgeries that reach it. In a chain, no correct node sends any such frame."""

    def on_frame(self, sender, message, stamp, rssi_dbm):
        kind = None
        if isinstance(message, messages.ElectionRevelation) and message.degree > 2:
            kind = "fake_degree"
        elif isinstance(message, messages.ConnectionRevelation):
            kind = "fake_bridge" if set(message.heads) - {sender - 1, sender + 1} else None
        elif isinstance(message, TimeMessage) and self.status().synced:
            is_off = 9 * MS < message.time_ns - self.read(stamp) < 11 * MS
            forgeries = {messages.Agreement: "false_alarm", messages.Sync: "fake_partition"}
            kind = forgeries.get(type(message)) if is_off else None
        if kind:
            self.host.report("forgery", kind=kind, sender=sender)
        super().on_frame(sender, message, stamp, rssi_dbm)
