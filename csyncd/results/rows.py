"""Reads the lines of a run folder's files, each into its record."""

import csv
import json
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

from csyncd.errors import InputError
from csyncd.protocols.api import Role, Status
from csyncd.results.files import read_seconds, read_text
from csyncd.results.neighbours import PairChange
from csyncd.results.records import Event
from csyncd.results.summary import Frames
from csyncd.units import SECOND

RowT = TypeVar("RowT")


class Node(NamedTuple):
    """One row of nodes.csv."""

    address: int
    id: int | str
    position: tuple[float, float, float] | None


class SeriesRow(NamedTuple):
    """One row of series.csv: the whole network at one instant."""

    t_s: float
    running: int
    synced: int
    neighbour_mean_us: float | None
    neighbour_max_us: float | None
    network_us: float | None
    center_max_us: float | None
    power_mw: float | None


class Tail:
    """Reads a file's lines, and later those that have been added. A half-written line waits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0
        self._line_number = 0

    def read(self, parse: Callable[[str], RowT]) -> Iterator[RowT]:
        """The rows that have not been read yet."""
        skipped = 1 if self._path.suffix == ".csv" else 0
        try:
            with self._path.open("rb") as file:
                file.seek(self._offset)
                for line in file:
                    if not line.endswith(b"\n"):
                        return
                    self._offset += len(line)
                    self._line_number += 1
                    if self._line_number > skipped:
                        yield parse(line.decode().rstrip("\r\n"))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be read: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, AttributeError, csv.Error):
            raise InputError(f"{self._path}, line {self._line_number}: damaged") from None


def _cells(line: str) -> list[str]:
    return next(csv.reader([line])) if '"' in line else line.split(",")


def read_node(line: str) -> Node:
    address, own_id, x, y, z = _cells(line)
    position = (float(x), float(y), float(z)) if x else None
    is_number = own_id.isascii() and own_id.isdecimal() and str(int(own_id)) == own_id
    return Node(int(address), int(own_id) if is_number else read_text(own_id), position)


def read_link(line: str) -> tuple[int, int, float]:
    src, dst, prr = line.split(",")
    return int(src), int(dst), float(prr)


def read_pair_change(line: str) -> PairChange:
    t_s, a, b, linked = line.split(",")
    return PairChange(read_seconds(t_s), int(a), int(b), linked == "1")


def read_event(line: str) -> Event:
    details = json.loads(line)
    t_ns, node = round(details.pop("t_s") * SECOND), details.pop("node")
    return Event(t_ns, None if node is None else int(node), str(details.pop("event")), details)


def read_series(line: str) -> SeriesRow:
    t_s, running, synced, *figures = line.split(",")
    known = (float(figure) if figure else None for figure in figures)
    return SeriesRow(float(t_s), int(running), int(synced), *known)


def read_instant_head(line: str) -> tuple[int, int]:
    t_s, running, _ = line.split(",", 2)
    return read_seconds(t_s), max(0, int(running))


def read_energy(line: str) -> tuple[int, float, float]:
    t_s, _, energy_mj, running_s = line.split(",")
    return read_seconds(t_s), float(energy_mj), float(running_s)


def read_frames(line: str) -> tuple[float, Frames]:
    _, wall_s, *counts = line.split(",")
    return float(wall_s), Frames.model_validate(dict(zip(Frames.model_fields, counts, strict=True)))


@lru_cache(maxsize=1 << 16)
def read_status(cells: str) -> tuple[Status, bool]:
    synced, role, *numbers, state = _cells(cells)
    head, center, hops, faulty, parent = (int(cell) if cell else None for cell in numbers)
    status = Status(synced == "1", cast(Role, role), head, center, hops, parent, read_text(state))
    return status, bool(faulty)
