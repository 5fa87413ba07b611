from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.protocols.csync import CSyncSettings
from csyncd.protocols.csync.clock.link import STAMP_BITS, LinkFilter
from csyncd.protocols.csync.clock.logical import LogicalClock
from csyncd.protocols.csync.clustering.election import declaration_turn
from csyncd.protocols.csync.clustering.neighbours import MAX_NEIGHBOURS, Neighbour, NeighbourTable
from csyncd.protocols.csync.clustering.timetable import timetable
from csyncd.protocols.csync.consensus.allowance import Allowance
from csyncd.protocols.csync.consensus.path import Path, next_term, outranks
from csyncd.protocols.csync.consensus.peers import Peer
from csyncd.protocols.csync.consensus.route import Route
from csyncd.protocols.csync.consensus.schedule import QUIET_SLOT, Schedule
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


def feed(link, rounds, their_ticks, dice, noise_ticks=0.9):
    for index in rounds:
        stamp = index * ROUND_TICKS
        link.update(stamp, round(their_ticks(stamp) + dice.gauss(0, noise_ticks)) % 2**STAMP_BITS)


def test_a_link_follows_a_crystal_that_warms():
    link, per_s = LinkFilter(US, 0, 0), 0.1e-6
    feed(link, range(1, 40), lambda t: t + per_s / 2 * t * t / TICKS_PER_SECOND, Random(1))
    assert link.rate_ppm == pytest.approx(0.1 * 39 * 4.2, abs=1)


@pytest.mark.parametrize("period_ns", [SECOND, 4200 * MS, 30 * SECOND])
def test_a_frame_and_its_agreement_share_a_slot_before_the_idle_phase(period_ns):
    schedule = Schedule(period_ns)
    for address in range(300):
        for slot in range(QUIET_SLOT + 1):
            cell_ns = schedule.cell(address, 7, slot)
            assert schedule.locate(address, cell_ns - 9 * US) == (7, slot, -9 * US)
            start_ns, end_ns = schedule.agreement_window(cell_ns - 20 * US)
            slot_end_ns = 7 * period_ns + (slot + 1) * schedule.slot_ns
            assert cell_ns + 2 * MS < start_ns < end_ns < slot_end_ns <= schedule.idle(7)[0]


def test_heads_declare_by_degree_and_then_by_address():
    window = timetable(0).election_declaration
    ranks = [(9, 1), (8, 12), (8, 3), (2, 12), (0, 0)]
    turns = [declaration_turn(degree, address, window) for degree, address in ranks]
    assert turns == sorted(set(turns))


@pytest.mark.parametrize("noise_ticks", [0.9, 10])
def test_a_link_learns_its_rate_and_its_noise_through_the_wrap_of_the_stamp(noise_ticks):
    link = LinkFilter(US, 0, 0)
    feed(link, range(1, 80), lambda ticks: ticks * (1 + 63e-6), Random(1), noise_ticks)
    assert link.rate_ppm == pytest.approx(63, abs=0.2)
    assert link.noise_ns == pytest.approx(noise_ticks * 1e9 / TICKS_PER_SECOND, rel=0.35)


def test_the_neighbour_table_is_bounded_and_keeps_the_parent():
    table = NeighbourTable(0, lambda each: each.address == 1)
    table.admit(parent := Neighbour(1, -95), needed=False)
    for address in range(2, 500):
        table.admit(Neighbour(address, -60), needed=address % 7 == 0)
    assert len(table) == MAX_NEIGHBOURS
    assert table.get(1) is parent


@pytest.mark.parametrize("term", [1, 40_000, 65_535])
def test_a_live_tree_outranks_its_successor_where_terms_wrap_too(term):
    assert next_term(term) != 0
    assert outranks((term, 1), (next_term(term), 9))
    assert not outranks((next_term(term), 9), (term, 1))


def test_the_allowance_gives_no_more_than_it_has_been_refilled_with():
    allowance, spent_ns = Allowance(MS), 0
    for _ in range(1000):
        allowance.refill()
        while allowance.spend(7 * MS):
            spent_ns += 10 * MS
    assert 30 * SECOND <= spent_ns <= 31 * SECOND


@pytest.mark.parametrize(
    ("pulse", "depth", "is_above"), [(9, 7, True), (8, 2, True), (8, 3, False), (7, 1, False)]
)
def test_only_a_newer_pulse_or_a_shorter_path_cannot_be_a_descendants(pulse, depth, is_above):
    host = SimpleNamespace(address=1, now=lambda: 0)
    route = Route(host, NeighbourTable(1, bool), CSyncSettings(), ROUND_TICKS)
    route.path = Path(term=1, root=5, pulse=8, depth=3, reference=False)
    assert route.is_above(route.path._replace(pulse=pulse, depth=depth)) is is_above


def test_a_child_that_gives_up_the_root_seeks_another_parent_at_once():
    peers = NeighbourTable(1, bool)
    route = Route(SimpleNamespace(address=1, now=lambda: 0), peers, CSyncSettings(), ROUND_TICKS)
    notice = SimpleNamespace(stamp=0, time_ns=0)
    root, other = (Peer(address, -60, notice, 0, US) for address in (5, 6))
    for each in (root, other):
        peers.admit(each, needed=True)
    route.take(root, Path(term=1, root=5, pulse=8, depth=1, reference=False))
    assert not route.is_hungry
    route.give_up_on(root)
    assert route.is_hungry
    route.take(other, route.path.below())
    assert not route.is_hungry
