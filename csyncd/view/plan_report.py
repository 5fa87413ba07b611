"""The report of a plan: the answer, the map, then error against battery life."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Final

from csyncd.results.plan import Choice, Plan, SiteMap
from csyncd.results.wording import NOTHING, life_text, number
from csyncd.scenario.wording import counted, listing
from csyncd.view import plan_answer
from csyncd.view.batch_answer import TITLES
from csyncd.view.document import (
    Cell,
    Chart,
    Document,
    Section,
    Series,
    Table,
    Tile,
    Verdict,
    spans_decades,
)
from csyncd.view.limit_lines import limit_lines

_LIFE: Final = "battery_days"
_MOST_NAMED_ON_THE_MAP: Final = 120
_MOST_LINKS_DRAWN: Final = 20_000


def plan_document(plan: Plan) -> Document:
    """The answer first, then the evidence."""
    site: list[Table | Chart] = [_map(plan.site)] if plan.site.positions else []
    site += [plan_answer.added_table(plan)] if plan.site.added else []
    sections = [Section("The site", plan_answer.on_site(plan), site)]
    limits: list[Table | Chart] = [*_trade_offs(plan)]
    limits += [plan_answer.margin_table(plan)] if plan.margins else []
    sections.append(Section("Error against battery life", blocks=limits))
    if plan.drills:
        drills = [plan_answer.drill_table(plan)]
        sections.append(Section("One death or one liar", plan_answer.on_drills(plan), drills))
    text = "The best first. Each figure is from the worst of its runs."
    sections.append(Section("All that was tried", text, [_tried(plan)]))
    is_exposed = not all(drill.withstood for drill in plan.drills)
    return Document(
        title=f"Plan for {plan.scenario}",
        subtitle=f"{counted(len(plan.site.ids), 'node')} · {counted(plan.runs, 'simulated run')}",
        lead=plan_answer.answer(plan),
        warnings=[*[plan_answer.on_drills(plan)] * is_exposed, *plan.notes],
        tiles=_tiles(plan),
        sections=sections,
    )


def _tiles(plan: Plan) -> list[Tile]:
    chosen = plan.chosen
    settings = plan_answer.choice_text(chosen).partition(" with ")[2]
    tiles = [
        Tile(
            "Deploy" if plan.met else "Nearest",
            chosen.protocol,
            settings,
            "good" if plan.met else "bad",
        ),
        Tile("Nodes to add", f"{len(plan.site.added):,}"),
    ]
    for each in plan.margins:
        note = f"{each.as_limit.text}; margin {plan_answer.margin_text(each)}"
        verdict: Verdict = "good" if each.held == each.runs else "bad"
        tiles.append(Tile(TITLES.get(each.field, each.field), number(each.worst), note, verdict))
    if _LIFE not in {each.field for each in plan.margins}:
        tiles.append(Tile("Shortest battery life", life_text(chosen.worst.get(_LIFE))))
    return tiles


def _map(site: SiteMap) -> Chart:
    added = {each.node for each in site.added}
    cuts = set(site.cuts or site.cuts_before) - added
    is_small = len(site.ids) <= _MOST_NAMED_ON_THE_MAP

    def links(name: str, pairs: Iterable[tuple[int, int]], owner: str) -> Series:
        ends = [site.positions[node] for pair in pairs for node in pair]
        x, y = [at[0] for at in ends], [at[1] for at in ends]
        return Series(name, x, y, style="links", colour_of=owner, dashed=owner == "node to add")

    def points(name: str, nodes: Sequence[int], named: bool) -> Series:
        x, y = ([site.positions[node][axis] for node in nodes] for axis in (0, 1))
        labels = [str(site.ids[node]) for node in nodes] if named else ()
        return Series(name, x, y, style="points", labels=labels, emphasis=name == "node to add")

    old = [pair for pair in site.pairs if added.isdisjoint(pair)]
    series = [
        links("link", old[:_MOST_LINKS_DRAWN], "node"),
        links("new link", (pair for pair in site.pairs if added.intersection(pair)), "node to add"),
        points("node to add", sorted(added), True),
        points(
            "its loss cuts the site" + " as it stands" * (not site.cuts), sorted(cuts), is_small
        ),
        points("node", sorted(site.ids.keys() - added - cuts), is_small),
    ]
    caption = "Seen from above. A link delivers at least half of its frames both ways."
    shown = [each for each in series if each.x]
    return Chart(
        "Map", "x (m)", "y (m)", shown, caption=caption, wide=True, tall=True, to_scale=True
    )


def _trade_offs(plan: Plan) -> list[Chart]:
    """A chart for each error that has a limit. Mains-powered nodes have no battery life to show."""
    errors = [each.field for each in plan.margins if "error_us" in each.field]
    has_life = any(each.worst.get(_LIFE) for each in (plan.chosen, *plan.others))
    across = _LIFE if has_life else "power_mw.mean"
    return [_trade_off(plan, across, error) for error in errors or ["neighbour_error_us.max"]]


def _trade_off(plan: Plan, across: str, error: str) -> Chart:
    def points(name: str, choices: Iterable[Choice]) -> Series:
        known = [(c, c.worst.get(across), c.worst.get(error)) for c in choices]
        shown = [(c, x, y) for c, x, y in known if x is not None and y is not None]
        periods = [each.settings.get("protocol.period", "") for each, _, _ in shown]
        xs, ys = [x for _, x, _ in shown], [y for _, _, y in shown]
        return Series(name, xs, ys, style="points", labels=periods)

    sound = [each for each in plan.others if each.problem is None]
    name = f"{'the plan' if plan.met else 'the nearest'}: {plan.chosen.protocol}"
    series = [replace(points(name, [plan.chosen]), emphasis=True, colour_of=plan.chosen.protocol)]
    for protocol in dict.fromkeys(each.protocol for each in sound):
        series.append(points(protocol, (each for each in sound if each.protocol == protocol)))
    limits = [each.as_limit for each in plan.margins]
    lines = [*limit_lines(limits, {error: ""}), *limit_lines(limits, {across: ""}, "x")]
    caption = "A point is one choice of settings on its worst run, labelled with its period."
    caption += " The plan ran on the most seeds, so its worst is the hardest to keep low."
    if hidden := len(plan.others) - len(sound):
        caption += f" Left out, as they failed or lost sync: {hidden:,}."
    return Chart(
        f"{TITLES.get(error, error)} against {'battery life' if across == _LIFE else 'power'}",
        TITLES[across],
        TITLES.get(error, error),
        series,
        log_x=spans_decades([float(x) for one in series for x in one.x]),
        log_y=spans_decades([y for one in series for y in one.y if y is not None]),
        limit_lines=lines,
        caption=caption,
        tall=True,
        wide=True,
    )


def _tried(plan: Plan) -> Table:
    fields = list(
        dict.fromkeys([*(each.field for each in plan.margins), "neighbour_error_us.max", _LIFE])
    )
    liar = {True: "yes", False: "no", None: NOTHING}
    rows: list[list[Cell]] = [
        [
            plan_answer.choice_text(each),
            len(each.seeds),
            *map(each.worst.get, fields),
            liar[each.withstands_liar],
            _outcome(each),
        ]
        for each in (plan.chosen, *plan.others)
    ]
    titles = [TITLES.get(field, field) for field in fields]
    return Table(["Settings", "Runs", *titles, "Withstands a liar", "Limits"], rows)


def _outcome(choice: Choice) -> str:
    if choice.problem:
        return f"✕ {choice.problem}"
    return f"✕ broke {listing(choice.broken)}" if choice.broken else "✓ held"
