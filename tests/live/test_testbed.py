"""Real daemons, through the Python API and its fixture."""

import asyncio
import csv
import json
import os
import signal
import socket
from pathlib import Path

import pytest

import csyncd
from csyncd.live.shared.air import open_sender
from tests.live.processes import chain, events, is_alive

SLOT_S = 0.3


async def test_the_papers_experiment_goes_as_it_does_in_the_simulator(testbed, caplog):
    caplog.set_level("INFO", "csyncd")
    scenario = csyncd.load_scenario("demo")
    async with testbed(scenario, speed=10, pcap=True) as bed:
        pids = {node.pid for node in (await bed.status()).nodes}
        live = await bed.wait()
    simulated = csyncd.simulate(scenario)

    assert len(pids) == live.nodes
    assert not any(map(is_alive, pids))
    assert live.complete
    assert live.passed
    assert live.blacklisted == simulated.blacklisted == [2]
    assert live.neighbour_error_us.max < 133
    assert caplog.text.count("node 2 is blacklisted") == 1
    caught_s = min(event["t_s"] for event in events(bed.out, "suspect") if event["target"] == 2)
    agreed_s = min(event["t_s"] for event in events(bed.out, "agreement") if event["target"] == 2)
    assert 35 < caught_s <= agreed_s < caught_s + SLOT_S
    assert live.neighbour_error_us.mean < 1.5 * simulated.neighbour_error_us.mean
    assert live.frames.late < 0.01 * live.frames.received
    assert csyncd.RunFolder(bed.out).summary() == live
    times = [json.loads(line)["t_s"] for line in (bed.out / "events.jsonl").open()]
    assert times == sorted(times)
    assert (bed.out / "air.pcap").stat().st_size > 40 * live.frames.sent


async def test_a_killed_node_is_a_dead_process_and_rejoins_as_a_new_one(testbed):
    async with testbed(chain(4), speed=20) as bed:
        before = (await bed.wait_synced()).nodes[3]
        (killed,) = await bed.kill(4)
        assert not killed.running
        assert not is_alive(before.pid)
        assert [event["node"] for event in events(bed.out, "fault")] == [4]
        with pytest.raises(csyncd.InputError, match="node 1 has not been killed"):
            await bed.start(1)

        (started,) = await bed.start()
        assert started.running
        assert started.pid != before.pid
        await bed.wait_synced()
        assert (await bed.run_for(5)).nodes[3].error_us < 133

        os.kill(started.pid, signal.SIGKILL)
        await bed.wait_until(lambda status: not status.nodes[3].running)
        summary = await bed.stop()
    assert [fault.kind for fault in summary.faults] == ["kill", "start", "kill"]
    assert not summary.complete


async def test_scheduled_faults_strike_at_their_own_time(testbed):
    faults = [
        {"at": "3s", "kind": "kill", "node": 1, "for": "3s"},
        {"at": "0s", "kind": "partition", "node": 3},
    ]
    scenario = chain(3, protocol="beacon", duration="20s", faults=faults)
    async with testbed(scenario, speed=30) as bed:
        with pytest.raises(TimeoutError, match="the run's end"):
            await bed.wait_synced()  # Beacons never are.
        assert (await bed.status()).t_s == 20
        live = await bed.wait()
    rows = list(csv.DictReader((bed.out / "samples.csv").read_text().splitlines()))

    sampled = {float(row["t_s"]) for row in rows if row["node"] == "1"}
    assert sampled == {1, 2, *range(6, 21)}
    assert [event["t_s"] for event in events(bed.out, "fault_end")] == [6]
    assert sum(row["node"] == "2" for row in rows) == 20
    # Node 2 alone would be heard twice a beacon, were node 3 not cut off.
    assert 0 < live.frames.received < live.frames.sent


async def test_an_injected_lie_marks_the_node_for_as_long_as_it_lasts(testbed):
    async with testbed({**chain(3), "topology": {"links": [["a", "b"]]}}, speed=20) as bed:
        await bed.wait_synced()
        (liar,) = await bed.inject("spike", "head", offset="10ms", for_="20s")
        assert liar.id in ("a", "b")
        assert liar.faulty or events(bed.out, "fault_end")
        await bed.wait_until(lambda status: not any(node.faulty for node in status.nodes))
        with pytest.raises(csyncd.InputError, match="did you mean 'offset'"):
            await bed.inject("spike", "a", ofset="1ms")
        with pytest.raises(csyncd.InputError, match="there is no node 'c'"):
            await bed.kill("c")
        assert await bed.inject("mute", "a", at="9h") == []
        (outcome,) = (await bed.stop()).faults
    assert outcome.end_s - outcome.start_s == pytest.approx(20)


async def test_two_testbeds_do_not_hear_each_other(testbed):
    deaf = chain(2, protocol="beacon", faults=[{"kind": "kill", "node": 2}])
    async with (
        testbed(chain(2, protocol="beacon"), speed=10) as first,
        testbed(deaf, speed=10) as second,
    ):
        talking, listening = await first.run_for(5), await second.run_for(5)
        assert first.name != second.name
    assert talking.frames["received"] > 0
    assert listening.frames["sent"] > 0
    assert listening.frames["received"] == listening.stray_datagrams == 0


def _group_of(pid: int) -> tuple[str, int]:
    """A multicast group that a daemon listens to."""
    inodes = {str(each.readlink())[8:-1] for each in Path(f"/proc/{pid}/fd").iterdir()}
    for row in map(str.split, Path("/proc/net/udp").read_text().splitlines()[1:]):
        address, port = row[1].split(":")
        if row[9] in inodes and address.endswith("EF"):
            return socket.inet_ntoa(bytes.fromhex(address)[::-1]), int(port, 16)
    raise AssertionError("it has joined no group")


@pytest.mark.skipif(not Path("/proc/net/udp").exists(), reason="needs Linux's /proc")
async def test_stray_datagrams_are_counted_and_dropped(testbed):
    foreign = b'{"run":"other","sender":2,"start_ns":1,"gain_db":0,"frame":""}'
    async with testbed(chain(2, protocol="beacon"), speed=10) as bed:
        status = await bed.wait_until(lambda status: status.frames["received"])
        with open_sender("127.0.0.1") as sender:
            for stray in (b"", b"\xff" * 3000, foreign[:30], foreign):
                sender.sendto(stray, _group_of(status.nodes[0].pid))
        status = await bed.wait_until(lambda status: status.stray_datagrams == 4)
    assert all(node.running for node in status.nodes)


async def test_a_stopped_daemon_does_not_stall_the_record(testbed):
    async with testbed(chain(3, protocol="beacon"), speed=5) as bed:
        pid = (await bed.run_for(2)).nodes[0].pid
        os.kill(pid, signal.SIGSTOP)
        await bed.wait_until(lambda status: not status.nodes[0].running)
        await bed.run_for(3)
        without = bed.out.joinpath("samples.csv").read_text().splitlines()[-2:]
        os.kill(pid, signal.SIGCONT)
        await bed.wait_until(lambda status: status.nodes[0].running)
        await bed.run_for(2)
        summary = await bed.stop()
    assert [row.split(",")[1] for row in without] == ["2", "3"]
    assert 1 in [event["node"] for event in events(bed.out, "frozen")]
    assert summary.running_nodes == 3
    assert any("frozen" in warning for warning in summary.warnings)


async def test_an_overloaded_host_gives_a_warning_that_names_the_speed(testbed):
    async with testbed(chain(8, protocol={"name": "beacon", "period": "50ms"}), speed=1000) as bed:
        await bed.wait_until(lambda status: status.frames["received"] > 1000)
        await asyncio.sleep(1.5)
        summary = await bed.stop()
    assert "--speed" in summary.warnings[0]
    assert summary.frames.late < 0.01 * summary.frames.received


async def test_a_protocol_that_raises_takes_down_its_own_node_only(testbed, tmp_path, monkeypatch):
    (tmp_path / "brittle.py").write_text(
        "from csyncd.protocols.beacon import Beacon\n"
        "class Brittle(Beacon):\n"
        "    def on_frame(self, *frame):\n"
        "        assert self.host.address != 2, 'a bug'\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    async with testbed(chain(2, protocol="brittle:Brittle"), speed=10) as bed:
        status = await bed.wait_until(lambda status: not status.nodes[1].running)
    assert status.nodes[0].running
    assert "Node 2 crashed: AssertionError: a bug" in status.warnings
    assert "brittle.py, line 4" in status.verdict.text
    assert not (await bed.stop()).passed


async def test_a_firewall_that_drops_multicast_silently_stops_the_start(testbed, monkeypatch):
    monkeypatch.setattr("csyncd.live.shared.air.AirAddress.decode", lambda air, data: None)
    monkeypatch.setattr("csyncd.live.controller.phases._PROBE_PATIENCE_S", 0.1)
    with pytest.raises(csyncd.InputError, match=r"multicast does not work.*no datagram from 2 of"):
        async with testbed(chain(2)):
            pass


async def test_a_run_folder_is_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(csyncd.InputError, match="already exists"):
        async with csyncd.Testbed(chain(2), tmp_path):
            pass
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
