"""The queue in which motes live. The simulator drains it at once, a daemon as time passes."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")


class EventQueue:
    """Calls in order of true time, and in order of arrival within one instant."""

    __slots__ = ("_heap", "_order", "now_ns")

    def __init__(self, now_ns: int = 0) -> None:
        self.now_ns = now_ns
        """The time of the event that is running, however late the process got to it."""
        self._heap: list[tuple[int, int, Callable[[Any], object], Any]] = []
        self._order = count()

    def call_at(self, at_ns: int, callback: Callable[[T], object], argument: T) -> None:
        """Run `callback(argument)` at `at_ns`, or next if that has passed."""
        if at_ns < self.now_ns:
            at_ns = self.now_ns
        heappush(self._heap, (at_ns, next(self._order), callback, argument))

    @property
    def next_ns(self) -> int | None:
        """When the next event is due."""
        return self._heap[0][0] if self._heap else None

    def run_until(self, end_ns: int) -> None:
        """Run every event up to and including `end_ns`. An early call is harmless."""
        heap = self._heap
        while heap and heap[0][0] <= end_ns:
            self.now_ns, _, callback, argument = heappop(heap)
            callback(argument)
        self.now_ns = max(self.now_ns, end_ns)
