"""A survey in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from csyncd.scenario.ids import NodeId
from csyncd.scenario.links import GOOD_PRR
from csyncd.scenario.survey import Part, Survey
from csyncd.scenario.wording import counted, listing

_MOST_PARTS: Final = 4
_GOOD: Final = f"{GOOD_PRR:.0%}".replace("%", " %")

Line = tuple[str, str]
"""A label and its text."""


def answer(survey: Survey) -> str:
    """Whether C-sync can bring the whole network to one time."""
    if survey.nodes == 1:
        return "There is only one node, so there is nothing to synchronise."
    if survey.verdict == "yes":
        return f"Yes. Good links join all {survey.nodes:,} nodes, so they can share one time."
    if survey.loss == 1:
        return "No. With a `link.loss` of 1, no frame arrives."
    if survey.verdict == "weak" and 1 - survey.loss < GOOD_PRR:
        return (
            f"Yes, with care. All {survey.nodes:,} nodes are connected, but `link.loss` takes most "
            "frames on every link. Expect slow synchronisation and larger errors."
        )
    if survey.verdict == "weak":
        behind = [node for part in survey.parts[1:] for node in part.nodes] + survey.lone_nodes
        who = (
            f"all that joins {_nodes(behind)} to the rest" if survey.parts else "all that there is"
        )
        return (
            f"Yes, with care. All {survey.nodes:,} nodes are connected, but links that deliver "
            f"under {_GOOD} are {who}. Expect slower synchronisation and larger errors there."
        )
    if survey.component_sizes[0] == 1:
        return "No. No two nodes hear each other, and C-sync needs links that work both ways."
    return (
        f"Not as one network. Links that work both ways leave {survey.components:,} components, "
        f"and each keeps a time of its own. The largest has {survey.component_sizes[0]:,} of the "
        f"{survey.nodes:,} nodes, and lacks {_nodes(survey.cut_off_nodes)}."
    )


def sections(survey: Survey) -> Iterator[tuple[str, list[Line]]]:
    """The figures behind the answer, under headings."""
    yield "Network", list(_network_lines(survey))
    for number, part in enumerate(survey.parts[:_MOST_PARTS], 1):
        title = "Liars"
        if len(part.nodes) < survey.nodes:
            title += f" in part {number}: {_nodes(part.nodes, 5)}"
        yield title, list(_liar_lines(part))
    rest: list[Line] = []
    if others := survey.parts[_MOST_PARTS:]:
        rest.append(("Smaller parts", f"{len(others):,}, which --json lists"))
    if survey.lone_nodes and survey.nodes > 1:
        rest.append(("No neighbour", f"{_nodes(survey.lone_nodes)}: no liar can be outvoted there"))
    if rest:
        yield "Liars elsewhere" if survey.parts else "Liars", rest


def _some(nodes: list[NodeId], most: int = 10) -> str:
    # Long names, such as EUI-64s, would bury the sentence.
    return listing(nodes, max(1, min(most, 60 // len(str(nodes[0])))))


def _nodes(nodes: list[NodeId], most: int = 10) -> str:
    shown = _some(nodes, most)
    return f"node {shown}" if len(nodes) == 1 else f"{len(nodes):,} nodes ({shown})"


def _network_lines(survey: Survey) -> Iterator[Line]:
    renamed = ", under their own ids (--json gives their addresses)" if survey.addresses else ""
    yield "Nodes", f"{survey.nodes:,}{renamed}"
    links = f"{survey.links:,} directed"
    if survey.link_changes:
        links += (
            f" over the trace, {survey.links_at_start:,} at its start. "
            "What follows is for each link's mean over time."
        )
    yield "Links", links
    if "links_on_any_channel" in survey.file:
        yield "On any channel", f"{survey.file['links_on_any_channel']:,}"
    weak = f"{survey.weak_links:,}, with a delivery ratio under {_GOOD}"
    yield "Weak links", weak if survey.weak_links else "none"
    one_way = f"{survey.one_way_links:,}, which C-sync does not use"
    yield "One-way links", one_way if survey.one_way_links else "none"
    if survey.loss:
        yield "Further loss", f"{100 * survey.loss:g} % on every link, on top of these ratios"
    sizes = f", of sizes {listing(survey.component_sizes, 6)}" if survey.components > 1 else ""
    yield "Components", f"{survey.components:,}{sizes}"
    bound = "" if survey.diameter_is_exact else "at least "
    yield "Diameter", bound + counted(survey.diameter, "hop")
    degree = survey.degree
    yield "Neighbours", f"{degree.mean:.1f} a node on average, from {degree.min} to {degree.max}"
    if survey.cut_nodes:
        which = "losing" if len(survey.cut_nodes) == 1 else "losing any one of"
        yield "Single failures", f"{which} {_nodes(survey.cut_nodes)} splits the network"
    elif survey.component_sizes[0] > 1:
        yield "Single failures", "no one node's loss splits the network"
    if survey.temperature_celsius:
        yield "Temperature", "{:.1f} to {:.1f} °C".format(*survey.temperature_celsius)


def _liar_lines(part: Part) -> Iterator[Line]:
    yield "Tolerated", _tolerance(part)
    yield "Clusters", f"{len(part.clusters):,} by degree and address; a run may elect others"
    heads_by_liars: dict[int, list[NodeId]] = defaultdict(list)
    for cluster in part.clusters:
        heads_by_liars[cluster.tolerated_liars].append(cluster.head)
    for liars, heads in sorted(heads_by_liars.items()):
        clusters = f"{counted(len(heads), 'cluster')}, headed by {_some(heads)}"
        yield "", f"{counted(liars, 'liar')} in {'each of ' if heads[1:] else ''}{clusters}"
    yield "Assumption 1", "holds: the emulated radio lets no node forge its address"
    if part.few_neighbours:
        where = _nodes(part.few_neighbours)
        yield "Assumption 2", f"one liar can break it at {where}, with under three neighbours"
    else:
        yield "Assumption 2", "holds against a liar: every node has three neighbours or more"
    if part.few_bridges:
        pairs = _some([f"{each.heads[0]} with {each.heads[1]}" for each in part.few_bridges], 4)
        share = f"{len(part.few_bridges):,} of {counted(part.borders, 'pair')} of adjacent heads"
        yield (
            "Assumption 3",
            f"one liar can break it at {share}, with under three bridges ({pairs})",
        )
    elif part.borders:
        yield "Assumption 3", "holds against a liar: adjacent heads have three bridges or more"
    else:
        yield "Assumption 3", "does not apply: there are no bridges"
    if len(part.clusters) == 1:
        yield "Assumption 4", "fails: there is one cluster, so no bridge watches its head"
    elif part.unbridged_heads:
        heads_apart = _some(part.unbridged_heads)
        yield (
            "Assumption 4",
            f"fails: no one-node bridge joins these heads to the rest: {heads_apart}",
        )
    else:
        yield "Assumption 4", f"holds: bridges join the {len(part.clusters):,} clusters"


def _tolerance(part: Part) -> str:
    if part.tolerated_liars:
        return f"{counted(part.tolerated_liars, 'liar')} anywhere, colluding or not"
    fallback = "a node has only its own clock to check a time against"
    if part.unbridged_heads or len(part.critical_nodes) == len(part.nodes):
        return f"none by the paper's proof. Where an assumption fails, {fallback}."
    return (
        f"1 liar, unless it is {'' if len(part.critical_nodes) == 1 else 'among '}"
        f"{_nodes(part.critical_nodes)}. Against that, {fallback}."
    )
