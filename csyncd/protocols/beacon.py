"""The smallest protocol: broadcast the hardware clock once a period, and adjust nothing."""

from typing import Annotated, Final

from pydantic import Field

from csyncd.protocols.api import ProtocolSettings, Status, SyncProtocol
from csyncd.protocols.messages import Bits, Message, TimeMessage
from csyncd.units import MS, NS_PER_TICK, Duration, LogicalNs, Ticks, ticks_in

_NEVER_SYNCED: Final = Status(synced=False)


class BeaconSettings(ProtocolSettings):
    period: Annotated[Duration, Field(default="1s", ge=10 * MS)]


class Hello(TimeMessage):
    kind = 1
    sequence: Annotated[int, Bits(16)]
    padding: bytes = bytes(19)  # Brings the payload to 30 bytes, as a typical sensor reading.


class Beacon(SyncProtocol[BeaconSettings]):
    settings_model = BeaconSettings
    messages = (Hello,)

    def start(self) -> None:
        self._boot = self.host.now()
        self._period = ticks_in(self.settings.period)
        self._sequence = 0
        self.host.keep_listening(True)
        self._schedule()

    def _schedule(self) -> None:
        # A new moment in every period, so that two hidden senders do not collide for ever.
        offset = int((self._sequence + self.host.random.random()) * self._period)
        self.host.set_timer(Ticks(self._boot + offset), self._broadcast)

    def _broadcast(self) -> None:
        sequence = self._sequence % 2**16
        self.host.send(lambda stamp: Hello(time_ns=self.read(stamp), sequence=sequence))
        self._sequence += 1
        self._schedule()

    def on_frame(self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float) -> None:
        """A real protocol would compare the message's `time_ns` with `self.read(stamp)` here."""

    def read(self, ticks: Ticks) -> LogicalNs:
        return LogicalNs(round((ticks - self._boot) * NS_PER_TICK))

    def status(self) -> Status:
        return _NEVER_SYNCED
