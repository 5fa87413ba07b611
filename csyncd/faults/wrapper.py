"""A correct protocol and its host, each wrapped so that behaviours can come between them."""

from collections.abc import Callable
from typing import Any, cast

from csyncd.faults.behaviour import Behaviour
from csyncd.protocols.api import Compose, Host, SyncProtocol
from csyncd.protocols.messages import Message
from csyncd.units import Ticks


class Proxy:
    """Stands for `inner`. A method, once looked up, costs no more than it does on `inner`."""

    def __init__(self, inner: object) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._inner, name)
        if callable(value):
            setattr(self, name, value)
        return value


class _TamperedHost(Proxy):
    def __init__(self, host: Host, behaviours: dict[int, Behaviour[Any]]) -> None:
        super().__init__(host)
        self.address, self.random = host.address, host.random
        self._send = host.send
        self._behaviours = behaviours

    def send(self, compose: Compose, at: Ticks | None = None) -> None:
        # Decided as the frame begins, since a fault may strike or end while it waits.
        def tampered(stamp: Ticks) -> Message | None:
            message = compose(stamp)
            for behaviour in self._behaviours.values():
                if message is not None:
                    message = behaviour.outgoing(message, stamp)
            return message

        for behaviour in self._behaviours.values():
            behaviour.before_send(at)
        self._send(tampered, at)


class WrappedProtocol(Proxy):
    """One boot of a protocol. With no behaviours it is the correct protocol, at the same speed."""

    def __init__(
        self,
        make_protocol: Callable[[Host], SyncProtocol[Any]],
        host: Host,
        on_start: Callable[[], None],
    ) -> None:
        self._behaviours: dict[int, Behaviour[Any]] = {}
        self._on_start = on_start
        self.real_host = host
        self.correct = make_protocol(cast(Host, _TamperedHost(host, self._behaviours)))
        self.on_frame: Callable[[int, Message, Ticks, float], None] = self.correct.on_frame
        super().__init__(self.correct)

    def start(self) -> None:
        self.correct.start()
        self._on_start()

    def add(self, fault_id: int, behaviour: Behaviour[Any]) -> None:
        """From now on, all that the protocol sends and hears passes through `behaviour`."""
        self._behaviours[fault_id] = behaviour
        self.on_frame = self._tampered_frame
        behaviour.begin()

    def remove(self, fault_id: int) -> None:
        """End the behaviour of this fault, if there is one."""
        if behaviour := self._behaviours.pop(fault_id, None):
            behaviour.active = False
        if not self._behaviours:
            self.on_frame = self.correct.on_frame

    def _tampered_frame(self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float) -> None:
        for behaviour in self._behaviours.values():
            passed = behaviour.incoming(sender, message, stamp, rssi_dbm)
            if passed is None:
                return
            message = passed
        self.correct.on_frame(sender, message, stamp, rssi_dbm)
