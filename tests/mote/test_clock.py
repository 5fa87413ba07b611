"""The crystal and the corrected timer."""

import math
import statistics
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.mote.crystal import LOOKAHEAD_NS, THERMAL_TIME_CONSTANT_NS, Crystal
from csyncd.mote.settings import ClockSettings
from csyncd.mote.timer import Timer
from csyncd.units import MS, NS_PER_TICK, SECOND, TICKS_PER_SECOND

PERFECT = ClockSettings(drift_ppm=0, walk_ppm=0)


def ppm(crystal, at_ns):
    return (crystal.phase_at(at_ns + SECOND) - crystal.phase_at(at_ns)) / 0.524288 - 1e6


def test_the_papers_dco_that_counts_3904_is_corrected_to_4096():
    timer = Timer(Crystal(PERFECT, 1, 1), 0, dco_ratio=3904 / 4096)

    def after(dco_counts):
        return timer.ticks_at(round((dco_counts + 0.5) * 4096 / 3904 * NS_PER_TICK))

    assert after(3904) == 4096
    assert after(1952) == 2048
    assert after(1000) == int(1000 * 1.04918)
    # A slow DCO cannot show every tick.
    assert len({after(counts) for counts in range(3904)}) == 3904


@pytest.mark.parametrize("ratio", [0.8, 0.9137, 1.0, 1.2])
def test_the_corrected_clock_follows_the_crystal_and_never_goes_back(ratio):
    timer = Timer(Crystal(PERFECT, 1, 1), 0, ratio)
    times = range(0, 25 * MS, 1700)
    ticks = [timer.ticks_at(at) for at in times]
    assert all(earlier <= later for earlier, later in pairwise(ticks))
    assert max(abs(at / NS_PER_TICK - each) for at, each in zip(times, ticks, strict=True)) < 3.5


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.floats(0.8, 1.2), st.integers(1, 5 * TICKS_PER_SECOND), st.integers(0, 2**32 - 1))
def test_a_timer_fires_at_the_first_instant_that_the_clock_reads_its_tick(ratio, ahead, first):
    timer = Timer(Crystal(ClockSettings(), 1, 1), 12_345, ratio, first)
    wanted = timer.ticks_at(SECOND) + ahead
    at_ns = timer.time_of(wanted, SECOND)
    assert timer.ticks_at(at_ns - 5) < wanted <= timer.ticks_at(at_ns)


def test_the_clock_runs_on_through_the_counters_wrap(make_rig):
    rig = make_rig({(1, 2): -60}, clock={"wrap_after": "2s", "drift_ppm": 0})
    host = rig.probes[1].host
    readings = []
    for _ in range(400):
        readings.append(host.now())
        rig.run(0.01)
    assert readings[0] < 2**32 < readings[-1]
    assert all(abs(later - earlier - 5243) <= 3 for earlier, later in pairwise(readings))


def test_crystals_spread_over_the_tolerance():
    errors = [ppm(Crystal(ClockSettings(), 1, address), 0) for address in range(300)]
    assert -40.1 < min(errors) < -38 and 38 < max(errors) < 40.1


def test_the_rate_walks_with_the_root_of_time():
    crystals = [Crystal(ClockSettings(drift_ppm=0), 1, address) for address in range(200)]
    spread = statistics.pstdev(ppm(crystal, 100 * SECOND) for crystal in crystals)
    assert spread == pytest.approx(0.005 * math.sqrt(100), rel=0.15)


@pytest.mark.parametrize(("celsius", "expected"), [(25, 0), (55, -27), (-5, -27)])
def test_temperature_follows_the_parabola(celsius, expected):
    assert ppm(Crystal(PERFECT, 1, 1, lambda _: celsius), 0) == pytest.approx(expected, abs=1e-3)


def test_heat_comes_and_goes_with_its_time_constant():
    crystal = Crystal(PERFECT, 1, 1)
    crystal.heat(65, 0)
    crystal.heat(None, 600 * SECOND)
    warmer = 40 * (1 - 1 / math.e)
    at_ns = THERMAL_TIME_CONSTANT_NS + 6 * SECOND
    assert ppm(crystal, at_ns) == pytest.approx(-0.03 * warmer**2, rel=0.05)
    assert ppm(crystal, 590 * SECOND) == pytest.approx(-48, abs=0.1)
    assert ppm(crystal, 1200 * SECOND) == pytest.approx(0, abs=0.01)


def test_reading_the_crystal_does_not_change_it():
    watched, alone = Crystal(ClockSettings(), 1, 1), Crystal(ClockSettings(), 1, 1)
    timer = Timer(watched, 0, 1.1)
    for second in range(100):
        now_ns = second * SECOND
        timer.time_of(timer.ticks_at(now_ns) + second % 9 * TICKS_PER_SECOND, now_ns)
        if second == 50:
            watched.heat(70, now_ns)
            alone.heat(70, now_ns)
    assert watched.phase_at(100 * SECOND) == alone.phase_at(100 * SECOND)


@pytest.mark.parametrize("second", [0, 61, 62, 63, 68, 69])
def test_heat_is_the_same_whether_or_not_the_crystal_had_been_worked_out_that_far(second):
    told_early, told_late = Crystal(ClockSettings(), 1, 1), Crystal(ClockSettings(), 1, 1)
    now_ns = second * SECOND
    told_early.heat(70, now_ns)
    settled = told_late.phase_at(now_ns + LOOKAHEAD_NS)
    told_late.heat(70, now_ns)
    assert told_late.phase_at(now_ns + LOOKAHEAD_NS) == settled
    assert told_late.phase_at(200 * SECOND) == told_early.phase_at(200 * SECOND)


def test_a_distant_timer_is_on_time_although_the_mote_was_heated_meanwhile(make_rig):
    rig = make_rig({(1, 2): -60})
    host, fired = rig.probes[1].host, []
    host.set_timer(500 * TICKS_PER_SECOND, lambda: fired.append(host.now()))
    rig.motes[1].heat(85)
    rig.run(501)
    assert fired == [500 * TICKS_PER_SECOND]


def test_both_timestamps_have_jitter(make_rig):
    clock = {"drift_ppm": 0, "walk_ppm": 0, "dco_error": 0, "jitter": "20us"}
    rig = make_rig({(1, 2): -60}, clock=clock)
    rig.probes[2].host.keep_listening(True)
    planned = range(5000, 2_000_000, 5000)
    for at in planned:
        rig.probes[1].send(at)
    rig.run(4)
    for stamps in rig.probes[1].stamps, [stamp for _, stamp in rig.probes[2].heard]:
        errors = [(stamp - at) * NS_PER_TICK for stamp, at in zip(stamps, planned, strict=True)]
        assert statistics.pstdev(errors) == pytest.approx(20_000, rel=0.15)
