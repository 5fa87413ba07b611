"""The summary on the terminal."""

from pathlib import Path

from csyncd.cli.summary import show_summary
from csyncd.scenario import load_scenario, scenario_from_dict
from csyncd.sim import simulate


def test_it_names_faults_by_the_users_ids_and_fails_on_a_limit(capsys):
    scenario = {
        "protocol": "gtsp",
        "topology": {"links": [["[red]a", "b"], ["b", "c"]]},
        "duration": "60s",
        "faults": [
            {"at": "30s", "kind": "spike", "node": "[red]a"},
            {"at": "40s", "kind": "kill", "node": "head"},
        ],
        "expect": {"power_mw.mean": 0.1},
    }
    status = show_summary(simulate(scenario_from_dict(scenario)))
    output = capsys.readouterr()
    assert status == 1
    assert any(line.split()[:2] == ["spike", "[red]a"] for line in output.out.splitlines())
    assert "FAILED" in output.out
    assert "The kill at 40 s did not happen" in output.err


def test_the_demo_shows_its_liar_caught_and_leads_on_to_the_report(capsys):
    summary = simulate(load_scenario("demo"))
    assert show_summary(summary, Path("my runs")) == 0
    printed, warnings = capsys.readouterr()
    (fault,) = summary.faults
    assert f"Blacklisted  2 ({fault.blacklist_s:.3g} s after the fault began)" in printed
    assert "csyncd report 'my runs'" in printed
    assert warnings == ""


def test_it_says_when_a_run_was_too_short_to_leave_the_boot_out(capsys):
    show_summary(simulate(load_scenario("chain", duration="30s")))
    assert "part of the boot" in capsys.readouterr().err
