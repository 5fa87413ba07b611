"""Keeps daemons in step when the host does not schedule each of them on time.

Each daemon notes when its next event is due, in memory that those of one fork server share, and
none runs more than the inbox's settling time past the earliest of these. So a busy host delays the
run, where it would otherwise make frames late. This decides only when a process runs an event,
never the event's emulated time or its outcome. Containers share no memory, and so never wait.
"""

import mmap
import socket
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Final

import numpy as np
from numpy.typing import NDArray

from csyncd.mote.inbox import SETTLE_NS
from csyncd.units import SECOND

PATIENCE_NS: Final = 2 * SECOND
"""A daemon that oversleeps by more real time than this is not waited for, and counts as frozen."""

_NEVER: Final = 2**62


class Bell:
    """Wakes a daemon that waits for others. Polling would take the time that they need."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setblocking(False)
        self.socket.bind(("127.0.0.1", 0))
        self.port: int = self.socket.getsockname()[1]

    def ring(self, ports: Iterable[int]) -> None:
        """Wake the daemons of these bells."""
        for port in ports:
            with suppress(OSError):
                self.socket.sendto(b"", ("127.0.0.1", port))

    def clear(self) -> None:
        """Take one ring."""
        with suppress(OSError):
            self.socket.recv(1)

    def close(self) -> None:
        """Let the port go."""
        self.socket.close()


class Pace:
    """Make it before forking. There are no locks: a lost update costs at worst a late frame."""

    def __init__(self, addresses: Sequence[int]) -> None:
        count = len(addresses)
        self._slots = {node: slot for slot, node in enumerate(addresses)}
        table = np.frombuffer(mmap.mmap(-1, 24 * count), dtype=np.int64).reshape(3, count)
        self._due_ns, self._wakes_at, self._bells = table
        self._due_ns[:] = _NEVER
        self._hearers = np.frombuffer(mmap.mmap(-1, count**2), dtype=bool).reshape(count, count)

    def publish(self, node: int, due_ns: int, wakes_at: int, bell: int = 0) -> None:
        """`node` sends nothing before `due_ns`, and wakes when the host's clock is `wakes_at`.

        One that is held up gives its `bell`, by which it is woken as soon as it may go on.
        """
        slot = self._slots[node]
        self._wakes_at[slot] = wakes_at
        self._due_ns[slot] = due_ns
        self._bells[slot] = bell

    def take_bells(self) -> list[int]:
        """Call after `publish`, and ring these: their daemons need wait no longer."""
        if not np.count_nonzero(self._bells):
            return []
        horizon_ns = self._horizon_ns(self._due_ns.copy())
        released = np.nonzero(self._bells * (self._due_ns <= horizon_ns))
        bells = self._bells[released].tolist()
        self._bells[released] = 0
        return [bell for bell in bells if bell]

    def withdraw(self, node: int) -> None:
        """`node` has no daemon."""
        self.tune(node, ())
        self.publish(node, _NEVER, 0)

    def tune(self, node: int, senders: Iterable[int]) -> None:
        """`node` is woken by these senders' datagrams."""
        hears = np.zeros(len(self._slots), dtype=bool)
        hears[[self._slots[sender] for sender in senders]] = True
        self._hearers[:, self._slots[node]] = hears

    @contextmanager
    def sending(self, sender: int, end_ns: int) -> Iterator[None]:
        """Send a frame within this: its hearers may answer as soon as they have judged it."""
        hearers, judged_ns = self._hearers[self._slots[sender]], end_ns + SETTLE_NS
        self._due_ns[hearers & (self._due_ns > judged_ns)] = judged_ns
        yield
        # One that is held up is not woken by the datagram, and may have published meanwhile.
        self._due_ns[hearers & (self._due_ns > judged_ns) & (self._bells != 0)] = judged_ns

    def horizon_ns(self, node: int) -> int:
        """How far `node` may run."""
        due_ns = self._due_ns.copy()
        due_ns[self._slots[node]] = _NEVER
        return self._horizon_ns(due_ns)

    def _horizon_ns(self, due_ns: NDArray[np.int64]) -> int:
        too_long_ago = time.monotonic_ns() - PATIENCE_NS
        while (earliest_ns := due_ns.item(first := int(due_ns.argmin()))) != _NEVER:
            if self._wakes_at.item(first) > too_long_ago:
                break
            due_ns[first] = _NEVER
        return int(earliest_ns) + SETTLE_NS
