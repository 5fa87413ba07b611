"""The summary on the terminal."""

from csyncd.cli.summary import show_summary
from csyncd.scenario import scenario_from_dict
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
