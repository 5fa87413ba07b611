"""What each kind of fault does on the air, as the neighbours of a beacon see it."""

import pytest

from csyncd.errors import InputError
from csyncd.protocols.beacon import Beacon
from csyncd.protocols.registry import BUILT_IN
from csyncd.scenario import scenario_from_dict
from csyncd.sim import simulate
from csyncd.units import US


class Witness(Beacon):
    def on_frame(self, sender, message, stamp, rssi_dbm):
        self.host.report("heard", sender=sender, offset_ns=message.time_ns - self.read(stamp))


class Log:
    def __init__(self):
        self.events, self.instants = [], []
        self.on_event, self.on_sample = self.events.append, self.instants.append

    def heard(self, sender, receiver, start_s=0, end_s=1000):
        """When each frame came, and by how many µs its time was off."""
        return {
            event.t_s: event.details["offset_ns"] / US
            for event in self.events
            if event.event == "heard"
            and (event.details["sender"], event.node) == (sender, receiver)
            and start_s < event.t_s < end_s
        }


@pytest.fixture
def run(monkeypatch):
    """Runs a chain of four with perfect crystals. A fault is from 10 s to 20 s by default."""
    monkeypatch.setattr("csyncd.protocols.beacon.Witness", Witness, raising=False)
    monkeypatch.setitem(BUILT_IN, "beacon", "csyncd.protocols.beacon:Witness")

    def run(*faults, **keys):
        log = Log()
        scenario = {
            "protocol": {"name": "beacon", "period": "250ms"},
            "topology": {"kind": "chain", "nodes": 4},
            "clock": {"drift_ppm": 0, "walk_ppm": 0, "boot_spread": "0"},
            "duration": "30s",
            "faults": [{"at": "10s", "for": "10s", **fault} for fault in faults],
        }
        log.summary = simulate(scenario_from_dict(scenario | keys), observer=log)
        return log

    return run


def close_to(offsets, wanted_us):
    return len(offsets) > 10 and all(abs(each - wanted_us) < 15 for each in offsets.values())


def test_a_spike_changes_only_what_is_sent_and_only_while_it_lasts(run):
    log = run({"kind": "spike", "node": 2, "offset": "-3ms"})
    assert close_to(log.heard(2, 1, 0, 10), 0)
    assert close_to(log.heard(2, 1, 10.01, 20), -3000)
    assert close_to(log.heard(2, 1, 20.01, 30), 0)
    assert close_to(log.heard(1, 2), 0)


def test_a_lie_holds_across_a_reboot_and_from_the_first_boot(run):
    log = run(
        {"kind": "mute", "node": 2, "at": "0s", "for": "25s"},
        {"kind": "kill", "node": 2, "for": "1s"},
    )
    assert min(log.heard(2, 1)) > 25


def test_a_ramp_grows_at_its_rate(run):
    offsets = run({"kind": "ramp", "node": 2, "rate_ppm": 100}).heard(2, 1, 10, 20)
    assert close_to({t_s: offset - 100 * (t_s - 10) for t_s, offset in offsets.items()}, 0)


def test_colluders_draw_the_same_outliers(run):
    log = run({"kind": "outlier", "node": [1, 4], "offset": "5ms"})
    first, second = (
        {int(t_s): offset for t_s, offset in log.heard(*pair, 10, 20).items() if t_s % 1 > 0.01}
        for pair in ((1, 2), (4, 3))
    )
    assert first == pytest.approx(second, abs=20)
    assert 2000 < max(first.values()) - min(first.values()) <= 10_000


def test_an_intermittent_node_sends_for_its_duty(run):
    log = run({"kind": "intermittent", "node": 2, "duty": 0.25, "for": "20s"})
    assert len(log.heard(2, 1, 10, 30)) == pytest.approx(0.25 * 80, abs=2)


@pytest.mark.parametrize(
    ("fault", "cut"),
    [
        ({"kind": "mute", "node": 2}, {(2, 1), (2, 3)}),
        ({"kind": "kill", "node": 2}, {(2, 1), (2, 3), (1, 2), (3, 2)}),
        ({"kind": "pause", "node": 2}, {(2, 1), (2, 3), (1, 2), (3, 2)}),
        ({"kind": "jam", "node": 1}, {(2, 1), (1, 2)}),
        ({"kind": "partition", "node": [1, 2]}, {(2, 3), (3, 2)}),
        ({"kind": "move", "node": 4, "to": [500, 0]}, {(3, 4), (4, 3)}),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_silencing_faults_cut_exactly_their_links_and_then_end(run, fault, cut):
    log = run(fault)
    links = [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3)]
    assert {link for link in links if not log.heard(*link, 10.01, 20)} == cut
    assert all(log.heard(*link, 21, 30) for link in links)


def test_a_paused_clock_runs_on_but_a_killed_one_starts_again(run):
    log = run({"kind": "pause", "node": 1}, {"kind": "kill", "node": 4})
    assert close_to(log.heard(1, 2, 20, 30), 0)
    assert close_to(log.heard(4, 3, 20, 30), -20_000_000)


def test_overlapping_faults_last_until_the_later_ends(run):
    log = run(
        {"kind": "pause", "node": 1},
        {"kind": "pause", "node": 1, "at": "15s"},
        {"kind": "partition", "node": 4},
        {"kind": "partition", "node": 4, "at": "15s"},
    )
    for link in ((1, 2), (4, 3)):
        assert 25 < min(log.heard(*link, 10.01)) < 26


def test_a_hello_flood_is_heard_by_nodes_that_it_cannot_hear(run):
    log = run({"kind": "hello_flood", "node": 1, "gain_db": 30})
    assert 10 < min(log.heard(1, 4)) < max(log.heard(1, 4)) < 20.01
    assert not log.heard(4, 1)


def test_a_move_makes_new_neighbours_for_the_radio_and_for_the_figures(run):
    log = run({"kind": "move", "node": 4, "to": [-10, 0]})
    assert log.heard(4, 1, 10, 20) and log.heard(1, 4, 10, 20)
    pairs = [{pair[:2] for pair in log.instants[t_s].pairs_past(-1)} for t_s in (5, 15, 25)]
    assert pairs[0] == pairs[2] == {(1, 2), (2, 3), (3, 4)}
    assert pairs[1] == {(1, 2), (2, 3), (1, 4)}


def test_heat_slows_the_crystal(run):
    log = run({"kind": "heat", "node": 2, "celsius": 85, "for": "1h"}, duration="90s")
    assert min(log.heard(2, 1).values()) < -500


def test_replayed_frames_reach_the_air_and_link_security_rejects_them(run):
    assert run().summary.frames.rejected == 0
    assert run({"kind": "replay", "node": 2}).summary.frames.rejected > 5


def test_an_attack_on_csync_is_refused_on_another_protocol(run):
    with pytest.raises(InputError, match="forges C-sync's own messages"):
        run({"kind": "fake_degree", "node": 2})
