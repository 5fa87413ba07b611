"""`csyncd chaos`, as a user runs it."""

import json

import pytest

from csyncd.chaos.cases import make_case
from csyncd.cli import main


@pytest.fixture
def csyncd(capsys):
    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, capsys.readouterr()

    return run


def test_a_seed_always_gives_the_same_case_and_all_its_faults_end():
    first, again, other = (make_case(seed)[0] for seed in (1, 1, 2))
    assert first.as_written() == again.as_written() != other.as_written()
    for case in (first, other):
        assert case.faults
        assert all(fault.at + fault.lasts < case.duration for fault in case.faults)


def test_with_no_defence_cases_fail_and_their_files_replay_them(csyncd, tmp_path):
    settings = ("--set", "protocol.defence=false", "--out", tmp_path / "failures", "--workers", 1)
    status, output = csyncd("chaos", "--seeds", 8, *settings, "--json")
    report = json.loads(output.out)
    assert status == 1
    assert report["within"]["cases"] + report["outside"]["cases"] == 8
    failure = next(each for each in report["failures"] if each["invariant"] == "bound")
    assert failure["within_assumptions"]

    status, output = csyncd("chaos", "--replay", failure["scenario"])
    assert status == 1
    assert f"bound at {failure['t_s']:g} s, {failure['detail']}" in output.out
    status, output = csyncd("sim", failure["scenario"], "--out", tmp_path / "run")
    assert status == 1
    assert "FAILED" in output.out


@pytest.mark.parametrize(
    ("setting", "message"),
    [("protocol.defense=false", "did you mean 'defence'"), ("seed=3", "the campaign chooses")],
)
def test_a_bad_setting_is_refused_before_any_case_runs(csyncd, setting, message):
    status, output = csyncd("chaos", "--set", setting)
    assert status == 2
    assert message in output.err


def test_a_setting_that_suits_only_some_cases_is_bad_input_and_not_a_crash(csyncd):
    status, output = csyncd("chaos", "--seed", 2, "--seeds", 1, "--set", "topology.degree=4")
    assert status == 2
    assert "the case of seed 2" in output.err
