"""Where a search takes place, the rules that its liars keep, and one case of it as a scenario."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from random import Random
from typing import Any, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from csyncd.errors import InputError
from csyncd.faults.moves import Chosen, Moves, written
from csyncd.faults.repertoire import POWERS
from csyncd.faults.spec import attack_class
from csyncd.scenario import Network, Scenario, build_network, scenario_from_dict
from csyncd.scenario.site.graph import adjacency, connected_parts
from csyncd.scenario.wording import counted, suggestion
from csyncd.units import format_duration

ALL_POWERS: Final = (*POWERS, "loud")
Placement = Literal["any", "apart", "together"]

_PLACEMENTS: Final = {"any": "", "apart": ", no two of them neighbours", "together": ", in a group"}
_BY_NODE: Final = ("nodes", "faults", "mobility")
"""Keys of a scenario that name its nodes, and so do not carry over to a random graph."""


class Rules(BaseModel):
    """Who may lie, and how."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    liars: int = Field(default=1, ge=1)
    """The most at once."""
    placement: Placement = "any"
    connected: bool = False
    """Whether the correct nodes must stay connected without the liars."""
    random_graphs: float = Field(default=0, ge=0, le=1)
    """The share of new cases that take a random graph in place of the scenario's network."""
    without: tuple[str, ...] = ()
    """Some of `ALL_POWERS`, and the class names of some of the protocol's own `attacks`."""
    attacks: tuple[str, ...] = ()
    """Classes to try besides the insider's moves and the protocol's own `attacks`."""

    def in_words(self) -> str:
        text = "one insider"
        if self.liars > 1:
            text = f"up to {counted(self.liars, 'insider')}{_PLACEMENTS[self.placement]}"
        if self.connected:
            text += ", where the correct nodes stay connected"
        if self.random_graphs:
            text += f", {100 * self.random_graphs:g} % on random graphs"
        return text + (f", without {', '.join(self.without)}" if self.without else "")


class Case(BaseModel):
    """Who lies, how, and from when. With no liars it is the calm run."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    seed: int
    duration_ns: int
    graph: tuple[int, int, int] | None = None
    """A random graph's nodes, mean degree and seed. None is the scenario's own network."""
    liars: tuple[int, ...] = ()
    at_ns: int = 0
    moves: Moves = ()
    chosen: Chosen | None = None
    gain_db: float = 0
    attacks: tuple[dict[str, Any], ...] = ()
    """Each has a `kind` and that class's settings."""

    def but(self, **changes: Any) -> "Case":
        return self.model_copy(update=changes)

    @property
    def size(self) -> int:
        """How much there is to tell of it."""
        fields = sum(len(getattr(move, "fields", ())) for move in self.moves)
        return len(self.liars) + len(self.moves) + fields + len(self.attacks)


def _class_of(attack: str) -> str:
    return attack.rpartition(":")[2]


class Arena:
    """A scenario whose duration is that of the longest case, and the rules."""

    def __init__(self, base: Scenario, rules: Rules | None = None) -> None:
        self.base, self.rules = base, rules or Rules()
        known = (*ALL_POWERS, *map(_class_of, base.protocol.cls.attacks))
        for word in self.rules.without:
            if word not in known:
                raise InputError(
                    f"--without {word}: no such power or attack{suggestion(word, known)}"
                )
        self._networks: dict[object, Network] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Arena, (self.base, self.rules)

    @cached_property
    def _written(self) -> dict[str, Any]:
        data = self.base.as_written()
        data.pop("expect", None)
        if self.base.topology.seed is None:  # Cases differ in their seeds, and not in the layout.
            data["topology"]["seed"] = self.base.seed
        return data

    @property
    def attacks(self) -> tuple[str, ...]:
        """The classes that the protocol offers and the rules allow, and those that they add."""
        rules = self.rules
        may_collude = rules.liars > 1 and rules.placement != "apart"
        offered = (
            name
            for name in self.base.protocol.cls.attacks
            if _class_of(name) not in rules.without
            and (may_collude or not attack_class(name).colludes)
        )
        return (*offered, *rules.attacks)

    def calm(self, duration_ns: int) -> Case:
        return Case(seed=self.base.seed, duration_ns=min(duration_ns, self.base.duration))

    def network(self, graph: tuple[int, int, int] | None = None) -> Network:
        if graph not in self._networks:
            if len(self._networks) > 64:
                self._networks = {None: self.network()}
            calm = self.calm(self.base.duration).but(graph=graph)
            self._networks[graph] = build_network(self.scenario(calm))
        return self._networks[graph]

    def scenario(self, case: Case, **keys: Any) -> Scenario:
        """The case as a whole scenario, with any further keys."""
        data = {**self._written, "seed": case.seed, "duration": format_duration(case.duration_ns)}
        if case.graph is not None:
            data = {key: value for key, value in data.items() if key not in _BY_NODE}
            data["temperature"] = [t for t in data.get("temperature", ()) if "nodes" not in t]
            nodes, degree, seed = case.graph
            data["topology"] = {"kind": "random", "nodes": nodes, "degree": degree, "seed": seed}
        data["faults"] = [*data.get("faults", ()), *self._faults(case)]
        return scenario_from_dict(data | keys)

    def _faults(self, case: Case) -> Iterable[dict[str, Any]]:
        if not case.liars:
            return
        ids = self.network(case.graph).ids
        who = {"at": format_duration(case.at_ns), "node": [ids[node] for node in case.liars]}
        if case.moves or not case.attacks:
            chosen = {"chosen": case.chosen} if case.chosen else {}
            yield {**who, "kind": "insider", **chosen, "does": list(map(written, case.moves))}
        yield from ({**who, **attack} for attack in case.attacks)
        if case.gain_db:
            yield {**who, "kind": "hello_flood", "gain_db": case.gain_db}


class Seating:
    """The places that the rules allow liars in one network."""

    def __init__(self, network: Network, rules: Rules) -> None:
        self._nodes, self._pairs, self._rules = network.addresses, network.pairs(), rules
        self.neighbours = adjacency(self._nodes, self._pairs)
        self._hears = {node: set(row) for node, row in network.links.items()}
        self._parts = len(connected_parts(self._nodes, self._pairs))

    def allows(self, liars: Sequence[int]) -> bool:
        """Liars are apart only if neither can hear the other at all."""
        rules, gang = self._rules, set(liars)
        if len(gang) < len(liars) or len(gang) > min(rules.liars, len(self._nodes) - 2):
            return False
        if rules.placement == "apart" and any(self._hears[node] & gang for node in gang):
            return False
        if rules.placement == "together" and self._count_parts(gang) > 1:
            return False
        return not rules.connected or self._count_parts(set(self._nodes) - gang) <= self._parts

    def gang(self, dice: Random, leader: int, size: int) -> tuple[int, ...]:
        """`leader`, and as many of `size` as the rules allow. Half of the gangs keep close."""
        liars = [leader]
        keeps_close = self._rules.placement == "together" or dice.random() < 0.5
        while len(liars) < size:
            beside = {each for node in liars for each in self.neighbours[node]}
            near = beside | {each for node in beside for each in self.neighbours[node]}
            pool = sorted(near) if keeps_close else list(self._nodes)
            dice.shuffle(pool)
            if (found := next((n for n in pool if self.allows([*liars, n])), None)) is None:
                break
            liars.append(found)
        return tuple(liars)

    def _count_parts(self, nodes: set[int]) -> int:
        return len(connected_parts(nodes, (pair for pair in self._pairs if nodes.issuperset(pair))))
