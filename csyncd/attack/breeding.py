"""Makes cases: new ones, and variations on those that did harm."""

from collections.abc import Mapping
from functools import cache
from random import Random
from typing import Any, Final

from csyncd.attack.aimed import drawn_attack
from csyncd.attack.arena import Arena, Case, Seating
from csyncd.attack.meters import POWER_WINDOW_NS
from csyncd.errors import InputError
from csyncd.faults.forgery import TIME_FIELD, slots
from csyncd.faults.moves import Drift, Edit, Lie, Move, Send
from csyncd.faults.repertoire import Repertoire, pick
from csyncd.faults.spec import attack_class
from csyncd.units import MINUTE, MS, SECOND

SHORT_NS: Final = 3 * MINUTE
_MOST_MOVES: Final = 8
_COLLUDERS_WEIGHT: Final = 7.0
"""Against 1 for each attack that a lone liar could play as well."""
_LIMITS: Final = {"offset": 3_600 * SECOND, "rate_ppm": 1e5, "ppm_per_s": 100}


class Breeder:
    def __init__(self, arena: Arena, dependants: Mapping[int, int]) -> None:
        self._arena, self._rules, self._base = arena, arena.rules, arena.base
        self._repertoire = Repertoire(arena.base.node_class.messages, arena.rules.without)
        self._attacks = {
            name: _COLLUDERS_WEIGHT if attack_class(name).colludes else 1.0
            for name in arena.attacks
        }
        messages = arena.base.node_class.messages
        self._fields = sorted({slot.name for each in messages for slot in slots(each).values()})
        self._seating = cache(lambda graph: Seating(arena.network(graph), arena.rules))
        seating = self._seating(None)
        self._weights: dict[int, float] = {
            node: 1 + dependants.get(node, 0)
            for node in arena.network().addresses
            if seating.allows([node])
        }
        if not self._weights:
            raise InputError("no node can lie here and leave two correct nodes that are linked")
        self._untried = dict(self._weights)

    def tried(self, case: Case) -> None:
        """Every node gets its turn, so that the map has no gaps."""
        if case.graph is None and len(case.liars) == 1:
            self._untried.pop(case.liars[0], None)

    def lasting(self, case: Case, span_ns: int) -> Case:
        """The case, run for this long after its liars begin and the warm-up is over."""
        end_ns = max(case.at_ns, self._base.warmup) + span_ns
        return case.but(duration_ns=min(end_ns, self._base.duration))

    def new(self, dice: Random) -> Case:
        graph = None
        if dice.random() < self._rules.random_graphs:
            nodes = dice.randint(10, 40)
            graph = nodes, dice.randint(4, min(12, nodes // 2)), dice.randrange(10**6)
        case = Case(
            seed=dice.choice([self._base.seed, dice.randrange(10**9)]),
            duration_ns=0,
            graph=graph,
            at_ns=self._start_ns(dice),
            moves=self._repertoire.plan(dice),
            chosen=dice.choice([None, None, "half"]),
            gain_db=self._gain_db(dice, 0.04),
        )
        fewest = 1
        if self._attacks and (dice.random() < 0.5 or not case.moves):
            attack = drawn_attack(pick(dice, self._attacks), dice)
            fewest = min(1 + attack_class(attack["kind"]).colludes, self._rules.liars)
            case = case.but(attacks=(attack,), moves=case.moves[: dice.choice([0, 0, 1])])
        case = self._seated(case, dice, dice.randint(fewest, self._rules.liars))
        # Each liar has a part of its own. That would spoil most of the attacks that know the rules.
        if len(case.liars) > 1 and dice.random() < (0.15 if case.attacks else 0.5):
            parts = [
                move.model_copy(update={"by": liar})
                for liar in case.liars[:_MOST_MOVES]
                for move in self._repertoire.plan(dice)[:2]
            ]
            case = case.but(moves=tuple(parts))
        spans = {SHORT_NS: 55.0, POWER_WINDOW_NS: 38.0, self._base.duration: 7.0}
        return self.lasting(case, pick(dice, spans))

    def varied(self, case: Case, dice: Random, other: Case) -> Case:
        """One change or a few. `other` may lend a move."""
        span_ns = case.duration_ns - max(case.at_ns, self._base.warmup)
        varied = case
        for _ in range(pick(dice, {1: 5, 2: 3, 4: 1})):
            varied = self._changed(varied, dice, other)
        return self.lasting(varied, span_ns) if varied != case else self.new(dice)

    def pushed(self, case: Case, dice: Random) -> Case:
        """The case with fields at the ends of their ranges, where code tends to break.

        They go into its lies, which have been believed, or else into all that its liars send.
        """
        share = dice.choice([0, 0.15, 0.3, 0.5])
        ends = {
            name: Lie.model_validate(pick(dice, {"max": 3, "min": 2}))
            for name in self._fields
            if dice.random() < share
        }
        if TIME_FIELD in self._fields and dice.random() < 0.8:
            ends[TIME_FIELD] = Lie(base="brink", add=-dice.randint(10, 90) * SECOND)
        moves = [
            move.model_copy(update={"fields": move.fields | ends})
            for move in case.moves
            if isinstance(move, Edit | Send)
        ]
        if "edit" not in self._rules.without and (not moves or dice.random() < 0.5):
            moves = [Edit(fields=ends)]
        if not moves or not ends:
            return self.varied(case, dice, case)
        longest_wait_ns = max(move.after for move in moves)
        return self.lasting(case.but(moves=tuple(moves)), longest_wait_ns + SHORT_NS)

    def _changed(self, case: Case, dice: Random, other: Case) -> Case:
        moves = list(case.moves)
        ways = {"place": 3.0, "start": 0.7, "seed": 0.3, "gain": 0.2, "add": 2}
        ways |= {"borrow": 1.5 * bool(other.moves), "attack": 6 * bool(case.attacks)}
        ways |= {"tune": 10 * bool(moves), "remove": 1.5 * (len(moves) > 1)}
        match pick(dice, ways):
            case "place":
                size = dice.choice([len(case.liars), dice.randint(1, self._rules.liars)])
                return self._seated(case, dice, size)
            case "start":
                return case.but(at_ns=self._start_ns(dice))
            case "seed":
                return case.but(seed=dice.randrange(10**9))
            case "gain":
                return case.but(gain_db=self._gain_db(dice, 0.5))
            case "attack":
                old = case.attacks[0]
                return case.but(attacks=(drawn_attack(old["kind"], dice, like=old),))
            case "add":
                moves += self._repertoire.plan(dice)[:1]
            case "borrow":
                moves.append(dice.choice(other.moves).model_copy(update={"by": None}))
            case "remove":
                del moves[dice.randrange(len(moves))]
            case _:
                index = dice.randrange(len(moves))
                moves[index] = self._repertoire.affordable(self._tuned(moves[index], dice))
        return case.but(moves=tuple(moves[-_MOST_MOVES:]))

    def _tuned(self, move: Move, dice: Random) -> Move:
        factor = dice.choice([-1, 0.3, 0.5, 0.8, 1.25, 2, 3, 10])
        fields = dict(getattr(move, "fields", {}))
        if hasattr(move, "fields") and dice.random() < 0.7:
            name = getattr(move, "becomes", None) or getattr(move, "message", None)
            sized = [key for key, lie in fields.items() if lie.add or lie.per_s or lie.per_s2]
            way = pick(
                dice,
                {
                    "add": 4.0,
                    "scale": 2 * bool(sized),
                    "redraw": 3 * bool(fields),
                    "remove": len(fields) > 1,
                },
            )
            if way == "scale":
                lie = fields[key := dice.choice(sized)]
                sizes = {"per_s": lie.per_s * factor, "per_s2": lie.per_s2 * factor}
                add = max(-(2**62), min(round(lie.add * factor), 2**62))
                fields[key] = lie.model_copy(update={"add": add, **_rounded(sizes)})
            elif way == "remove":
                del fields[dice.choice(list(fields))]
            elif way == "redraw":
                fields |= self._repertoire.another_lie(dice, dice.choice(list(fields)))
            else:
                fields |= self._repertoire.lies(dice, name, dice.choice([1, 1, 2, 3]))
            return move.model_copy(update={"fields": fields})
        if isinstance(move, Drift) and dice.random() < 0.6:
            sizes = {key: getattr(move, key) * factor for key in _LIMITS}
            sizes = _rounded({k: max(-_LIMITS[k], min(v, _LIMITS[k])) for k, v in sizes.items()})
            return move.model_copy(update=sizes | {"offset": round(sizes["offset"])})
        if isinstance(move, Send) and dice.random() < 0.3:
            return move.model_copy(update={"gap": max(round(move.gap * abs(factor)), MS)})
        fresh = self._repertoire.move(dice, move.do)
        keys = [key for key in type(move).model_fields if key not in ("by", "fields")]
        differing = [key for key in keys if getattr(fresh, key) != getattr(move, key)]
        taken = dice.sample(differing, min(len(differing), 1))
        return move.model_copy(update={key: getattr(fresh, key) for key in taken})

    def _seated(self, case: Case, dice: Random, size: int) -> Case:
        """The case with other liars, who take over the parts of those before them."""
        seating = self._seating(case.graph)
        if case.liars and dice.random() < 0.35:
            weights = dict.fromkeys([case.liars[0], *seating.neighbours[case.liars[0]]], 1.0)
        elif case.graph is not None:
            weights = {node: float(len(row)) ** 2 for node, row in seating.neighbours.items()}
        elif self._untried and dice.random() < 0.6:
            weights = self._untried
        else:
            weights = self._weights
        allowed = dict(weights)
        while allowed and not seating.allows([leader := pick(dice, allowed)]):
            del allowed[leader]
        if not allowed:
            return case
        liars = seating.gang(dice, leader, size)
        heirs = dict(zip(case.liars, liars, strict=False))
        moves = [
            move if move.by is None else move.model_copy(update={"by": heirs[move.by]})
            for move in case.moves
            if move.by is None or move.by in heirs
        ]
        return case.but(liars=liars, moves=tuple(moves))

    def _start_ns(self, dice: Random) -> int:
        warmup_s = self._base.warmup // SECOND
        room_s = (self._base.duration - self._base.warmup) // SECOND
        later_s = warmup_s + dice.randint(0, min(20, room_s // 4))
        return pick(dice, {0: 25.0, dice.randint(0, warmup_s // 4): 5, later_s: 70}) * SECOND

    def _gain_db(self, dice: Random, chance: float) -> float:
        is_loud = dice.random() < chance and "loud" not in self._rules.without
        return dice.choice([6, 12, 20]) if is_loud else 0


def _rounded(sizes: dict[str, float]) -> dict[str, Any]:
    return {key: float(f"{max(-1e18, min(value, 1e18)):.2g}") for key, value in sizes.items()}
