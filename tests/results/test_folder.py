"""The run folder: what is written, and what can be read back from it."""

import csv
import json
import signal
import subprocess
import sys
import time

import pytest

from csyncd.errors import InputError
from csyncd.results import Replay, RunFolder, new_run_folder
from csyncd.scenario import load_scenario, scenario_from_dict
from csyncd.sim import simulate

EVENTFUL = {
    "protocol": "gtsp",
    "topology": {"kind": "grid", "nodes": 9},
    "duration": "90s",
    "faults": [
        {"at": "35s", "kind": "kill", "node": 2, "for": "10s"},
        {"at": "40s", "kind": "spike", "node": 5, "for": "20s"},
        {"at": "50s", "kind": "partition", "node": [1, 4], "for": "10s"},
        {"at": "70s", "kind": "move", "node": 9, "to": [0, 5]},
    ],
}


@pytest.fixture
def finished(tmp_path):
    simulate(scenario_from_dict(EVENTFUL), tmp_path / "run")
    return tmp_path / "run"


def test_the_files_have_the_public_columns_and_fields(finished):
    samples = (finished / "samples.csv").read_text()
    assert samples.startswith("t_s,node,clock_ns,synced,role,head,center,hops,faulty,")
    rows = list(csv.DictReader(samples.splitlines()))
    assert {(row["node"], row["t_s"]) for row in rows if row["faulty"] == "1"} == {
        ("5", str(t_s)) for t_s in range(40, 60)
    }
    assert [row["node"] for row in rows if row["t_s"] == "36"] == list("13456789")
    assert (finished / "links.csv").read_text().startswith("src,dst,prr\n1,2,1.0\n")
    events = [json.loads(line) for line in (finished / "events.jsonl").read_text().splitlines()]
    first = next(event for event in events if event["event"] == "fault")
    assert first.items() >= {"t_s": 35, "node": 2, "kind": "kill"}.items()
    summary = json.loads((finished / "summary.json").read_text())
    assert (summary["format"], summary["nodes"]) == (1, 9)
    assert summary["frames"].keys() >= {"sent", "received", "lost", "collided", "late"}


def test_the_saved_scenario_repeats_the_run(finished, tmp_path):
    simulate(load_scenario(finished / "scenario.yaml"), tmp_path / "again")
    for name in ("samples.csv", "events.jsonl"):
        assert (tmp_path / "again" / name).read_bytes() == (finished / name).read_bytes()


def test_a_rebuilt_summary_equals_the_written_one(finished):
    written = RunFolder(finished).summary()
    (finished / "summary.json").unlink()
    rebuilt = RunFolder(finished).summary()
    assert rebuilt.model_dump(exclude={"wall_s"}) == written.model_dump(exclude={"wall_s"})


def test_files_cut_in_mid_line_give_the_run_up_to_there(finished):
    (finished / "summary.json").unlink()
    for name in ("samples.csv", "events.jsonl", "energy.csv", "series.csv"):
        content = (finished / name).read_bytes()
        (finished / name).write_bytes(content[: len(content) * 2 // 3])
    summary = RunFolder(finished).summary()
    assert not summary.complete
    assert 50 < summary.duration_s < 70
    assert summary.power_mw.mean > 0


def test_a_run_that_gets_sigkill_can_be_read(tmp_path):
    source = tmp_path / "long.yaml"
    source.write_text("{protocol: gtsp, topology: {kind: ring, nodes: 5}, duration: 1000h}")
    series = tmp_path / "run" / "series.csv"
    command = [sys.executable, "-m", "csyncd", "sim", source, "--out", series.parent]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (series.exists() and series.stat().st_size > 20_000):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    summary = RunFolder(series.parent).summary()
    assert summary.duration_s > 120
    assert summary.neighbour_error_us.mean < 20
    assert summary.frames.sent > 0


def test_a_reader_can_follow_a_live_run(bench, tmp_path):
    run = bench(tmp_path / "run", runtime="live")
    replay = Replay(RunFolder(tmp_path / "run"))
    assert list(replay.read()) == []
    for t_s in (1, 2):
        run.sample(t_s, [0, 0, t_s, None])
        assert [(each.t_s, each.network_us) for each in replay.read()] == [(t_s, t_s)]


def test_a_folder_with_anything_in_it_is_left_alone(bench, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        bench(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_default_folders_never_clash(tmp_path, monkeypatch):
    monkeypatch.setenv("CSYNCD_RUNS_DIR", str(tmp_path))
    assert len({new_run_folder("demo") for _ in range(3)}) == 3


def test_ids_stay_text_in_a_spreadsheet_and_come_back_whole(bench, tmp_path):
    ids = ["=1+1", 'a,"b"', "'c", "Küche"]
    bench(tmp_path / "run", topology={"links": [ids[:2], ids[2:]]})
    with (tmp_path / "run" / "nodes.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["id"] == "'=1+1"
    assert [node.id for node in RunFolder(tmp_path / "run").nodes] == ids


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.json", '{"format": 2}', "format 2 is newer"),
        ("run.json", "[]", "damaged"),
        ("samples.csv", "header\n1,99,0,0,,,,,0,,\n", "samples.csv, line 2: damaged"),
        ("events.jsonl", "{}\n", "events.jsonl, line 1: damaged"),
        ("events.jsonl", '{"t_s": 1, "node": 99, "event": "fault", "kind": "mute"}\n', "line 1"),
    ],
)
def test_a_damaged_or_newer_folder_is_refused_clearly(finished, name, content, message):
    (finished / "summary.json").unlink()
    (finished / name).write_text(content)
    with pytest.raises(InputError, match=message):
        RunFolder(finished).summary()


def test_a_following_folder_gives_each_row_once(bench, tmp_path):
    run = bench(tmp_path / "run", runtime="live")
    folder = RunFolder(tmp_path / "run", follow=True)
    for t_s in (2, 4):
        run.event(t_s, 1, "hello")
        run.sample(t_s, [0, 0, 0, 0])
        for new in (folder.events(), folder.energy()):
            assert [each.t_ns for each in new] == [t_s * 10**9]


def test_instants_can_be_passed_over(finished):
    (picked,) = Replay(RunFolder(finished)).read(lambda t_ns: t_ns == 55 * 10**9)
    same = next(each for each in RunFolder(finished).instants() if each.t_s == 55)
    assert (picked.readings, picked.pairs_past(-1)) == (same.readings, same.pairs_past(-1))
