"""Insiders that edit their headers, or that know the rules."""

import pytest

from csyncd.attack.judge import default_limits, judge
from csyncd.scenario import scenario_from_dict
from tests.protocols.csync.trial import GRID, Trial

SMALL = {**GRID, "nodes": 16}
LOSSY = {"link": {"loss": 0.1}, "sample_every": "2s"}


@pytest.fixture(scope="module")
def places():
    """The root, and the other relay with the most children."""
    calm = Trial(SMALL, "30s", **LOSSY)
    parents = [each.parent for each in calm.statuses().values()]
    return {
        "root": calm.root(),
        "relay": max(set(parents) - {None, calm.root()}, key=parents.count),
    }


def aimed(name, **settings):
    return {"kind": f"csyncd.faults.csync_insiders:{name}", **settings}


def edits(**fields):
    return {"kind": "insider", "does": [{"do": "edit", "fields": fields}]}


ATTACKS = {
    "claims-the-root-and-drifts": edits(depth=0, root="self", term=1, time_ns={"per_s": 5000}),
    "accelerates": edits(time_ns={"per_s2": 300}),
    "from-the-future": edits(time_ns="max", term={"add": 1}),
    "always-hungry": edits(hungry=1, term={"base": "random"}),
    "edge-of-the-tolerance": aimed("Edge", size_us=19, cycle_s=60),
    "false-rate": aimed("Edge", size_us=81, rate_ppm=5, shape="sine", cycle_s=4.8),
    "two-faced": aimed("Edge", size_us=0, children_us=280, cycle_s=160),
    "withholds": aimed("Edge", size_us=0, withholds=True, share=1),
    "speeds-time-up": aimed("RogueRoot", ppm_per_s=0.3),
    "swings": aimed("RogueRoot", ppm_per_s=0, size_us=136, shape="sine", cycle_s=110),
    "returns-with-a-jump": aimed("RogueRoot", ppm_per_s=0, silent_s=40, jump_us=3e6),
    "begs": aimed("Beggar"),
    "vouches-late": aimed("Miser", share=0.9),
    "has-its-child-vouch": aimed("Loop", rate_ppm=2.8),
}


@pytest.mark.parametrize("at", ["0s", "100s"])
@pytest.mark.parametrize("place", ["root", "relay"])
@pytest.mark.parametrize("attack", ATTACKS)
def test_no_limit_of_the_search_is_broken(places, attack, place, at):
    fault = {**ATTACKS[attack], "node": places[place], "at": at}
    keys = {"topology": SMALL, "duration": "270s", "warmup": "2min", "faults": [fault], **LOSSY}
    scenario = scenario_from_dict(keys)
    assert judge(scenario).past(default_limits(scenario)) == []


@pytest.mark.parametrize(
    "header", [{}, {"relay": 0, "hungry": 1}, {"term": 0, "cover": 0}], ids=str
)
def test_a_lie_of_10_ms_is_blacklisted_whatever_the_header_says(places, header):
    fault = {**edits(time_ns={"add": 10_000_000}, **header), "node": places["relay"], "at": "40s"}
    trial = Trial(SMALL, "60s", faults=[fault], **LOSSY)
    assert trial.events("blacklist", target=places["relay"])[0].t_s < 40 + 3 * 4.2


def test_a_replay_steps_nobody_back_while_successors_of_a_root_compete():
    liars = {"node": [15, 1, 8], "at": "125s"}
    echo = {"kind": "insider", "does": [{"do": "echo", "gap": "3.1ms"}], **liars}
    pauses = aimed("RogueRoot", shape="pulse", cycle_s=4.6, share=0.261, size_us=-5.4, silent_s=41)
    graph = {"kind": "random", "nodes": 16, "degree": 6, "seed": 172812}
    trial = Trial(graph, "215s", seed=11, faults=[echo, pauses | liars], **LOSSY)
    assert len({event.node for event in trial.events("failover") if "center" in event.details}) > 1
    assert trial.worst_us < 133


def test_a_successor_that_speeds_up_gains_nothing_from_neighbours_that_join_it_late():
    graph = {"kind": "random", "nodes": 17, "degree": 5, "shuffle": True}
    death = {"kind": "kill", "node": 7, "at": "90s"}
    rogue = aimed("RogueRoot", node=3, at="100s", ppm_per_s=0.7)
    trial = Trial(graph, "220s", seed=7, faults=[death, rogue], **LOSSY)
    assert trial.events("failover", center=3)
    assert trial.worst_us < 133


def test_a_root_that_only_a_liar_still_follows_joins_the_others():
    graph = {"kind": "random", "nodes": 13, "degree": 4, "shuffle": True}
    fault = aimed("Mirror", node=6, at="0s", apart_ms=17.1, knocks=True)
    trial = Trial(graph, "200s", "150s", seed=36, faults=[fault], **LOSSY)
    assert trial.worst_us < 20


def test_the_known_limit_a_root_with_two_witnesses_leads_its_neighbours_apart():
    ring = {"links": [[1, 2], [1, 3], [2, 4], [3, 5], [4, 5]]}
    fault = aimed("Janus", node=1, at="0s")
    assert 133 < Trial(ring, "270s", faults=[fault], **LOSSY).worst_us < 1_000


def test_the_known_limit_a_beacon_that_is_heard_late_misleads_a_node_with_no_time_yet():
    chain = {"links": [[1, 2], [1, 4], [1, 5], [1, 6], [2, 3]]}
    from_boot, later = (
        Trial(chain, "2min", "1min", faults=[aimed("Mirror", node=2, at=at)])
        for at in ("0s", "40s")
    )
    assert from_boot.summary.network_error_us.max > 9_000
    assert later.summary.network_error_us.max < 133


@pytest.mark.parametrize(
    ("settings", "least_us"),
    [
        ({"rate_ppm": 3}, 300),
        ({"root": "own", "term": "earlier", "jump_ms": 7_000}, 7e6),
        ({"root": "own", "epoch": "latest", "depth": "most", "term": "last"}, 1e14),
    ],
    ids=["ramp", "merges", "ends-of-the-ranges"],
)
def test_neighbours_that_collude_part_correct_ones_and_do_no_other_harm(settings, least_us):
    ladder = {"links": [[1, 2], [1, 3], [1, 6], [1, 7], [2, 3], [2, 4], [4, 5], [5, 8], [8, 6]]}
    together, alone = (
        judge(
            scenario_from_dict(
                {
                    "topology": ladder,
                    "duration": "240s",
                    "warmup": "60s",
                    "faults": [aimed("Cabal", node=nodes, at="60s", **settings)],
                    **LOSSY,
                }
            )
        )
        for nodes in ([2, 3], [2])
    )
    assert together.figures["error_us"] > least_us
    assert not together.void
    assert together.past({"power_mw": 1, "blacklisted": 0, "crashes": 0}) == []
    assert alone.figures["error_us"] < 133
