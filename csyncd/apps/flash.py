"""The example: nodes timestamp the same event, and compare what they noted.

One node gives a flash now and then: a frame, which reaches all its neighbours at one instant.
Each notes the network's time of it and tells its own neighbours, who log the difference.
"""

from typing import Annotated

from pydantic import Field

from csyncd.apps import Application, AppSettings, Reading
from csyncd.protocols.messages import Bits, Message
from csyncd.units import SECOND, Duration

Number = Annotated[int, Bits(32)]


class Flash(Message):
    kind = 240
    number: Number


class Sighting(Message):
    kind = 241
    number: Number
    seen_ns: Annotated[int, Bits(60, signed=True)]


class WitnessSettings(AppSettings):
    source: int = Field(default=1, ge=0)
    """The address of the node that flashes."""
    every: Duration = Field(default="10s", ge=SECOND)  # type: ignore[assignment]


class Witness(Application[WitnessSettings]):
    settings_model = WitnessSettings
    messages = (Flash, Sighting)

    last: Sighting | None = None

    def start(self) -> None:
        if self.node.address == self.settings.source:
            self.flash()
        else:
            self.node.listen(True)

    def flash(self) -> None:
        number = self.node.now().time_ns // self.settings.every
        self.node.send(Flash(number=number % 2**32))
        self.node.set_timer((number + 1) * self.settings.every, self.flash)

    def on_message(self, sender: int, message: Message, began: Reading) -> None:
        if isinstance(message, Flash):
            self.node.report("flash", number=message.number, **began._asdict())
            self.last = Sighting(number=message.number, seen_ns=began.time_ns)
            self.node.send(self.last)
        elif isinstance(message, Sighting) and self.last and self.last.number == message.number:
            apart_ns = message.seen_ns - self.last.seen_ns
            self.node.report("compared", number=message.number, target=sender, apart_ns=apart_ns)
