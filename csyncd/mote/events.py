"""The queue in which motes live. The simulator drains it at once, a daemon as time passes."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any, Final, TypeVar

T = TypeVar("T")

_Event = tuple[int, int, Callable[[Any], object], Any]

_PAGE_BITS: Final = 26  # 67 ms


class EventQueue:
    """Calls in order of true time, and in order of arrival within one instant.

    Only the events of the next few moments are in a heap. Later ones wait unsorted on the pages of
    a calendar, so that the heap stays in the CPU's cache however many motes there are.
    """

    __slots__ = ("_heap", "_order", "_page", "_page_numbers", "_pages", "now_ns")

    def __init__(self, now_ns: int = 0) -> None:
        self.now_ns = now_ns
        """The time of the event that is running, however late the process got to it."""
        self._heap: list[_Event] = []
        self._page = -1
        """The last page that has gone into the heap."""
        self._pages: dict[int, list[_Event]] = {}
        self._page_numbers: list[int] = []
        self._order = count()

    def call_at(self, at_ns: int, callback: Callable[[T], object], argument: T) -> None:
        """Run `callback(argument)` at `at_ns`, or next if that has passed."""
        if at_ns < self.now_ns:
            at_ns = self.now_ns
        event, page = (at_ns, next(self._order), callback, argument), at_ns >> _PAGE_BITS
        if page <= self._page:
            heappush(self._heap, event)
        elif page in self._pages:
            self._pages[page].append(event)
        else:
            self._pages[page] = [event]
            heappush(self._page_numbers, page)

    @property
    def next_ns(self) -> int | None:
        """When the next event is due."""
        return self._heap[0][0] if self._heap or self._turn_page() else None

    def run_until(self, end_ns: int) -> None:
        """Run every event up to and including `end_ns`. An early call is harmless."""
        heap = self._heap
        while (heap or self._turn_page()) and heap[0][0] <= end_ns:
            self.now_ns, _, callback, argument = heappop(heap)
            callback(argument)
        self.now_ns = max(self.now_ns, end_ns)

    def _turn_page(self) -> bool:
        """Fill the empty heap from the next page, if there is one."""
        if not self._page_numbers:
            return False
        self._page = heappop(self._page_numbers)
        self._heap += self._pages.pop(self._page)
        heapify(self._heap)
        return True
