"""An application's use of the radio, in the span that the protocol leaves idle."""

from collections import deque
from functools import partial
from random import Random
from typing import Any, Final

from csyncd.protocols.api import SyncProtocol
from csyncd.protocols.messages import Message
from csyncd.units import MS, SECOND, Ticks, ticks_in

MAX_QUEUED: Final = 32

_LEAD: Final = ticks_in(10 * MS)
"""A phase is settled this long before it starts, when the clock's last correction is in."""
_RETRY: Final = ticks_in(SECOND)
_GUARD: Final = ticks_in(MS)
"""No frame begins this near the window's edges, where a neighbour may not be listening."""
_BACKOFF: Final = ticks_in(4 * MS)
"""The radio's start-up and the longest first backoff of CSMA-CA."""
_FRAME: Final = ticks_in(5 * MS)


class IdlePhase:
    """Queues messages, and sends and listens in the first `window_ns` of each idle phase."""

    def __init__(self, protocol: SyncProtocol[Any], window_ns: int, random: Random) -> None:
        self._protocol = protocol
        self._host = protocol.host
        self._window = ticks_in(window_ns)
        self._random = random
        self._queue: deque[Message] = deque()
        self._listening = False
        self._planning = False

    def send(self, message: Message) -> bool:
        """Queue a message, unless the queue is full."""
        if len(self._queue) >= MAX_QUEUED:
            return False
        self._queue.append(message)
        self._wake()
        return True

    def listen(self, on: bool) -> None:
        """Whether to receive in the phases to come."""
        self._listening = on
        self._wake()

    def _wake(self) -> None:
        if not self._planning:
            self._plan()

    def _plan(self) -> None:
        self._planning = self._listening or bool(self._queue)
        if not self._planning:
            return
        now = self._host.now()
        phase = self._protocol.idle_window(now)
        if phase is None:
            again = now + _RETRY
        elif phase[0] - now > 2 * _LEAD:
            again = phase[0] - _LEAD
        else:
            start, end = phase[0], Ticks(min(phase[0] + self._window, phase[1] - _FRAME))
            self._use(start, end)
            again = max(start, end) + _GUARD
        self._host.set_timer(Ticks(again), self._plan)

    def _use(self, start: Ticks, end: Ticks) -> None:
        if self._listening:
            self._host.listen(start, end)
        # Random instants, since neighbours that answer the same event would all send at once.
        first, last = start + _GUARD, end - _GUARD - _BACKOFF
        if first <= last:
            send = partial(self._host.send, partial(self._compose, end))
            for _ in self._queue:
                self._host.set_timer(Ticks(self._random.randint(first, last)), send)

    def _compose(self, end: Ticks, stamp: Ticks) -> Message | None:
        """A message that CSMA-CA held up for too long stays queued for the next phase."""
        return self._queue.popleft() if self._queue and stamp <= end - _GUARD else None
