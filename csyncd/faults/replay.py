"""A node that sends old frames again, byte for byte: its own, and those that it hears."""

from collections.abc import Callable, Sequence
from typing import Any, Final

from csyncd.faults import spec
from csyncd.faults.behaviour import Behaviour, Plot
from csyncd.protocols.api import Host, SyncProtocol
from csyncd.units import SECOND, Ticks, ticks_in

FRAMES_KEPT: Final = 32
_EVERY_TICKS: Final = ticks_in(SECOND)


class ReplayBehaviour(Behaviour[spec.Replay]):
    """Replays about once a second, and in half of its own slots: only then do sleepers listen."""

    def __init__(
        self,
        fault: spec.Replay,
        plot: Plot,
        host: Host,
        protocol: SyncProtocol[Any],
        recorded: Callable[[], Sequence[bytes]],
        send_raw: Callable[[bytes, Ticks | None], None],
    ) -> None:
        super().__init__(fault, plot, host, protocol)
        self._recorded, self._send_raw = recorded, send_raw
        self._dice = plot.dice(f"replay/{host.address}")

    def begin(self) -> None:
        self._replay(None)
        wait = round(_EVERY_TICKS * self._dice.uniform(0.5, 1.5))
        self.set_timer(Ticks(self.host.now() + wait), self.begin)

    def before_send(self, at: Ticks | None) -> None:
        if at is not None and self._dice.random() < 0.5:
            self._replay(at)

    def _replay(self, at: Ticks | None) -> None:
        if frames := self._recorded():
            self._send_raw(self._dice.choice(frames), at)
