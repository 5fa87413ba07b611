"""The base of the insider and of users' own attacks: a behaviour that has the whole node."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, ClassVar, cast

from pydantic import BaseModel, ConfigDict

from csyncd.faults.behaviour import Behaviour, Plot
from csyncd.faults.spec import FaultBase
from csyncd.faults.wrapper import WrappedProtocol
from csyncd.protocols.api import SyncProtocol
from csyncd.protocols.messages import Message, encode
from csyncd.units import Ticks, ticks_in


class AttackSettings(BaseModel):
    """The keys that an attack takes beside `kind`. `csyncd attack` varies those with bounds."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


@dataclass(frozen=True)
class Powers:
    """What a captured mote can do that no protocol may."""

    aim: Callable[[tuple[int, ...], Message | None, Message | None], None]
    last_frame: Callable[[], bytes | None]
    send_raw: Callable[[bytes, Ticks | None], None]
    attest_as: Callable[[int, bytes], int]


class Attack(Behaviour[Any]):
    """Override the hooks of `Behaviour`. The node's receiver is on throughout.

    All times here are those of the true hardware clock. What the correct protocol inside raises
    does not fail the run.
    """

    settings_model: ClassVar[type[BaseModel]] = AttackSettings
    colludes: ClassVar[bool] = False
    """Whether it needs accomplices' tags. A search tries it only where liars may be neighbours."""

    def __init__(
        self,
        fault: FaultBase,
        settings: Any,
        plot: Plot,
        inside: WrappedProtocol,
        powers: Powers,
    ) -> None:
        inside.capture()
        super().__init__(fault, plot, inside.real_host, inside.correct)
        self.settings = settings
        self._inside, self._powers = inside, powers
        inside.tampered.hold_receiver(True)

    def network_time(self, stamp: Ticks) -> int:
        """The time that the protocol inside reads at `stamp`."""
        return cast(SyncProtocol[Any], self._inside).read(stamp)

    def falsify_clock(self, error_ns: Callable[[Ticks], float]) -> None:
        """Run the protocol on a hardware clock that is ahead by this, at each true reading."""
        self._inside.tampered.skew = lambda ticks: ticks_in(error_ns(ticks))

    def falsify_reference(self, fix: Callable[[], tuple[Ticks, int] | None]) -> None:
        """Tell the protocol that it is a reference, and answer its `reference_time` with `fix`."""
        self._inside.tampered.false_reference = fix

    def trust_all_tags(self) -> None:
        """Make the protocol's every `verify` succeed, so that it believes edited frames."""
        self._inside.tampered.trusts_all_tags = True

    def attest_as(self, accomplice: int, statement: bytes) -> int:
        """The tag of another node of this fault. Any other address is a ValueError."""
        return self._powers.attest_as(accomplice, statement)

    def aim(
        self, listeners: Collection[int], to_them: Message | None, to_others: Message | None
    ) -> Message | None:
        """Make one frame say two things. Return this from `outgoing` or from a `compose`."""
        if to_them == to_others or not listeners:
            return to_others
        self._powers.aim(tuple(sorted(listeners)), to_them, to_others)
        return max(filter(None, (to_them, to_others)), key=lambda message: len(encode(message)))

    def stop(self) -> None:
        super().stop()
        host = self._inside.tampered
        host.hold_receiver(False)
        host.false_reference, host.trusts_all_tags = None, False
        if host.skew is not None:
            ahead = host.skew(self.host.now())
            host.skew = lambda _: ahead
