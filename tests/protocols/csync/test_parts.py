from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.protocols.csync.clock import LogicalClock
from csyncd.protocols.csync.election import declaration_turn
from csyncd.protocols.csync.link import LinkFilter
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, NeighbourTable
from csyncd.protocols.csync.schedule import ALL_SLOTS, Schedule
from csyncd.protocols.csync.shape import Gap, could_be_weather, odds_of_heat, widens_like_heat
from csyncd.units import MS, SECOND, TICKS_PER_SECOND, US

ROUND_TICKS = round(4.2 * TICKS_PER_SECOND)


@settings(derandomize=True, max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 10**7), st.floats(-1e9, 1e9), st.floats(-1e-3, 1e-3))))
def test_no_correction_turns_the_clock_back(corrections):
    clock, ticks, shown = LogicalClock(0), 0, 0
    for elapsed, offset_ns, rate in corrections:
        ticks += elapsed
        before = clock.read(ticks)
        clock.correct(ticks, offset_ns, rate, monotonic=True)
        assert shown <= before <= clock.read(ticks)
        shown = clock.read(ticks)


def test_a_clock_that_was_set_back_meets_network_time_again():
    clock = LogicalClock(0)
    clock.correct(TICKS_PER_SECOND, -100 * MS, 0.0, monotonic=True)
    assert clock.read(TICKS_PER_SECOND) == SECOND
    assert clock.read(2 * TICKS_PER_SECOND) == 1900 * MS


def feed(link, rounds, their_ticks, dice):
    for index in rounds:
        stamp = index * ROUND_TICKS
        link.update(stamp, round(their_ticks(stamp) + dice.gauss(0, 0.9)) % 2**24, None)


def test_a_link_learns_the_rate_through_noise_and_the_wrap_of_the_stamp():
    link = LinkFilter(US, 0, 0, None)
    feed(link, range(1, 60), lambda ticks: ticks * (1 + 63e-6), Random(1))
    assert link.rate_ppm == pytest.approx(63, abs=0.08)
    assert link.is_calm
    next_ticks = 60 * ROUND_TICKS
    on_time = round(next_ticks * (1 + 63e-6))
    link.update(next_ticks, on_time % 2**24, None)
    assert not link.surprised
    assert not link.jumps
    link.update(next_ticks + ROUND_TICKS, (on_time + ROUND_TICKS + 200) % 2**24, None)
    assert link.jumps == 1


def test_a_link_follows_a_crystal_that_warms():
    link, per_s = LinkFilter(US, 0, 0, 0.0), 0.1e-6
    feed(link, range(1, 40), lambda t: t + per_s / 2 * t * t / TICKS_PER_SECOND, Random(1))
    assert link.rate_ppm == pytest.approx(0.1 * 39 * 4.2, abs=1)


def gaps(*later_us):
    """Eight rounds of calm, and then these."""
    return [Gap(4.2 * index, us) for index, us in enumerate([1, -1, 0, 2, -2, 0, 1, 0, *later_us])]


@pytest.mark.parametrize(
    ("later_us", "least", "most"),
    [
        pytest.param([2, 6, 13, 25, 42, 63, 90], 7, 100, id="heat"),
        pytest.param([6, 18, 31, 44, 56, 69], -100, -7, id="ramp"),
        pytest.param([45, 46], -1000, -70, id="spike"),
        pytest.param([60, -35, 50], -10_000, -70, id="outlier"),
        pytest.param([9, 26], -4, 4, id="too-early-to-tell"),
    ],
)
def test_the_odds_of_heat(later_us, least, most):
    assert least < odds_of_heat(gaps(*later_us), 2.0) < most


def test_the_weather_is_gentler_than_a_ramp():
    assert could_be_weather(gaps(1, 3, 5, 8, 12, 16), 2.0)
    assert not could_be_weather(gaps(4, 16), 2.0)


@pytest.mark.parametrize(("after_us", "heat"), [(62, True), (41, False), (20, False), (140, False)])
def test_only_a_gap_that_opens_at_a_crystals_pace_widens_like_heat(after_us, heat):
    assert widens_like_heat(Gap(0, 40), Gap(4.2, after_us)) is heat


@pytest.mark.parametrize("period_ns", [SECOND, 4200 * MS, 30 * SECOND])
def test_a_frame_and_its_agreement_share_a_slot_before_the_idle_phase(period_ns):
    schedule = Schedule(period_ns)
    for address in range(300):
        for slot in ALL_SLOTS:
            cell_ns = schedule.cell(address, 7, slot)
            start_ns, end_ns = schedule.agreement_window(cell_ns - 20 * US)
            slot_end_ns = 7 * period_ns + (slot + 1) * schedule.slot_ns
            assert cell_ns + 2 * MS < start_ns < end_ns < slot_end_ns <= schedule.idle(7)[0]


def test_heads_declare_by_degree_and_then_by_address():
    window = Schedule(4200 * MS).clustering(0, booting=True).election_declaration
    ranks = [(9, 1), (8, 12), (8, 3), (2, 12), (0, 0)]
    turns = [declaration_turn(degree, address, window) for degree, address in ranks]
    assert turns == sorted(set(turns))


def test_the_neighbour_table_is_bounded_and_keeps_the_parent():
    table = NeighbourTable(0)
    parent = table.admit(1, -95, needed=False, keep=None)
    for address in range(2, 500):
        table.admit(address, -60, needed=address % 7 == 0, keep=parent)
    assert len(table) == MAX_NEIGHBOURS
    assert table.get(1) is parent
