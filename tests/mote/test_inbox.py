"""Datagrams that reach a daemon after their frame began."""

import pytest

from csyncd.mote.inbox import HISTORY_NS, Inbox
from csyncd.units import MS

AT = 100_000


@pytest.fixture
def rig(make_rig):
    """Nodes 1 and 3 reach node 2 only through what a test puts in its inbox."""
    rig = make_rig({(1, 2): -60, (3, 2): -60}, history_ns=HISTORY_NS)
    for sender in 1, 3:
        rig.medium.disconnect(sender, rig.motes[2])
    rig.probes[1].send(AT)
    rig.probes[3].send(AT + 20)
    return rig


def deliver(rig, *delays_ms):
    inbox = Inbox(rig.motes[2])
    rig.run((AT + 21) / 524_288)
    for transmission, delay_ms in zip(rig.air, delays_ms, strict=False):
        rig.queue.run_until(transmission.start_ns + delay_ms * MS)
        inbox.put(transmission)
    rig.run(1)
    frames = rig.motes[2].frames
    return frames.received, frames.collided, frames.late


@pytest.mark.parametrize(("delay_ms", "late"), [(1, 0), (30, 0), (200, 1)])
def test_a_frame_is_judged_and_stamped_as_of_when_it_was_sent(rig, delay_ms, late):
    rig.probes[2].host.listen(AT - 50, AT + 50)
    assert deliver(rig, delay_ms) == (1, 0, late)
    assert rig.probes[2].heard == [(1, AT)]


def test_a_radio_that_woke_after_the_frame_does_not_hear_it(rig):
    rig.probes[2].host.listen(AT + 1000, 10 * AT)
    assert deliver(rig, 200) == (0, 0, 0)


def test_a_frame_older_than_the_history_is_only_counted(rig):
    rig.probes[2].host.listen(AT - 50, AT + 50)
    assert deliver(rig, 1500) == (0, 0, 1)


@pytest.mark.parametrize(("delay_ms", "fates"), [(8, (0, 2, 0)), (25, (1, 1, 1))])
def test_a_collision_that_is_learnt_of_too_late_is_counted(rig, delay_ms, fates):
    rig.probes[2].host.listen(AT - 50, AT + 50)
    assert deliver(rig, 1, delay_ms) == fates
