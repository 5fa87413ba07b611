from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.protocols.baseline.arrivals import PPM, ArrivalFilter
from csyncd.protocols.baseline.clocks import RegressionClock
from csyncd.protocols.baseline.flooding import is_newer
from csyncd.protocols.baseline.schedule import BeaconSchedule
from csyncd.protocols.guard import MIN_GUARD_NS
from csyncd.units import MS, NS_PER_TICK, SECOND, Ticks, ticks_in

PERIOD = ticks_in(4.2 * SECOND)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 65_533), st.integers(500, 60_000), st.integers(0, 100))
def test_the_next_beacon_is_found_from_any_time(address: int, interval_ms: int, n: int) -> None:
    schedule = BeaconSchedule(address, ticks_in(interval_ms * MS))
    assert schedule.first_after(schedule.time_of(n) - 1) == n
    assert schedule.first_after(schedule.time_of(n)) == n + 1


def test_the_window_narrows_to_the_shared_floor_and_holds_each_frame() -> None:
    noise = Random(1)
    arrivals = ArrivalFilter(0, 1_000)
    for scheduled in range(PERIOD, 200 * PERIOD, PERIOD):
        stamp = round(1_000 + scheduled * (1 + 70 * PPM) + noise.gauss(0, 0.8))
        assert abs(stamp - arrivals.arrival(scheduled)) < arrivals.guard(scheduled)
        arrivals.observe(scheduled, stamp)
    assert arrivals.skew == pytest.approx(70 * PPM, abs=0.1 * PPM)
    assert arrivals.guard(200 * PERIOD) < ticks_in(1.25 * MIN_GUARD_NS)


def test_the_regression_forgets_points_that_left_the_table() -> None:
    clock = RegressionClock(Ticks(0), size=8)
    for n in range(40):
        skew = (10 if n < 30 else -25) * PPM
        clock.add(Ticks(n * PERIOD), round(n * PERIOD * NS_PER_TICK * (1 + skew)))
    assert clock.skew == pytest.approx(-25 * PPM, abs=0.001 * PPM)


def test_sequence_numbers_wrap() -> None:
    assert is_newer(0, than=65_535)
    assert not is_newer(65_535, than=0)
    assert not is_newer(7, than=7)
