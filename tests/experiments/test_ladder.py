"""Each step of the ladder makes one change, and each variant really lacks its mechanism."""

from collections import Counter
from itertools import pairwise

import pytest

from csyncd.experiments.paper import ladder, ladder_cases
from csyncd.experiments.paper.one_root import OneRoot, RootedSync
from csyncd.experiments.paper.trials import Findings, Observation, Spread, Trace
from csyncd.protocols.messages import Message
from csyncd.results import Event, Instant, Summary
from csyncd.scenario import Scenario, load_scenario
from csyncd.sim import simulate
from csyncd.units import Ticks

REDUCED = "csyncd.experiments.paper.reduced:Reduced"
ONE_ROOT = "csyncd.experiments.paper.one_root:OneRoot"
STAR = "{range: 12, positions: {1: [0, 0], 2: [10, 0], 3: [5, 5], 4: [5, -5]}}"
LIE = "faults=[{at: 30s, kind: spike, node: center}]"


class Run:
    def __init__(self, scenario: Scenario) -> None:
        self.events: list[Event] = []
        self.roles: Counter[str] = Counter()
        self.summary: Summary = simulate(scenario, observer=self)

    def on_event(self, event: Event) -> None:
        self.events.append(event)

    def on_sample(self, instant: Instant) -> None:
        self.roles = Counter(each.status.role for each in instant.readings)


def run(protocol: str, source: str, duration: str, *overrides: str) -> Run:
    keys = [f"protocol={protocol}", "warmup=25s", "sample_every=5s", *overrides]
    return Run(load_scenario(source, duration=duration, overrides=keys))


def without(mechanism: str, source: str, duration: str, *overrides: str) -> Run:
    return run(REDUCED, source, duration, f"protocol.without=[{mechanism}]", *overrides)


def before_and_after(condition: str, duration: str) -> list[Summary]:
    return [simulate(t.scenario) for t in ladder.trials([1], duration) if t.case == condition]


def test_each_row_differs_in_one_thing_from_the_step_that_it_builds_on() -> None:
    def traits(scenario: Scenario) -> set[object]:
        settings = scenario.protocol.settings.model_dump()
        name = scenario.protocol.name.replace(REDUCED, "csync")
        return {*settings.pop("without", ()), *settings.items(), ("name", name)}

    calm = {t.contender: t.scenario for t in ladder.trials([1], None) if t.case == "No fault"}
    steps = [mark for mark in calm if mark.isdigit()]
    pairs = [*pairwise(steps), *((mark[:-1], mark) for mark in calm if mark not in steps)]
    pairs.remove(("6", "7"))  # From one program to the other.
    for one, other in pairs:
        changed = traits(calm[one]) ^ traits(calm[other])
        assert len({each[0] if isinstance(each, tuple) else each for each in changed}) == 1
    assert [calm[steps[end]].protocol.name for end in (0, -1)] == ["csync-paper", "csync"]


def test_with_nothing_left_out_it_is_csync() -> None:
    ours, theirs = (run(each, "chain", "40s").summary for each in (REDUCED, "csync"))
    assert (ours.frames, ours.per_node) == (theirs.frames, theirs.per_node)


def test_with_one_root_the_chains_two_centers_keep_the_time_of_the_higher(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    latest, on_frame = {}, OneRoot.on_frame

    def hear(self: OneRoot, sender: int, message: Message, stamp: Ticks, rssi: float) -> None:
        if isinstance(message, RootedSync):
            latest[sender] = (message.center, message.root)
        on_frame(self, sender, message, stamp, rssi)

    monkeypatch.setattr(OneRoot, "on_frame", hear)
    summary = run(ONE_ROOT, "chain", "6min").summary
    assert set(latest.values()) == {(6, 8), (8, 8)}
    assert summary.neighbour_error_us.max < 60  # Left alone, the centers part by twice that.


def test_without_bridges_there_are_heads_and_without_elections_none() -> None:
    whole, unbridged, unelected = (
        without(each, "faulty-head", "30s", "faults=[]").roles
        for each in ("", "bridges", "elections")
    )
    assert whole["bridge"] > 0 == unbridged["bridge"] < unbridged["member"]
    assert set(unelected) == {"head"}  # A node with no head in range is its own.


@pytest.mark.parametrize(
    ("mechanism", "first"), [("", ["agreement"]), ("agreement", ["repetition"]), ("blacklist", [])]
)
def test_how_a_liar_is_blacklisted(mechanism: str, first: list[str]) -> None:
    result = without(mechanism, "chain", "50s", f"topology={STAR}", LIE)
    assert [e.details["by"] for e in result.events if e.event == "blacklist"][:1] == first
    assert result.summary.neighbour_error_us.max < 133


def test_without_failover_orphans_wait_for_longer() -> None:
    before, after = before_and_after(ladder_cases.HOT_ORPHANS, "150s")
    assert before.neighbour_error_us.max > 2 * after.neighbour_error_us.max


def test_without_the_allowance_a_lone_node_passes_1_mw() -> None:
    before, after = before_and_after(ladder_cases.CUT_OFF, "150s")
    assert after.power_mw.max < 1 < 2 < before.power_mw.max


def test_without_the_search_strangers_never_meet() -> None:
    assert [each.time_bases for each in before_and_after(ladder_cases.STRANGERS, "15min")] == [2, 1]


def test_cells_and_whiskers_span_the_seeds() -> None:
    findings, errors = Findings(), []
    for trial in ladder.trials([1, 2], "45s"):
        if (trial.case, trial.contender) == (ladder_cases.HEAD, "1"):
            summary = simulate(trial.scenario)
            findings.add(trial, Observation(summary, Trace(False)))
            errors.append(summary.neighbour_error_us.mean)
    table, _, chart, *_ = ladder.document(findings, "").sections[0].blocks
    series = next(each for each in chart.series if each.name == ladder_cases.HEAD)
    assert [series.low[0], series.high[0]] == sorted(errors)
    cell = table.rows[0][table.columns.index(ladder_cases.HEAD)]
    assert list(map(float, cell.replace(",", "").split("–"))) == pytest.approx(
        sorted(errors), rel=0.01
    )
    assert [str(Spread(1, 0, 2)), str(Spread(1.5, 1.5, 1.501))] == ["0–2", "1.50"]
