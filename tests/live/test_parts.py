"""The parts of the live runtime that need no daemon."""

import time
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.live import channel
from csyncd.live.air import AirAddress, Datagram
from csyncd.live.clock import clock_mismatch, kernel_id
from csyncd.live.pace import PATIENCE_NS, Pace
from csyncd.live.placement import Placement
from csyncd.mote.inbox import SETTLE_NS
from csyncd.units import SECOND

AIR = AirAddress(run="ours", subnet=7, port=1)
DATAGRAM = Datagram(run="ours", sender=300, start_ns=5, gain_db=0.0, frame=bytes(range(127)))
WIRE = DATAGRAM.model_dump_json().encode()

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


def test_a_daemon_waits_for_the_slowest_other_that_is_still_alive():
    pace, soon = Pace([10, 20, 30]), time.monotonic_ns() + 3600 * SECOND
    for node in (10, 20, 30):
        pace.publish(node, node * SECOND, soon)
    assert pace.horizon_ns(30) == 10 * SECOND + SETTLE_NS
    assert pace.horizon_ns(10) == 20 * SECOND + SETTLE_NS

    pace.tune(30, [10])
    with pace.sending(10, 11 * SECOND):
        assert pace.horizon_ns(10) == 11 * SECOND + 2 * SETTLE_NS

    pace.publish(30, 11 * SECOND, soon, bell=7)
    assert pace.take_bells() == []
    pace.publish(10, 12 * SECOND, soon)
    assert [pace.take_bells(), pace.take_bells()] == [[7], []]

    pace.publish(30, 0, time.monotonic_ns() - PATIENCE_NS)
    assert pace.horizon_ns(10) == 20 * SECOND + SETTLE_NS
    pace.withdraw(20)
    assert pace.horizon_ns(10) > 10**9 * SECOND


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
