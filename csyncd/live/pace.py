"""Keeps daemons in step when the host does not schedule each of them on time.

Each daemon notes when its next event is due, in memory that those of one fork server share, and
none runs more than the inbox's settling time past the earliest of these. So a busy host delays the
run, where it would otherwise make frames late. This decides only when a process runs an event,
never the event's emulated time or its outcome. Containers share no memory, and so never wait.
"""

import mmap
import time
from collections.abc import Iterable, Sequence
from typing import Final

import numpy as np

from csyncd.mote.inbox import SETTLE_NS
from csyncd.units import SECOND

PATIENCE_NS: Final = 2 * SECOND
"""A daemon that oversleeps by more real time than this is not waited for, and counts as frozen."""

_NEVER: Final = 2**62


class Pace:
    """Make it before forking. There are no locks: a lost update costs at worst a late frame."""

    def __init__(self, addresses: Sequence[int]) -> None:
        count = len(addresses)
        self._slots = {node: slot for slot, node in enumerate(addresses)}
        times = np.frombuffer(mmap.mmap(-1, 16 * count), dtype=np.int64)
        self._due_ns, self._wakes_at = times[:count], times[count:]
        self._due_ns[:] = _NEVER
        self._hearers = np.frombuffer(mmap.mmap(-1, count**2), dtype=bool).reshape(count, count)

    def __len__(self) -> int:
        return len(self._slots)

    def publish(self, node: int, due_ns: int, wakes_at: int) -> None:
        """`node` sends nothing before `due_ns`, and wakes when the host's clock is `wakes_at`."""
        slot = self._slots[node]
        self._wakes_at[slot] = wakes_at
        self._due_ns[slot] = due_ns

    def withdraw(self, node: int) -> None:
        """`node` has no daemon."""
        self.tune(node, ())
        self.publish(node, _NEVER, 0)

    def tune(self, node: int, senders: Iterable[int]) -> None:
        """`node` is woken by these senders' datagrams."""
        hears = np.zeros(len(self), dtype=bool)
        hears[[self._slots[sender] for sender in senders]] = True
        self._hearers[:, self._slots[node]] = hears

    def announce(self, sender: int, start_ns: int) -> None:
        """Call before sending. Until they have woken, nobody knows how soon its hearers answer."""
        hearers = self._hearers[self._slots[sender]]
        np.minimum(self._due_ns, start_ns, out=self._due_ns, where=hearers)

    def horizon_ns(self, node: int) -> int:
        """How far `node` may run."""
        own, due_ns = self._slots[node], self._due_ns.copy()
        due_ns[own] = _NEVER
        too_long_ago = time.monotonic_ns() - PATIENCE_NS
        while (earliest_ns := due_ns.item(first := int(due_ns.argmin()))) != _NEVER:
            if self._wakes_at.item(first) > too_long_ago:
                break
            due_ns[first] = _NEVER
        return int(earliest_ns) + SETTLE_NS
