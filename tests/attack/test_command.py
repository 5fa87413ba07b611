"""`csyncd attack`, as a user runs it."""

import json
from pathlib import Path

import pytest

from tests.command import exit_status

pytestmark = pytest.mark.usefixtures("folder")
SEARCH = "attack site.yaml --duration 90s --workers 1 --out found --limit power_mw=none"
NO_MOVES = "--without edit,send,clock,mishear,drop,twin,echo,reference"


@pytest.fixture
def csyncd(capsys):
    def run(command, status):
        assert exit_status(*command.split(), "--json") == status
        return json.loads(capsys.readouterr().out)

    return run


def test_a_finding_replays_to_the_same_figure_and_fails_sim(csyncd):
    only_error = "--limit step_us=none --limit rate_ppm=none"
    report = csyncd(
        f"{SEARCH} --protocol follow.py:Follow --without flood --cases 3 {only_error}", 1
    )
    finding = report["findings"][0]
    assert finding["story"][0].startswith("From ")
    path = f"found/{finding['scenario']}"
    assert csyncd(f"attack --replay {path}", 1)["worst_error_us"] == finding["value"]
    summary = csyncd(f"sim {path}", 1)
    assert summary["neighbour_error_us"]["max"] == pytest.approx(finding["value"], abs=0.01)
    assert max(place["worst"].get("error_us", 0) for place in report["places"]) > 133
    assert Path("found/report.html").is_file()


def test_a_short_replay_says_that_it_spreads_the_power_over_10_min(capsys):
    short = "--protocol beacon --duration 70s --set warmup=10s"
    assert exit_status(*f"attack --replay site.yaml {short}".split()) == 1
    said = " ".join(capsys.readouterr().out.split())
    assert "65.4 mW over the 60 s since the warm-up, which is 6.54 mW when spread over" in said


def test_a_search_resumes_after_a_torn_line_and_refuses_other_options(csyncd, capsys):
    command = f"{SEARCH} --protocol gtsp --no-shrink --limit error_us=none"
    command += " --limit step_us=none --limit rate_ppm=none"
    assert csyncd(f"{command} --cases 2", 0)["violations"] == 0
    journal = Path("found/cases.jsonl")
    before = journal.read_text() + '\n{"number": 3, "li'
    journal.write_text(before)
    assert csyncd(f"{command} --cases 3", 0)["cases"] == 3
    assert journal.read_text().removeprefix(before).count("\n") == 1
    assert exit_status(*command.split(), "--liars", 2) == 2
    assert "other options" in capsys.readouterr().err


def test_a_protocols_own_attacks_are_tried_with_settings_within_their_bounds(csyncd, folder):
    (folder / "listed.py").write_text(
        "from csyncd.protocols.gtsp import Gtsp\n"
        "class Listed(Gtsp):\n    attacks = ('sine.py:Sine',)\n"
    )
    csyncd(f"{SEARCH} --protocol listed.py:Listed --cases 3 --no-shrink {NO_MOVES}", 1)
    trials = map(json.loads, Path("found/cases.jsonl").read_text().split("\n")[2:])
    sizes = {trial["case"]["attacks"][0]["size_us"] for trial in trials}
    assert len(sizes) > 1
    assert all(200 <= size <= 10_000 for size in sizes)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--placement appart", "did you mean 'apart'"),
        ("--limit eror_us=1", "did you mean 'error_us'"),
        ("--limit error_us=nan", "give a number"),
        ("--without flod", "did you mean 'flood'"),
        ("--without Miror", "did you mean 'Mirror'"),
        ("--with missing.py:Sine", "there is no file"),
        ("--with follow.py:Follow", "not a subclass of Attack"),
        ("--time 0s", "--time"),
        ("--out .", "holds other files"),
    ],
)
def test_bad_input_is_refused(capsys, words, message):
    assert exit_status("attack", "site.yaml", *words.split()) == 2
    assert message in capsys.readouterr().err


def test_a_case_whose_process_dies_is_no_success(csyncd, folder):
    (folder / "fatal.py").write_text(
        "import os\nfrom csyncd.faults.attack import Attack\n"
        "class Fatal(Attack):\n    def begin(self):\n        os._exit(3)\n"
    )
    report = csyncd(f"{SEARCH} --protocol gtsp --cases 1 --with fatal.py:Fatal {NO_MOVES}", 1)
    assert (report["cases"], report["lost"]) == (0, 1)
