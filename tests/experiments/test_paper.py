import json
from typing import Any

import pytest

from csyncd.experiments.paper import published, targets
from csyncd.experiments.paper.trials import Findings, Observation, Trace, Trial
from csyncd.experiments.pool import Failure
from csyncd.scenario import load_scenario
from csyncd.sim import simulate


def test_the_published_ratios_and_bound_follow_from_the_papers_table() -> None:
    ratios = [
        [published.ratio_to_gtsp(figures, each) for each in published.NETWORKS]
        for figures in (published.ERROR_US, published.POWER_MW)
    ]
    assert ratios == [[1.07, 1.31, 1.21], [0.44, 0.24, 0.48]]
    assert published.bound_us(5) == 133


def test_paper_puts_each_experiment_beside_its_published_figure(user: Any) -> None:
    result = json.loads(user.run("paper --seeds 1 --duration 45s --json"))
    tables = {t["columns"][0]: {row[0]: row[1:] for row in t["rows"]} for t in result["tables"]}
    errors = tables["Mean neighbour error (µs)"]
    assert errors["C-sync, paper"][2] == "12.24 (9.35)"
    ours, theirs, ratio = (float(errors[row][0]) for row in ("C-sync", "GTSP", "C-sync over GTSP"))
    assert ratio == pytest.approx(ours / theirs, rel=0.02)
    worst = {name: row[0] for name, row in tables["Protocol"].items()}
    assert worst["C-sync"] < 133 < 5_000 < min(worst["GTSP"], worst["C-sync, defence off"])
    assert tables["Hops to the center"]["1"][2] == 26.6
    election, clusters, synced = map(float, tables["ST intervals until"]["full"])
    assert 0 < election < clusters < synced
    assert "Indriya" in (user.folder / result["folder"] / "paper.html").read_text()


def test_each_seed_has_one_liar_for_all_protocols() -> None:
    trials = targets.trials({}, ["csync", "gtsp"], [1, 2], None)
    liars = [trial.scenario.faults[0].node for trial in trials if trial.scenario.faults]
    assert liars[0] == liars[1] != liars[2] == liars[3]


def test_a_target_can_be_missed_and_a_failed_run_is_reported() -> None:
    findings = Findings()
    for case, protocol in (("dense", "gtsp"), ("sparse", "beacon")):
        scenario = load_scenario("chain", protocol=protocol, duration="1min")
        findings.add(Trial(case, "csync", scenario), Observation(simulate(scenario), Trace(False)))
    findings.add(Trial("full", "csync", scenario), Failure("no memory"))
    document = targets.document(findings, [], ["csync"], "")
    verdicts = [row[-1] for row in document.sections[0].blocks[0].rows]
    assert verdicts == ["≤ 3.8: met", "≤ 3.8: MISSED", None]
    assert document.warnings == ["csync on full, seed 1 failed: no memory"]
