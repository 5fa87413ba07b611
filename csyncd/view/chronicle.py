"""What a run's events add up to: a log in words, the faults, and who is blacklisted or moved."""

from collections import defaultdict, deque
from collections.abc import Set
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Final

from csyncd.results import Event
from csyncd.results.wording import nodes_text
from csyncd.scenario.wording import listing
from csyncd.view.document import Marker
from csyncd.view.network import NetworkMap
from csyncd.view.sentences import event_sentence, fault_name, fault_sentence

_MOST_FAULTS: Final = 1_000
_LONGEST_TEXT: Final = 300


class Rank(IntEnum):
    """How much an event matters. Each rank has its own room, so chatter pushes out no fault."""

    ROUTINE = 0
    NOTABLE = 1
    DEFENCE = 2
    FAULT = 3


_RANKS: Final = {
    "state": Rank.ROUTINE,
    **dict.fromkeys(("suspect", "agreement", "blacklist", "fault_end"), Rank.DEFENCE),
    **dict.fromkeys(("fault", "fault_skipped", "warning", "battery_empty"), Rank.FAULT),
    **dict.fromkeys(("crash", "cannot_send"), Rank.FAULT),
}


@dataclass
class _Fault:
    begun: Event
    nodes: list[int] = field(default_factory=list)
    still_on: set[int] = field(default_factory=set)
    end_s: float | None = None

    @property
    def kind(self) -> str:
        return str(self.begun.details.get("kind"))


class Chronicle:
    """Takes events in order. Of each rank, it keeps the latest `room`."""

    def __init__(self, network: NetworkMap, room: int) -> None:
        self._network = network
        self._index = {address: place for place, address in enumerate(network.addresses)}
        self._kept: dict[Rank, deque[Event]] = {rank: deque(maxlen=room) for rank in Rank}
        self._left_out = 0
        self._faults: dict[str, _Fault] = {}
        self._blacklists: defaultdict[int, set[int]] = defaultdict(set)

    def add(self, event: Event) -> None:
        """Take the next event."""
        target = event.details.get("target")
        if event.node is None or event.node not in self._index:
            pass
        elif event.event in ("fault", "fault_end") and not self._follow_fault(event, event.node):
            return
        elif event.event == "blacklist" and isinstance(target, int):
            self._blacklists[event.node].add(target)
        elif event.event == "blacklist_expired" and isinstance(target, int):
            self._blacklists[event.node].discard(target)
        kept = self._kept[_rank(event)]
        self._left_out += len(kept) == kept.maxlen
        kept.append(event)

    def _follow_fault(self, event: Event, node: int) -> bool:
        """Whether the event deserves a line: a fault on many nodes gets one, and one as it ends."""
        key = str(event.details.get("fault"))
        if event.event == "fault_end":
            if (fault := self._faults.get(key)) is None:
                return False
            fault.still_on.discard(node)
            fault.end_s = None if fault.still_on else event.t_s
            return not fault.still_on
        fault = self._faults.setdefault(key, _Fault(event))
        fault.nodes.append(node)
        fault.still_on.add(node)
        if fault.kind == "kill":
            self._blacklists.pop(node, None)
        if len(self._faults) > _MOST_FAULTS:
            del self._faults[next(iter(self._faults))]
        return fault.begun is event

    def blacklisted(self, faulty: Set[int]) -> set[int]:
        """The addresses that some correct node now ignores."""
        lists = (targets for node, targets in self._blacklists.items() if node not in faulty)
        return set().union(*lists)

    def moved(self) -> dict[int, list[float]]:
        """The place on the map of each node that has been carried away."""
        return {
            self._index[node]: self._network.place_of(fault.begun.details["to"])
            for fault in self._faults.values()
            if fault.kind == "move" and "to" in fault.begun.details and self._network.to_scale
            for node in fault.still_on
        }

    def struck(self) -> dict[int, list[str]]:
        """The kinds of fault that are now on each running node, by its place."""
        kinds: dict[int, list[str]] = {}
        for fault in self._faults.values():
            for node in fault.still_on if fault.kind not in ("kill", "start") else ():
                kinds.setdefault(self._index[node], []).append(fault.kind)
        return kinds

    def markers(self, now_s: float) -> list[Marker]:
        """Each fault, for a time axis that ends at `now_s`."""
        has_room = len(self._faults) == 1  # A long label would crowd out the next one.
        return [
            Marker(
                start=min(fault.begun.t_s, now_s),
                end=None if fault.kind == "start" else fault.end_s or now_s,
                label=self._title(fault, most=2) + _size(fault) * has_room,
            )
            for fault in self._faults.values()
        ]

    def log(self) -> dict[str, Any]:
        """The events that are kept, oldest first, and the count of the rest."""
        events = sorted(
            (each for kept in self._kept.values() for each in kept), key=lambda e: e.t_ns
        )
        return {"events": [self._line(event) for event in events], "left_out": self._left_out}

    def _line(self, event: Event) -> dict[str, Any]:
        return {
            "t_s": event.t_s,
            "node": self._place(event.node),
            "target": self._place(event.details.get("target")),
            "rank": _rank(event),
            "text": self._words(event)[:_LONGEST_TEXT],
        }

    def _words(self, event: Event) -> str:
        fault = self._faults.get(str(event.details.get("fault")))
        if fault is None or event.event not in ("fault", "fault_end"):
            return event_sentence(event, self._name)
        everyone = len(fault.nodes) == len(self._index) > 1
        who = "all nodes" if everyone else nodes_text([self._name(n) for n in fault.nodes], 4)
        return fault_sentence(event, who, several=len(fault.nodes) > 1)

    def _title(self, fault: _Fault, most: int) -> str:
        everyone = len(fault.nodes) == len(self._index) > 1
        who = "all" if everyone else listing([self._name(node) for node in fault.nodes], most)
        verb = fault.kind in ("kill", "start", "pause", "move")
        return f"{fault_name(fault.kind)} {'' if verb else 'on '}{who}"

    def _place(self, address: object) -> int:
        return self._index.get(address, -1) if isinstance(address, int) else -1

    def _name(self, address: object) -> str:
        place = self._place(address)
        return str(address) if place < 0 else self._network.names[place]


def _size(fault: _Fault) -> str:
    """The error charts leave liars out, so a marker is all that shows how large the lie is."""
    offset = fault.begun.details.get("offset")
    return f" ({offset})" if offset else ""


def _rank(event: Event) -> Rank:
    return _RANKS.get(event.event, Rank.ROUTINE if event.event.startswith("app.") else Rank.NOTABLE)
