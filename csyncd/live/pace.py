"""Keeps a daemon from running far ahead of a neighbour that the host has not yet scheduled.

Each daemon notes when its next event is due, in memory that those of one fork server share. It
cannot send before then, so its hearers know how far they may run without making its frame late.
This decides only when a process runs an event, never the event's emulated time or its outcome.
"""

import mmap
from collections.abc import Iterable
from typing import Final

from csyncd.live.clock import TrueClock
from csyncd.mote.inbox import SETTLE_NS

PATIENCE_S: Final = 1.0
"""A neighbour that is further behind than this is not waited for: it may have been stopped."""

_ADDRESSES: Final = 2**16
_AT_THE_EPOCH: Final = -1


class Pace:
    """Make it before forking. A daemon under another supervisor is never waited for."""

    def __init__(self) -> None:
        # In the host's time, so that an entry of zero is always too old to count.
        self._due = memoryview(mmap.mmap(-1, 8 * _ADDRESSES)).cast("q")

    def enrol(self, node: int) -> None:
        """`node` has a daemon, which does not know the time yet."""
        self._due[node] = _AT_THE_EPOCH

    def publish(self, node: int, clock: TrueClock, due_ns: int) -> None:
        """`node` has sent all that it had to before `due_ns`."""
        self._due[node] = clock.monotonic(due_ns)

    def withdraw(self, node: int) -> None:
        """`node` has no daemon."""
        self._due[node] = 0

    def horizon_ns(self, senders: Iterable[int], clock: TrueClock, now_ns: int) -> int:
        """How far, up to `now_ns`, a node that hears `senders` may run."""
        oldest = max(clock.monotonic(now_ns - clock.span_ns(PATIENCE_S)), 0)
        entries = map(self._due.__getitem__, senders)
        times = (clock.epoch_ns if entry == _AT_THE_EPOCH else entry for entry in entries)
        due = [at for at in times if at > oldest]
        return min(now_ns, clock.emulated(min(due)) + SETTLE_NS) if due else now_ns
