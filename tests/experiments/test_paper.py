import json
from typing import Any

import pytest

from csyncd.experiments.paper import published, targets, trade_off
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
    assert errors["Published C-sync"][2] == "12.24 (9.35)"
    rows = ("csync-paper", "GTSP-all", "csync-paper over GTSP-all")
    ours, theirs, ratio = (float(errors[row][0]) for row in rows)
    assert ratio == pytest.approx(ours / theirs, rel=0.02)
    worst = {name: row[0] for name, row in tables["Protocol"].items()}
    assert worst["csync"] < 133 < 5_000 < min(worst["GTSP"], worst["csync, defence off"])
    jump_us, lasted_s, blacklisted_s = tables["Protocol"]["csync-paper"]
    assert jump_us == pytest.approx(10_000, abs=100)
    assert 0 < lasted_s < 0.3
    assert blacklisted_s < 4.2
    assert tables["Hops to the center"]["1"][-1] == 26.6
    election, clusters, synced = map(float, tables["ST intervals until"]["full"])
    assert 0 < election < clusters < synced
    assert "Indriya" in (user.folder / result["folder"] / "paper.html").read_text()


def test_power_is_given_above_the_sleep_floor() -> None:
    trial = next(
        each
        for each in trade_off.trials([1], "20s")
        if (each.case, each.contender) == ("tmote-sky at 16s", "tsch")
    )
    findings, summary = Findings(), simulate(trial.scenario)
    findings.add(trial, Observation(summary, Trace(False)))
    table, chart = trade_off.document(findings, "").sections[0].blocks
    assert chart.series[-1].x == pytest.approx([1000 * (summary.power_mw.mean - 3 * 0.0545)])
    assert [cell is not None for cell in table.rows[-1][1:]] == [False, False, True, False]


def test_the_attack_exhibit_searches_against_every_protocol(user: Any) -> None:
    command = "paper --exhibit attack --cases 1 --duration 90s --workers 1 --json"
    result = json.loads(user.run(command))
    rows = result["tables"][0]["rows"]
    assert [row[0] for row in rows] == ["csync-paper", "csync", "GTSP", "FTSP", "PulseSync", "TSCH"]
    search = json.loads((user.folder / result["folder"] / "gtsp" / "attack.json").read_text())
    assert rows[2][-1] == f"{search['violations']} of 1"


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
