"""Where heat, slow lies and the noise of a long path look most alike."""

from itertools import pairwise

import pytest

from csyncd.chaos.cases import make_case
from csyncd.chaos.referee import referee
from tests.protocols.csync.trial import GRID, Trial


@pytest.mark.parametrize("rate_ppm", [1.2, 2, -3.5, 8])
def test_a_slow_ramp_by_the_root_parts_no_neighbours(rate_ppm):
    root = Trial(duration="30s", link={"loss": 0.1}).root()
    ramp = {"kind": "ramp", "node": root, "rate_ppm": rate_ppm, "at": "60s", "for": "100s"}
    trial = Trial(duration="200s", link={"loss": 0.1}, faults=[ramp], sample_every="2s")
    assert trial.worst_us < 100
    assert not trial.summary.wrongly_blacklisted


def test_a_calm_node_stays_by_its_anchor_while_colluders_ramp():
    ramp = {"kind": "ramp", "node": [7, 8, 13, 14], "rate_ppm": 6, "at": "60s"}
    trial = Trial(duration="140s", faults=[ramp])
    assert trial.worst_us < 35
    assert not trial.events("gave_in")


def test_half_of_the_network_warms_slowly_and_nobody_is_suspected():
    half = [node for node in range(1, 26) if node % 2]
    heat = {"kind": "heat", "node": half, "celsius": 38, "at": "60s"}
    trial = Trial(duration="220s", faults=[heat], sample_every="2s")
    assert trial.worst_us < 60
    assert not trial.events("suspect")


def test_a_hot_node_gives_in_to_its_neighbours():
    heat = {"kind": "heat", "node": 1, "celsius": 70, "at": "60s"}
    trial = Trial(duration="150s", faults=[heat])
    assert [event.node for event in trial.events("gave_in")] == [1]
    assert trial.worst_us < 80


def test_the_noise_of_a_long_path_is_no_dispute():
    trial = Trial({"kind": "chain", "nodes": 140}, "150s", "60s", sample_every="3s")
    assert trial.worst_us < 50
    assert not trial.events("suspect")
    assert not trial.events("failover")


def test_a_merge_runs_down_a_chain_without_stalling():
    chain, side = {"kind": "chain", "nodes": 12}, [1, 2, 3, 4, 5, 6]
    faults = [
        {"kind": "partition", "node": side, "at": "60s", "for": "100s"},
        {"kind": "heat", "node": side, "celsius": 40, "at": "70s", "for": "60s"},
    ]
    trial = Trial(chain, "10min", faults=faults, sample_every="5s")
    merges_s = [event.t_s for event in trial.events("merge")]
    assert len(merges_s) >= 5
    assert max(after - before for before, after in pairwise(merges_s)) < 40
    assert trial.at(600).network_us < 30


def test_a_node_that_was_paused_for_long_is_not_synced_until_it_hears_others():
    pause = {"kind": "pause", "node": 1, "at": "40s", "for": "60s"}
    trial = Trial({**GRID, "nodes": 9}, faults=[pause], sample_every="100ms")
    assert not trial.statuses(100.1)[1].synced
    assert trial.statuses(110)[1].synced


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1167, id="twelve-colluders-ramp"),
        pytest.param(1416, id="the-root-ramps"),
        pytest.param(2304, id="a-small-spike-by-the-root"),
        pytest.param(2440, id="a-small-false-partition"),
        pytest.param(1743, id="spikes-from-boot"),
        pytest.param(1869, id="outliers-from-boot"),
        pytest.param(2660, id="a-false-partition-from-boot"),
        pytest.param(4554, id="a-liar-that-the-boot-made-root"),
        pytest.param(6612, id="hellos-replayed-from-afar"),
        pytest.param(2095, id="a-hot-liar-with-one-neighbour"),
        pytest.param(1979, id="two-parts-that-each-call-the-other-false"),
        pytest.param(10131, id="a-leaf-that-doubts-its-only-neighbour"),
        pytest.param(10576, id="a-mute-node-between-two-parts-at-boot"),
        pytest.param(11512, id="two-roots-side-by-side"),
        pytest.param(7841, id="a-merge-that-the-neighbours-doubt"),
    ],
)
def test_a_case_of_the_campaign(seed):
    assert referee(*make_case(seed)).violation is None
