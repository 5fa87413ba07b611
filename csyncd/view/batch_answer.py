"""A comparison or a sweep in words and figures, for the terminal and the report alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final

from csyncd.results.batches import HEADLINE_METRICS, Batch, BatchPlan, Group
from csyncd.results.estimates import decimals_for
from csyncd.results.wording import NOTHING, error_text, power_text
from csyncd.scenario.wording import counted
from csyncd.view.document import Tile

ERROR: Final = "neighbour_error_us.mean"
POWER: Final = "power_mw.mean"
_CONTESTS: Final[dict[str, tuple[str, Callable[[float], str]]]] = {
    ERROR: ("mean neighbour error", error_text),
    "neighbour_error_us.max": ("worst neighbour error", error_text),
    POWER: ("mean power", power_text),
}
TITLES: Final = {**HEADLINE_METRICS, "battery_days": "Shortest battery life (days)"}
_FLAWS: Final = "broke a limit, failed, lost sync or was spared a fault"
STANDING: Final = "Runs that count"


def shown_metrics(batch: Batch, usual: Sequence[str] = tuple(HEADLINE_METRICS)) -> dict[str, str]:
    """The `usual` figures and those that the user put a limit on, with their titles."""
    known = {name for run in batch.runs for name in run.metrics}
    limited = [limit.field for limit in batch.backdrop.limits if limit.field in known]
    return {name: TITLES.get(name, name) for name in (*usual, *limited)}


def table_note(plan: BatchPlan) -> str:
    """What the figures of a batch's table are."""
    spread = (
        f"Means over {len(plan.seeds):,} seeds, ± the 95 % confidence interval, or with the lowest "
        "and highest run where that would reach below zero."
        if plan.seeds[1:]
        else "One seed, so there are no confidence intervals."
    )
    return f"{spread} A run counts if it faced every fault, ended in sync and kept every limit."


def figure_text(group: Group, metric: str) -> str:
    """A mean with its spread, and how many of the runs it rests on if not all."""
    if (found := group.estimates.get(metric)) is None:
        return NOTHING
    text, values = str(found), group.values(metric).values()
    if (found.margin or 0) > found.mean >= 0:
        mean, low, high = (
            f"{each:,.{decimals_for(each)}f}" for each in (found.mean, min(values), max(values))
        )
        text = f"{mean} ({low} to {high})"
    runs = len(group.runs)
    return text if found.runs == runs else f"{text} ({found.runs} of {runs})"


def name_of(settings: Mapping[str, str]) -> str:
    """One combination of a batch's settings."""
    others = ", ".join(f"{key} = {value}" for key, value in settings.items() if key != "protocol")
    if protocol := settings.get("protocol"):
        return f"{protocol} ({others})" if others else protocol
    return others or "the scenario"


def standing_text(group: Group) -> str:
    """How many of a group's runs count."""
    if not group.runs:
        return NOTHING
    kept = sum(run.counts for run in group.runs)
    return f"{'✓' if group.counts else '✕'}\N{NO-BREAK SPACE}{kept}/{len(group.runs)}"


def always_wins(group: Group, groups: Sequence[Group], metric: str) -> bool:
    """Whether a group that counts had a lower figure than every other, on each of several seeds."""
    rivals = [each for each in groups if each is not group and metric in each.estimates]
    tallies = [_tally(group, rival, metric) for rival in rivals]
    return group.counts and bool(tallies) and all(won == of > 1 for won, of in tallies)


def verdicts(groups: Sequence[Group]) -> tuple[str, list[Tile]]:
    """Which did best, of those whose every run was sound and kept the limits."""
    fit = [group for group in groups if group.counts]
    unfit = [name_of(group.settings) for group in groups if group.runs and not group.counts]
    if unfit and not fit:
        return f"None is recommended: each has a run that {_FLAWS}.", []
    sentences, tiles = [], []
    for metric, (title, text) in _CONTESTS.items():
        measured = (group for group in fit if metric in group.estimates)
        if ranked := sorted(measured, key=lambda group: group.estimates[metric].mean):
            best = ranked[0]
            note = name_of(best.settings) + ", of those that count" * bool(unfit)
            tiles.append(Tile(f"Lowest {title}", text(best.estimates[metric].mean), note))
            sentences += [_on_contest(ranked, metric)] if metric in (ERROR, POWER) else []
    if unfit:
        names = "; ".join(unfit) if len(unfit) <= 4 else counted(len(unfit), "combination")
        sentences.append(f"Ruled out, as a run {_FLAWS}: {names}.")
    return " ".join(sentences), tiles


def _on_contest(ranked: Sequence[Group], metric: str) -> str:
    title, text = _CONTESTS[metric]
    (best, first), *rest = [
        (name_of(g.settings), text(g.estimates[metric].mean)) for g in ranked[:2]
    ]
    if not rest:
        return f"The {title} of {best} is {first}."
    ((rival, second),) = rest
    sentence = f"The lowest {title} is {first} with {best}; next is {second} with {rival}"
    won, seeds = _tally(ranked[0], ranked[1], metric)
    if seeds < 2:
        return f"{sentence}."
    return (
        f"{sentence}, which was higher on {'all' if won == seeds else f'{won} of'} {seeds} seeds."
    )


def _tally(group: Group, rival: Group, metric: str) -> tuple[int, int]:
    """On how many seeds `group` was lower, of those that both ran. A seed is the same motes."""
    own, other = group.values(metric), rival.values(metric)
    shared = own.keys() & other.keys()
    return sum(own[seed] < other[seed] for seed in shared), len(shared)
