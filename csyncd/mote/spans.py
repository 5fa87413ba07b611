"""Unions of time spans, so that a radio's schedule needs no events and keeps its own history."""

from bisect import bisect_left, bisect_right


class Spans:
    """Disjoint spans, as one sorted list of starts and ends. A time at an odd place is inside."""

    __slots__ = ("_edges", "_forgotten_ns")

    def __init__(self) -> None:
        self._edges: list[int] = []
        self._forgotten_ns = 0

    def add(self, start_ns: int, end_ns: int) -> None:
        """Include the span from `start_ns` up to `end_ns`."""
        edges = self._edges
        if end_ns <= start_ns:
            return
        if not edges or start_ns > edges[-1]:
            edges += start_ns, end_ns
        elif start_ns >= edges[-2]:
            if end_ns > edges[-1]:
                edges[-1] = end_ns
        else:
            first, last = bisect_left(edges, start_ns), bisect_right(edges, end_ns)
            edges[first:last] = (start_ns, end_ns)[first & 1 : 2 - (last & 1)]

    def start_of(self, at_ns: int) -> int | None:
        """The start of the span that holds `at_ns`, if one does."""
        place = bisect_right(self._edges, at_ns)
        return self._edges[place - 1] if place & 1 else None

    def total_ns(self, until_ns: int) -> int:
        """All the included time before `until_ns`, which must not be among the forgotten."""
        edges = self._edges
        if not edges or edges[0] >= until_ns:
            return self._forgotten_ns
        if edges[1] >= until_ns:
            return self._forgotten_ns + until_ns - edges[0]
        place = bisect_right(edges, until_ns)
        total = self._forgotten_ns + sum(edges[1:place:2]) - sum(edges[:place:2])
        return total + until_ns if place & 1 else total

    def forget(self, before_ns: int) -> None:
        """Keep only the length of the spans that ended before `before_ns`."""
        edges = self._edges
        while edges and edges[1] < before_ns:
            self._forgotten_ns += edges[1] - edges[0]
            del edges[:2]

    def cut(self, at_ns: int) -> None:
        """Drop everything from `at_ns` on."""
        place = bisect_left(self._edges, at_ns)
        self._edges[place:] = [at_ns] if place & 1 else []
