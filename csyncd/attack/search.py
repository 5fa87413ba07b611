"""Chooses each next case, from all that the search has seen so far."""

import math
from collections import Counter, deque
from random import Random
from typing import Final

from pydantic import BaseModel

from csyncd.attack.arena import Arena, Case
from csyncd.attack.breeding import SHORT_NS, Breeder
from csyncd.attack.judge import Damage
from csyncd.attack.meters import POWER_WINDOW_NS
from csyncd.faults.repertoire import pick
from csyncd.results.attack import HARMS, Figures, Harm
from csyncd.units import SECOND

_OPENING: Final = 12
"""The first cases are all new, since there is nothing yet to improve on."""
_NEW_SHARE: Final = 0.4
_CLEARLY_MORE: Final = 1.2
_KEPT: Final = 12
_KEPT_OF_ONE_LINE: Final = 3
"""Of the best cases, only so many may descend from one new case, or one idea would fill them."""
_PATIENCE: Final = 15
"""A line is given up after so many cases that did no harm clearly more than its earlier ones."""
_CLEAR_OF_CALM: Final = 2
_STILL_GROWING: Final = 0.85
"""A harm whose worst comes after this share of the run may not have reached its worst."""


class Trial(BaseModel):
    """A case and how it went: one line of the search's journal."""

    number: int
    line: int
    """The number of the new case that it descends from."""
    case: Case
    damage: Damage

    def score(self, harm: Harm) -> float:
        injury = self.damage.injuries[harm]
        return max(injury.value, injury.prospect)


class Search:
    """Keeps the best cases for each harm, and varies those."""

    def __init__(self, arena: Arena, limits: Figures, calm: Trial) -> None:
        self.calm = calm
        self.passed_when_calm = {harm: limits[harm] for harm in calm.damage.past(limits)}
        self.limits = limits | {
            harm: _CLEAR_OF_CALM * calm.damage.injuries[harm].value
            for harm in self.passed_when_calm
        }
        """What a protocol does to itself is no liar's doing."""
        self.passed: set[Harm] = set()
        self.trials: list[Trial] = []
        self.lost: dict[int, str] = {}
        """The cases that gave no result, and why."""
        self._seed = arena.base.seed
        self._breeder = Breeder(arena, calm.damage.dependants)
        self._best: dict[Harm, list[Trial]] = {harm: [] for harm in HARMS}
        self._records = calm.damage.figures
        self._to_prolong: deque[tuple[int, Case]] = deque()
        self._run: set[str] = set()
        self._line_records: dict[int, Figures] = {}
        self._stalled: Counter[int] = Counter()

    def next_case(self, number: int) -> tuple[int, Case]:
        """The case of this number, after the line that it belongs to."""
        dice = Random(f"attack/{self._seed}/{number}")
        while self._to_prolong:
            line, case = self._to_prolong.popleft()
            if case.model_dump_json() not in self._run:
                return line, case
        weights = {harm: self._weight(harm) for harm in self.limits if self._best[harm]}
        weights.pop("crashes", None)  # One is as bad as another.
        if number <= _OPENING or dice.random() < _NEW_SHARE or not weights:
            line, case = number, self._breeder.new(dice)
        elif (harm := pick(dice, weights | self._weight_of_a_crash())) == "crashes":
            parent = self._one_of_the_best(dice.choice(list(weights)), dice)
            line, case = parent.line, self._breeder.pushed(parent.case, dice)
        else:
            parent, other = (
                self._one_of_the_best(each, dice) for each in (harm, pick(dice, weights))
            )
            line = parent.line
            case = self._breeder.varied(self._cheap(parent, harm), dice, other.case)
        if case.model_dump_json() in self._run:
            line, case = number, self._breeder.new(dice)
        self._breeder.tried(case)
        return line, case

    def add(self, trial: Trial) -> None:
        """Learn from a case."""
        self.trials.append(trial)
        self.passed.update(trial.damage.past(self.limits))
        self._run.add(trial.case.model_dump_json())
        self._breeder.tried(trial.case)
        self._prolong_if_promising(trial)
        is_spent = self._is_spent(trial)
        for harm in HARMS:
            self._records[harm] = max(self._records[harm], trial.damage.injuries[harm].value)
            if is_spent:
                self._best[harm] = [each for each in self._best[harm] if each.line != trial.line]
            elif trial.score(harm) > self.calm.score(harm):
                self._keep(trial, harm)

    def _is_spent(self, trial: Trial) -> bool:
        """Count the case against its line's patience, or a long search would vary a few ideas."""
        records = self._line_records.setdefault(trial.line, dict.fromkeys(HARMS, 0.0))
        self._stalled[trial.line] += 1
        for harm in self.limits:
            if trial.score(harm) > _CLEARLY_MORE * max(records[harm], self.calm.score(harm)):
                records[harm], self._stalled[trial.line] = trial.score(harm), 0
        return self._stalled[trial.line] >= _PATIENCE

    def _keep(self, trial: Trial, harm: Harm) -> None:
        # A prospect gives way to what the same case really did when it ran for longer.
        short = trial.case.but(duration_ns=0)
        others = [each for each in self._best[harm] if each.case.but(duration_ns=0) != short]
        ranked = sorted([trial, *others], key=lambda each: (-each.score(harm), each.case.size))
        lines: Counter[int] = Counter()
        self._best[harm] = []
        for each in ranked:
            lines[each.line] += 1
            if lines[each.line] <= _KEPT_OF_ONE_LINE and len(self._best[harm]) < _KEPT:
                self._best[harm].append(each)

    def _prolong_if_promising(self, trial: Trial) -> None:
        """Slow lies need time, so a record that is still growing is run for longer."""
        case, injuries = trial.case, trial.damage.injuries
        if injuries["crashes"].value or trial.damage.void:
            return
        span_ns = 0
        if injuries["power_mw"].prospect > _CLEARLY_MORE * self._records["power_mw"]:
            span_ns = POWER_WINDOW_NS
        for harm in self.limits.keys() & {"error_us", "rate_ppm"}:
            is_growing = injuries[harm].t_s * SECOND > _STILL_GROWING * case.duration_ns
            record = _CLEARLY_MORE * self._records[harm]
            if is_growing and record < injuries[harm].value <= self.limits[harm]:
                span_ns = max(span_ns, 2 * case.duration_ns)
        if (longer := self._breeder.lasting(case, span_ns)).duration_ns > case.duration_ns:
            self._to_prolong.append((trial.line, longer))

    def _weight(self, harm: Harm) -> float:
        """The further that a harm is past its limit already, the less effort it gets."""
        past = self._records[harm] / (self.limits[harm] or 0.01)
        return 1 / (1 + math.log10(max(past, 1)) ** 2 / 2)

    def _weight_of_a_crash(self) -> dict[Harm, float]:
        """Nothing shows that a crash is near, so it gets a whole share until there is one."""
        return {"crashes": 1} if "crashes" in self.limits.keys() - self.passed else {}

    def _one_of_the_best(self, harm: Harm, dice: Random) -> Trial:
        best = self._best[harm]
        return best[int(len(best) * dice.random() ** 2.5)]

    def _cheap(self, parent: Trial, harm: Harm) -> Case:
        """No longer than it took to do the harm. For power, a short run shows the prospect."""
        case, injury = parent.case, parent.damage.injuries[harm]
        shortest = self._breeder.lasting(case, SHORT_NS)
        if harm == "power_mw":
            return shortest
        needed_ns = round(injury.t_s) * SECOND + SHORT_NS // 2 if injury.value else case.duration_ns
        return case.but(duration_ns=max(shortest.duration_ns, min(needed_ns, case.duration_ns)))
