"""What reports say, and the command that writes them. No browser is needed."""

import shutil

from csyncd.results import RunFolder
from csyncd.results.wording import error_text
from csyncd.view import replay
from csyncd.view.frames import Flag
from csyncd.view.run_report import run_document
from tests.command import exit_status
from tests.view.runs import simulated


def test_a_report_leads_with_the_summary(eventful_run):
    summary = RunFolder(eventful_run).summary()
    document = run_document(RunFolder(eventful_run))
    assert document.lead.startswith(f"All synced after {summary.agreed_at_s:g} s: one time base")
    assert "Correct nodes blacklisted node 2." in document.lead
    tiles = {tile.label: tile for tile in document.tiles}
    assert tiles["Mean neighbour error"].value == error_text(summary.neighbour_error_us.mean)
    shortest = min(summary.per_node, key=lambda node: node.battery_days)
    assert tiles["Shortest battery life"].note == f"node {shortest.id}"
    faults = [row[:4] for row in document.sections[0].blocks[0].rows]
    assert faults == [["spike", "node 2", "0:40", "1:40"], ["kill", "node 14", "0:50", "1:00"]]


def test_a_report_says_when_a_lie_spread(tmp_path):
    folder = simulated("demo", tmp_path / "run", "protocol=gtsp", "protocol.period=2s")
    lead = run_document(RunFolder(folder)).lead
    assert "upset no correct node" not in lead
    assert "broke its limit on neighbour_error_us.max" in lead


def test_a_run_cut_short_in_mid_line_has_a_report(eventful_run, tmp_path):
    folder = shutil.copytree(eventful_run, tmp_path / "run")
    (folder / "summary.json").unlink()
    for name in ("samples.csv", "series.csv", "events.jsonl", "energy.csv"):
        content = (folder / name).read_bytes()
        (folder / name).write_bytes(content[: len(content) * 2 // 3])
    document = run_document(RunFolder(folder))
    assert "cut short" in document.warnings[0]
    assert 60 < document.run["frames"][-1].t_s < 100
    assert document.tiles[1].value.endswith("µs")


def test_a_run_with_no_sample_has_a_report(eventful_run, tmp_path):
    folder = shutil.copytree(eventful_run, tmp_path / "run")
    (folder / "summary.json").unlink()
    for name in ("samples.csv", "series.csv", "events.jsonl", "energy.csv"):
        (folder / name).write_bytes(b"")
    assert exit_status("report", folder) == 0
    assert "No clock was read." in (folder / "report.html").read_text("utf-8")


def test_frames_are_limited_and_closest_after_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "_MOST_FRAMES", 140)
    scenario = {
        "duration": "30min",
        "topology": {"kind": "chain", "nodes": 3},
        "faults": [{"at": "1000s", "kind": "kill", "node": 3, "for": "3s"}],
    }
    frames = run_document(RunFolder(simulated(scenario, tmp_path / "run"))).run["frames"]
    assert len(frames) <= 140
    assert frames[-1].t_s == 1800
    down_s = [frame.t_s for frame in frames if not frame.flags[2] & Flag.RUNNING]
    assert down_s
    assert all(1000 <= t_s <= 1003 for t_s in down_s)


def test_a_moved_node_moves_on_the_map_and_back(tmp_path):
    scenario = {
        "duration": "9s",
        "protocol": "beacon",
        "topology": {"kind": "grid", "nodes": 4, "spacing": 10, "range": 15},
        "faults": [{"at": "2.5s", "kind": "move", "node": 1, "to": [10, 10], "for": "2s"}],
    }
    run = run_document(RunFolder(simulated(scenario, tmp_path / "run"))).run
    moved = {frame.t_s: frame.moved for frame in run["frames"] if frame.moved}
    assert moved == {t_s: {0: list(run["network"].places[3])} for t_s in (3, 4)}


def test_bad_input_is_named_and_nothing_is_lost(eventful_run, tmp_path, capsys):
    assert exit_status("report", tmp_path) == 2
    assert "is not a run folder" in capsys.readouterr().err
    samples = (eventful_run / "samples.csv").read_bytes()
    assert exit_status("report", eventful_run, "--out", eventful_run / "samples.csv") == 2
    assert (eventful_run / "samples.csv").read_bytes() == samples
    assert exit_status("report", eventful_run, "--out", tmp_path / "missing" / "report.html") == 2
    assert "cannot write" in capsys.readouterr().err
