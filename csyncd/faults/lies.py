"""The misbehaviours that work on any protocol."""

from typing import Any, Final

from csyncd.faults import spec
from csyncd.faults.behaviour import Behaviour, FaultT
from csyncd.protocols.messages import Message, TimeMessage
from csyncd.units import SECOND, Ticks

OUTLIER_HOLDS_NS: Final = SECOND
"""Liars that send within one such span draw the same outlier."""

INTERMITTENT_CYCLE_NS: Final = 20 * SECOND
"""Several rounds, so that the silences are outages and not just more loss."""


class _WrongTime(Behaviour[FaultT]):
    def offset_ns(self) -> int:
        raise NotImplementedError

    def outgoing(self, message: Message, stamp: Ticks) -> Message:
        return message.shifted(self.offset_ns()) if isinstance(message, TimeMessage) else message


class SpikeBehaviour(_WrongTime[spec.Spike]):
    def offset_ns(self) -> int:
        return self.fault.offset


class OutlierBehaviour(_WrongTime[spec.Outlier]):
    def offset_ns(self) -> int:
        dice = self.plot.dice(self.plot.true_now() // OUTLIER_HOLDS_NS)
        return round(dice.uniform(-1, 1) * self.fault.offset)


class RampBehaviour(_WrongTime[spec.Ramp]):
    def offset_ns(self) -> int:
        return round(self.plot.elapsed_ns() * self.fault.rate_ppm / 1e6)


class MuteBehaviour(Behaviour[spec.Mute]):
    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        return None if isinstance(message, TimeMessage) else message


class IntermittentBehaviour(Behaviour[spec.Intermittent]):
    def outgoing(self, message: Message, stamp: Ticks) -> Message | None:
        # Silence comes first in the cycle, so that even a short fault has an effect.
        phase = self.plot.elapsed_ns() % INTERMITTENT_CYCLE_NS / INTERMITTENT_CYCLE_NS
        return message if phase >= 1 - self.fault.duty else None


BEHAVIOURS: Final[dict[str, type[Behaviour[Any]]]] = {
    "spike": SpikeBehaviour,
    "outlier": OutlierBehaviour,
    "ramp": RampBehaviour,
    "mute": MuteBehaviour,
    "intermittent": IntermittentBehaviour,
}
