"""The parts of the live runtime that need no daemon."""

import time
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.live import channel
from csyncd.live.air import AirAddress, Datagram
from csyncd.live.clock import clock_mismatch, kernel_id
from csyncd.live.pace import PATIENCE_NS, Pace, PaceTable
from csyncd.live.placement import Placement
from csyncd.mote.inbox import SETTLE_NS
from csyncd.units import HOUR, MINUTE, SECOND

AIR = AirAddress(run="ours", subnet=7, port=1)
DATAGRAM = Datagram(run="ours", sender=300, start_ns=5, gain_db=0.0, frame=bytes(range(127)))
WIRE = DATAGRAM.model_dump_json().encode()
ALIVE = time.monotonic_ns() + 24 * HOUR
"""When a daemon means to wake that is not frozen."""

seeded = settings(derandomize=True, deadline=None, max_examples=300)
damaged = st.builds(
    lambda at, cut, noise: WIRE[:at] + noise + WIRE[at + cut :],
    st.integers(0, len(WIRE)),
    st.integers(0, len(WIRE)),
    st.binary(max_size=8),
)


def test_a_datagram_is_read_by_its_own_run_only():
    assert AIR.decode(WIRE) == DATAGRAM
    assert AIR.model_copy(update={"run": "theirs"}).decode(WIRE) is None
    assert AIR.group(300) == ("239.7.1.44", 1)


@seeded
@given(st.binary(max_size=200) | damaged)
def test_any_bytes_give_a_sound_datagram_or_a_drop(data):
    datagram = AIR.decode(data)
    assert datagram is None or (datagram.run == "ours" and len(datagram.frame) <= 127)


@seeded
@given(st.binary(max_size=200))
def test_other_bytes_on_the_control_channel_end_the_connection(line):
    with pytest.raises(ConnectionError):
        channel.decode(line)


def test_a_clock_is_shared_if_it_was_read_between_question_and_answer():
    asked_ns = time.monotonic_ns()
    assert clock_mismatch(kernel_id(), time.monotonic_ns(), asked_ns) is None
    assert "-1.000 s off" in clock_mismatch(kernel_id(), asked_ns - SECOND, asked_ns)
    assert "another kernel" in clock_mismatch("elsewhere", time.monotonic_ns(), asked_ns)


@pytest.fixture
def in_a_row():
    """The table and the places of a chain of four daemons, all due in a minute."""
    table = PaceTable([0, 10, 20, 30])
    places = [Pace(table, node) for node in table.slots]
    for node, place in zip(table.slots, places, strict=True):
        place.tune({node - 10, node + 10} & table.slots.keys())
        place.publish(MINUTE, ALIVE)
    return table, *places


def test_a_daemon_knows_the_air_further_ahead_the_more_hops_away_the_next_event_is(in_a_row):
    _, first, *others = in_a_row
    first.publish(SECOND, ALIVE)
    assert first.known_until_ns() == MINUTE
    assert [each.known_until_ns() - SECOND for each in others] == [0, SETTLE_NS, 2 * SETTLE_NS]
    others[-1].tune([0])
    assert others[-1].known_until_ns() == SECOND


def test_no_daemon_runs_on_from_a_fault_before_the_furthest_has_met_it(in_a_row):
    _, first, _, _, last = in_a_row
    first.publish(SECOND, ALIVE)
    last.meet_at(SECOND)
    assert last.known_until_ns() == SECOND
    first.publish(SECOND + 1, ALIVE)
    assert last.known_until_ns() == SECOND + 1 + 2 * SETTLE_NS


def test_a_frame_makes_its_hearers_due_before_it_is_on_the_air(in_a_row):
    _, first, second, _, _ = in_a_row
    seen = []
    first.send(SECOND, lambda: seen.extend([first.known_until_ns(), second.known_until_ns()]))
    assert seen == [SECOND + SETTLE_NS, SECOND]


def test_a_daemon_that_is_held_up_is_rung_once_the_slowest_has_moved_on(in_a_row):
    table, first, second, _, _ = in_a_row
    first.publish(SECOND, ALIVE)
    second.publish(2 * SECOND, ALIVE, bell=7)
    assert table.take_bells() == []
    first.publish(2 * SECOND, ALIVE)
    assert [table.take_bells(), table.take_bells()] == [[7], []]


def test_nobody_waits_for_a_daemon_that_is_frozen_or_gone(in_a_row):
    _, first, second, third, _ = in_a_row
    first.publish(0, time.monotonic_ns() - PATIENCE_NS)
    third.publish(0, ALIVE)
    assert second.known_until_ns() == 0
    third.withdraw()
    assert second.known_until_ns() > MINUTE


class Container:
    def __init__(self, name):
        self.join = SimpleNamespace(host=name, local=False)
        self.silent, self.quiet_s, self.closed = False, 0.0, False

    def send(self, message):
        pass

    def close(self):
        self.closed = True


@pytest.fixture
def placement():
    tenants = SimpleNamespace(placed=lambda node, host: None, vacated=lambda node: None)
    return Placement([1, 2], tenants, log=lambda line: None)


def test_a_container_that_comes_back_gets_its_old_place(placement):
    first, second, returning = Container("a"), Container("b"), Container("b")
    for step, container in zip("++--+", (first, second, first, second, returning), strict=True):
        (placement.add if step == "+" else placement.remove)(container)
    assert placement.hosts == {2: returning}


def test_a_silent_container_keeps_its_place_from_strangers_but_not_from_itself(placement):
    first, second, stranger, returning = map(Container, "abca")
    placement.add(first)
    placement.add(second)
    first.silent = second.silent = True
    placement.add(stranger)
    placement.add(returning)
    assert placement.hosts == {1: returning, 2: second}
    assert first.closed

    second.quiet_s = channel.LOST_AFTER_S + 1
    placement.review()
    assert placement.hosts == {1: returning, 2: stranger}
