"""Energy, the battery, and being killed or frozen."""

import pytest

from csyncd.units import SECOND, TICKS_PER_SECOND

SLEEP_MW = 0.0545 * 3
LISTEN_MW = (20 + 1.8) * 3
EVENT_MJ = (1.8 - 0.0545) * 3 * 0.0005


def test_a_sleeping_mote_draws_the_floor_and_a_listening_one_65_mw(pair):
    pair.run(100)
    assert pair.motes[1].energy_mj() == pytest.approx(100 * SLEEP_MW + EVENT_MJ)
    assert pair.motes[2].energy_mj() == pytest.approx(100 * LISTEN_MW)


def test_overlapping_windows_are_paid_for_once_with_one_start_up(pair):
    for second in range(1, 51):
        start = second * TICKS_PER_SECOND
        pair.probes[1].host.listen(start + 512, start + 1023)
        pair.probes[1].host.listen(start, start + 700)
    pair.run(100)
    on_s = 50 * (0.001 + 1024 / TICKS_PER_SECOND)
    expected = on_s * LISTEN_MW + (100 - on_s) * SLEEP_MW + EVENT_MJ
    assert pair.motes[1].energy_mj() == pytest.approx(expected)


def test_a_frame_costs_its_airtime_at_both_ends(make_rig):
    rig = make_rig({(1, 2): -60})
    rig.probes[1].send(100_000)
    rig.probes[2].host.listen(100_000, 100_000)
    rig.run(1)
    airtime_s = (6 + 26 + 8) * 32e-6
    common = SLEEP_MW + 2 * EVENT_MJ + (0.001 + airtime_s) * (LISTEN_MW - SLEEP_MW)
    assert rig.motes[2].energy_mj() == pytest.approx(common)
    assert rig.motes[1].energy_mj() == pytest.approx(common - airtime_s * (20 - 17.7) * 3)


def test_holding_the_radio_on_is_counted_once_through_much_traffic(pair):
    for _ in range(100):
        pair.probes[2].send()
        pair.run(0.1)
    pair.probes[2].host.keep_listening(False)
    pair.run(5)
    assert pair.motes[2].radio.time_on_ns(pair.queue.now_ns) == (10 * SECOND, 100 * 40 * 32_000)


def test_a_frame_that_outlasts_the_hold_is_paid_for_to_its_end(pair):
    radio, airtime_ns = pair.motes[2].radio, 40 * 32_000
    pair.probes[2].send(TICKS_PER_SECOND)
    pair.run(1.0005)
    start_ns, now_ns = pair.air[0].start_ns, pair.queue.now_ns
    pair.probes[2].host.keep_listening(False)
    assert radio.time_on_ns(now_ns) == (now_ns, now_ns - start_ns)
    pair.run(1)
    assert radio.time_on_ns(pair.queue.now_ns) == (start_ns + airtime_ns, airtime_ns)


def test_a_frame_is_paid_for_only_until_the_power_is_cut(pair):
    pair.probes[2].send(TICKS_PER_SECOND)
    pair.run(1.0005)
    radio, cut_ns = pair.motes[2].radio, pair.queue.now_ns
    pair.motes[2].kill()
    for _ in range(3):
        assert radio.time_on_ns(pair.queue.now_ns) == (cut_ns, cut_ns - pair.air[0].start_ns)
        pair.run(0.0005)


def test_a_mote_stops_when_its_battery_is_empty(make_rig):
    rig = make_rig({(1, 2): -60}, power={"battery_mah": 21.8 * 10 / 3600})
    rig.probes[2].host.keep_listening(True)
    rig.run(5)
    assert rig.probes[2].host.residual_energy() == pytest.approx(0.5)
    rig.run(5.1)
    assert rig.events == ["battery_empty"]
    assert rig.motes[1].running and not rig.motes[2].running


def test_a_killed_mote_does_nothing_and_boots_cold(pair):
    fired = []
    for at in TICKS_PER_SECOND, 20 * TICKS_PER_SECOND:
        pair.probes[2].host.set_timer(at, lambda: fired.append(True))
        pair.probes[2].send(at)
    pair.run(0.5)
    pair.motes[2].kill()
    spent_mj = pair.motes[2].energy_mj()
    pair.run(0.2)
    assert pair.motes[2].read() is None
    assert pair.motes[2].energy_mj() == spent_mj
    pair.boot(2)
    assert pair.probes[2].host.now() == 0
    pair.probes[1].send()
    pair.run(30)
    assert not fired and pair.motes[2].frames.sent == pair.motes[2].frames.received == 0


def test_a_paused_mote_runs_its_timers_late_and_misses_frames(pair):
    host, fired = pair.probes[2].host, []
    host.set_timer(TICKS_PER_SECOND, lambda: fired.append(pair.queue.now_ns))
    pair.probes[2].send(TICKS_PER_SECOND)
    pair.motes[2].pause(True)
    pair.probes[1].send()
    pair.run(3)
    pair.motes[2].pause(False)
    pair.probes[1].send()
    pair.run(1)
    assert fired == [3 * SECOND]
    assert pair.senders_heard_by(2) == [1]
    assert pair.motes[2].frames.sent == 0
