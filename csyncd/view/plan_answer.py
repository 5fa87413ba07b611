"""A plan in words and tables, for the terminal, the report and plan.yaml alike."""

from csyncd.results.plan import Choice, Drill, Margin, Plan
from csyncd.results.wording import NOTHING, error_text, nodes_text, number, span_text
from csyncd.scenario.wording import counted, listing
from csyncd.view.document import Cell, Table


def choice_text(choice: Choice) -> str:
    """`csync with period 6s`."""
    settings = (
        f"{key.removeprefix('protocol.')} {value}" for key, value in choice.settings.items()
    )
    return " with ".join(filter(None, [choice.protocol, ", ".join(settings)]))


def answer(plan: Plan) -> str:
    """What to deploy, or what came nearest and what stands in its way."""
    chosen, name = plan.chosen, choice_text(plan.chosen)
    binding = next((each for each in plan.margins if each.field == plan.binding), None)
    if plan.met:
        added = f", and add {counted(len(plan.site.added), 'node')}" * bool(plan.site.added)
        kept = "Every limit held" if plan.margins else "Its clocks agreed"
        seeds = counted(len(plan.confirmed_on), "fresh seed")
        tightest = f" The tightest is {binding.field}." if binding and plan.margins[1:] else ""
        earlier = len(chosen.seeds) - len(plan.confirmed_on)
        searched = f", and on the {earlier} that the search used" * bool(earlier)
        runs = f"{seeds} of {span_text(chosen.duration_s)}{searched}"
        return f"Deploy {name}{added}. {kept} on {runs}.{tightest}"
    opening = f"No settings that were tried meet the limits. The nearest is {name}."
    if chosen.problem or binding is None:
        return f"{opening} Not all of its runs count. {chosen.problem}"
    worst = "has no value" if binding.worst is None else f"gives {number(binding.worst)}"
    text = (
        f"{opening} The limit that binds is {binding.field}: it must be {binding.as_limit.text}, "
        f"and the worst run {worst}."
    )
    if binding.held:
        return f"{text} It held on {binding.held} of {counted(binding.runs, 'run')}."
    if binding.best_seen is None:
        return text
    if binding.best_seen == binding.worst:
        return f"{text} No other settings did better."
    if binding.as_limit.holds(binding.best_seen):
        return f"{text} The settings that keep it break another limit."
    return f"{text} Others gave {number(binding.best_seen)} at best, on the seeds they ran."


def on_site(plan: Plan) -> str:
    """Whether the site is one network that no node cuts, before and after the added nodes."""
    site = plan.site
    before = _shape(plan, site.parts_before, site.cuts_before)
    if not site.added:
        return f"The site {before}."
    text = (
        f"As it stands, the site {before}. With {counted(len(site.added), 'more node')} it "
        f"{_shape(plan, site.parts, site.cuts)}."
    )
    if site.enough_to_connect and site.enough_to_connect < len(site.added):
        text += f" Only to join its parts, {site.enough_to_connect} would do (--add connect)."
    return text


def on_drills(plan: Plan) -> str:
    """What one death and one liar did."""
    if not plan.drills:
        return ""
    nodes = listing(dict.fromkeys(drill.id for drill in plan.drills))
    failed = [drill for drill in plan.drills if not drill.withstood]
    if not failed:
        worst = error_text(max(drill.worst_error_us or 0 for drill in plan.drills))
        text = (
            f"When any one of nodes {nodes} died or lied, the rest kept one time, within {worst}."
        )
        broken = dict.fromkeys(field for drill in plan.drills for field in drill.broken)
        return text + f" Some of those runs broke the limit on {listing(broken)}." * bool(broken)
    causes = [
        f"the {cause} of {nodes_text(names, most=4)}"
        for kind, cause in (("death", "death"), ("liar", "lie"))
        if (names := [str(drill.id) for drill in failed if drill.kind == kind])
    ]
    text = f"The clocks did not hold together after {', or after '.join(causes)}."
    safer = next((each for each in plan.others if each.held and each.withstands_liar), None)
    if safer and not plan.chosen.withstands_liar and safer.protocol != plan.chosen.protocol:
        text += (
            f" {choice_text(safer)} withstood a liar, but is too near a limit to rely on: "
            f"see --protocols {safer.protocol}."
        )
    return text


def margin_text(margin: Margin) -> str:
    """In the figure's unit, and as a share of the limit."""
    if margin.margin is None:
        return NOTHING
    share = f" ({margin.margin / abs(margin.limit):+.0%})" if margin.limit and margin.margin else ""
    return f"{'+' * (margin.margin > 0)}{number(margin.margin)}{share.replace('%', ' %')}"


def margin_table(plan: Plan) -> Table:
    """Each limit, and how the chosen settings stand against it."""
    rows: list[list[Cell]] = [
        [
            each.field,
            each.as_limit.text,
            each.worst,
            margin_text(each),
            f"{each.held} of {each.runs}",
        ]
        for each in plan.margins
    ]
    return Table(["Figure", "Limit", "Worst run", "Margin", "Runs that kept it"], rows)


def added_table(plan: Plan) -> Table:
    """Where to put each new node."""
    has_height = any(node.position[2] for node in plan.site.added)
    axes = "xyz"[: 2 + has_height]
    rows: list[list[Cell]] = [
        [
            str(node.id),
            *(f"{at:.12g}" for at in node.position[: len(axes)]),
            _nodes(node.neighbours),
        ]
        for node in plan.site.added
    ]
    return Table(["New node", *(f"{axis} (m)" for axis in axes), "Its neighbours"], rows)


def drill_table(plan: Plan) -> Table:
    """Each run in which a node died or lied."""
    columns = ["Node", "Fault", "Time bases at the end", "Worst neighbour error", "Outcome"]
    return Table(columns, [_drill_row(drill) for drill in plan.drills])


def _drill_row(drill: Drill) -> list[Cell]:
    outcome = "✓ withstood" if drill.withstood else "✕ the clocks parted"
    if drill.withstood and drill.broken:
        outcome += f", but past the limit on {listing(drill.broken)}"
    fault = "dies" if drill.kind == "death" else "lies by 10 ms"
    return [str(drill.id), fault, drill.time_bases, error_text(drill.worst_error_us), outcome]


def _shape(plan: Plan, parts: int, cuts: list[int]) -> str:
    if parts > 1:
        return f"is in {parts:,} parts that no good link joins"
    if not cuts:
        return "is one network that no single node cuts"
    names = _nodes([plan.site.ids[node] for node in cuts])
    return f"is one network, but the loss of {'any one of ' * bool(cuts[1:])}{names} would cut it"


def _nodes(ids: list[int | str]) -> str:
    return nodes_text(list(map(str, ids)), most=6)
