"""One instant's readings, in columns, so that the recorder has few loops over the nodes."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, overload

from csyncd.protocols.api import Status


class Reading(NamedTuple):
    """One running node at one true instant."""

    node: int
    clock_ns: int
    status: Status
    energy_mj: float = 0.0
    """All that it has used. The count may start again from zero at a reboot."""


Row = tuple[int, int, Status, float]
"""A `Reading`, or a plain tuple like it, which is quicker to make."""

_as_reading = partial(tuple.__new__, Reading)


class Readings(Sequence[Reading]):
    """A `Reading` for each running node."""

    __slots__ = ("clocks_ns", "energies_mj", "nodes", "statuses")

    nodes: tuple[int, ...]
    clocks_ns: tuple[int, ...]
    statuses: tuple[Status, ...]
    energies_mj: tuple[float, ...]

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        columns = tuple(zip(*rows, strict=True)) or ((),) * len(Reading._fields)
        self.nodes, self.clocks_ns, self.statuses, self.energies_mj = columns

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[Reading]:
        columns = self.nodes, self.clocks_ns, self.statuses, self.energies_mj
        return map(_as_reading, zip(*columns, strict=True))

    @overload
    def __getitem__(self, at: int) -> Reading: ...
    @overload
    def __getitem__(self, at: slice) -> list[Reading]: ...
    def __getitem__(self, at: int | slice) -> Reading | list[Reading]:
        if isinstance(at, slice):
            return list(self)[at]
        return Reading(self.nodes[at], self.clocks_ns[at], self.statuses[at], self.energies_mj[at])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Readings({list(self)})"
