import pytest

from tests.protocols.csync.trial import GRID, Trial

LEFT = [node for node in range(1, 17) if (node - 1) % 4 < 2]
SMALL = {**GRID, "nodes": 16}


def fault(kind, node, at="40s", lasts=None, **keys):
    return {"kind": kind, "node": node, "at": at, **keys, **({"for": lasts} if lasts else {})}


@pytest.mark.parametrize("role", ["root", "head", "bridge_head", "member"])
def test_any_node_may_die_and_is_synced_again_within_30_s(role):
    node = Trial(duration="30s").root() if role == "root" else role
    trial = Trial(duration="150s", faults=[fault("kill", node, lasts="60s")])
    assert trial.worst_us < 30
    assert 100 < trial.events("synced")[-1].t_s < 130
    assert trial.root()
    assert not trial.events("blacklist")


def test_a_root_that_reboots_before_it_is_missed():
    root = Trial(SMALL, "30s").root()
    trial = Trial(SMALL, faults=[fault("kill", root, lasts="1s")])
    assert trial.worst_us < 30
    assert trial.summary.synced_nodes == 16


def test_silence_leads_to_an_agreement_and_a_failover_but_not_to_the_blacklist():
    trial = Trial(faults=[fault("mute", Trial(duration="30s").root())])
    assert trial.events("agreement", cause="silence")
    assert trial.events("failover")
    assert not trial.events("blacklist")
    assert trial.worst_us < 30


def test_heavy_loss_in_bursts_blacklists_nobody():
    trial = Trial(SMALL, "15min", link={"loss": 0.3, "burst": "5s"}, sample_every="5s")
    assert not trial.events("blacklist")
    assert trial.worst_us < 60


@pytest.mark.parametrize("role", ["center", "bridge_head", "member"])
def test_heat_is_followed_and_not_blamed(role):
    trial = Trial(duration="4min", faults=[fault("heat", role, lasts="100s", celsius=55)])
    assert trial.worst_us < 133
    assert not trial.events("blacklist")


def test_a_node_that_moves_finds_its_new_neighbours():
    trial = Trial(duration="4min", faults=[fault("move", 1, to=[45, 45])])
    assert trial.statuses()[1].parent == 25
    assert not trial.events("blacklist")
    assert trial.worst_us < 133


@pytest.mark.parametrize(
    "faults",
    [
        pytest.param([fault("partition", LEFT, "0s", "10min")], id="from-boot"),
        pytest.param(
            [fault("partition", LEFT, lasts="560s"), fault("heat", LEFT, "2min", celsius=45)],
            id="drifted",
        ),
        pytest.param(
            [fault("partition", LEFT, lasts="560s"), fault("kill", LEFT, "2min", "3s")],
            id="rebooted",
        ),
    ],
)
def test_a_healed_partition_merges_with_no_step_back(faults):
    trial = Trial(SMALL, "20min", faults=faults, sample_every="2s")
    assert trial.at(598).network_us > 1_000
    assert trial.at(1200).network_us < 30
    assert trial.root()
    assert not trial.steps_back()
    assert not trial.events("blacklist")
