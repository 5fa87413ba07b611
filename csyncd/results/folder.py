"""Reads a run folder: finished, cut short, or still being written."""

import csv
import json
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Final, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import BaseModel

from csyncd.errors import InputError
from csyncd.protocols.api import Role, Status
from csyncd.results import files
from csyncd.results.energy import Usage
from csyncd.results.files import read_seconds, read_text
from csyncd.results.metrics import Metrics
from csyncd.results.neighbours import PairChange
from csyncd.results.records import Event, Instant, Reading
from csyncd.results.summary import FORMAT, Frames, RunInfo, Summary
from csyncd.units import SECOND

_EVENT_DISORDER_NS: Final = 10 * SECOND

RowT = TypeVar("RowT")
ModelT = TypeVar("ModelT", bound=BaseModel)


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


class RunFolder:
    """The results of one run. Every method streams, and never runs the scenario's code."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        if not (self.path / files.RUN).is_file():
            cause = f"it has no {files.RUN}" if self.path.is_dir() else "there is no such folder"
            raise InputError(f"{self.path} is not a run folder: {cause}")
        self.info = self._model(files.RUN, RunInfo)

    @property
    def finished(self) -> bool:
        """Whether the run wrote its own summary."""
        return (self.path / files.SUMMARY).is_file()

    @cached_property
    def nodes(self) -> list[Node]:
        """Every node, in order of address."""
        return list(self._rows(files.NODES, _node))

    def links(self) -> Iterator[tuple[int, int, float]]:
        """Source, destination and delivery ratio of each link at the start."""
        return self._rows(files.LINKS, _link)

    def neighbours(self) -> Iterator[PairChange]:
        """The pairs of neighbours at the start, then each change."""
        return self._rows(files.NEIGHBOURS, _pair_change)

    def events(self) -> Iterator[Event]:
        """The event log, in the order in which it was written."""
        return self._rows(files.EVENTS, _event)

    def series(self) -> Iterator[SeriesRow]:
        """A row of figures for each instant, the warm-up included."""
        return self._rows(files.SERIES, _series_row)

    def energy(self) -> Iterator[Usage]:
        """Each node's energy so far, every few seconds."""
        for t_ns, group in groupby(self._rows(files.ENERGY, _energy_row), key=itemgetter(0)):
            _, energy_mj, running_s = zip(*group, strict=True)
            if len(energy_mj) == len(self.nodes):
                yield Usage(t_ns, np.array(energy_mj), np.array(running_s))

    def instants(self) -> Iterator[Instant]:
        """Each sample, with its errors."""
        return Replay(self).read()

    def summary(self) -> Summary:
        """The run's own summary or, if it wrote none, one rebuilt from its rows."""
        return self._model(files.SUMMARY, Summary) if self.finished else Replay(self).summary()

    def _rows(self, name: str, parse: Callable[[str], RowT]) -> Iterator[RowT]:
        return Tail(self.path / name).read(parse)

    def _model(self, name: str, model: type[ModelT]) -> ModelT:
        path = self.path / name
        try:
            data = json.loads(path.read_bytes())
            if data["format"] > FORMAT:
                raise InputError(
                    f"{path}: format {data['format']} is newer than this csyncd reads ({FORMAT}): "
                    "upgrade csyncd"
                )
            return model.model_validate(data)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{path}: damaged, or not written by csyncd") from None


class Replay:
    """Puts a folder's rows through the same metrics as the run did, and can follow a live one."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._metrics = Metrics(folder.info, {node.address: node.id for node in folder.nodes})
        names = (files.SERIES, files.SAMPLES, files.EVENTS, files.NEIGHBOURS)
        self._series, self._samples, self._events, self._pairs = (
            Tail(folder.path / name) for name in names
        )
        self._last_event_ns = self._last_pair_ns = -1

    def read(self) -> Iterator[Instant]:
        """The instants that have been written since the last call."""
        samples = self._samples.read(self._sample)
        for t_ns, running in self._series.read(_instant_head):
            self._read_ahead(t_ns)
            rows = list(islice(samples, running))
            if len(rows) < running:  # The file has grown since it was opened, or was cut.
                samples = self._samples.read(self._sample)
                rows += islice(samples, running - len(rows))
            if len(rows) < running:
                return
            faulty = frozenset(reading.node for reading, is_faulty in rows if is_faulty)
            yield self._metrics.on_sample(t_ns, [reading for reading, _ in rows], faulty)

    def _read_ahead(self, t_ns: int) -> None:
        """Take events and pairs to well past `t_ns`: live, they are not in strict order."""
        horizon_ns = t_ns + _EVENT_DISORDER_NS
        for event in self._events.read(self._event) if self._last_event_ns <= horizon_ns else ():
            self._metrics.on_event(event)
            self._last_event_ns = event.t_ns
            if event.t_ns > horizon_ns:
                break
        for change in self._pairs.read(self._pair_change) if self._last_pair_ns <= t_ns else ():
            self._metrics.on_pairs([change])
            self._last_pair_ns = change.t_ns
            if change.t_ns > t_ns:
                break

    def summary(self) -> Summary:
        """Read to the end, and give the figures of all that has been read."""
        for _ in self.read():
            pass
        end_ns = self._metrics.latest.t_ns if self._metrics.latest else 0
        for usage in self._folder.energy():
            self._metrics.on_usage(usage)
        counts = Tail(self._folder.path / files.FRAMES).read(_frames_row)
        wall_s, frames = max(counts, key=itemgetter(0), default=(0.0, Frames()))
        return self._metrics.summary(end_ns, frames, wall_s)

    def _sample(self, line: str) -> tuple[Reading, bool]:
        _, node, clock_ns, rest = line.split(",", 3)
        status, faulty = _status(rest)
        return Reading(self._known(int(node)), int(clock_ns), status), faulty

    def _event(self, line: str) -> Event:
        event = _event(line)
        if event.node is not None:
            self._known(event.node)
        return event

    def _pair_change(self, line: str) -> PairChange:
        t_ns, a, b, linked = _pair_change(line)
        return PairChange(t_ns, self._known(a), self._known(b), linked)

    def _known(self, node: int) -> int:
        if node not in self._metrics.index:
            raise LookupError(node)
        return node


def _cells(line: str) -> list[str]:
    return next(csv.reader([line])) if '"' in line else line.split(",")


def _node(line: str) -> Node:
    address, own_id, x, y, z = _cells(line)
    position = (float(x), float(y), float(z)) if x else None
    is_number = own_id.isascii() and own_id.isdecimal() and str(int(own_id)) == own_id
    return Node(int(address), int(own_id) if is_number else read_text(own_id), position)


def _link(line: str) -> tuple[int, int, float]:
    src, dst, prr = line.split(",")
    return int(src), int(dst), float(prr)


def _pair_change(line: str) -> PairChange:
    t_s, a, b, linked = line.split(",")
    return PairChange(read_seconds(t_s), int(a), int(b), linked == "1")


def _event(line: str) -> Event:
    details = json.loads(line)
    t_ns, node = round(details.pop("t_s") * SECOND), details.pop("node")
    return Event(t_ns, None if node is None else int(node), str(details.pop("event")), details)


def _series_row(line: str) -> SeriesRow:
    t_s, running, synced, *figures = line.split(",")
    known = (float(figure) if figure else None for figure in figures)
    return SeriesRow(float(t_s), int(running), int(synced), *known)


def _instant_head(line: str) -> tuple[int, int]:
    t_s, running, _ = line.split(",", 2)
    return read_seconds(t_s), max(0, int(running))


def _energy_row(line: str) -> tuple[int, float, float]:
    t_s, _, energy_mj, running_s = line.split(",")
    return read_seconds(t_s), float(energy_mj), float(running_s)


def _frames_row(line: str) -> tuple[float, Frames]:
    _, wall_s, *counts = line.split(",")
    return float(wall_s), Frames.model_validate(dict(zip(Frames.model_fields, counts, strict=True)))


@lru_cache(maxsize=1 << 16)
def _status(cells: str) -> tuple[Status, bool]:
    synced, role, *numbers, state = _cells(cells)
    head, center, hops, faulty, parent = (int(cell) if cell else None for cell in numbers)
    status = Status(synced == "1", cast(Role, role), head, center, hops, parent, read_text(state))
    return status, bool(faulty)
