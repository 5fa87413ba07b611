"""Listening windows, collisions, CSMA-CA and loss."""

from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.mote.air import Link
from csyncd.mote.settings import LinkSettings
from csyncd.mote.spans import Spans
from csyncd.units import MS, SECOND, US

AT = 100_000
"""A tick well after every radio has started up."""


@pytest.mark.parametrize(
    ("start", "end", "heard"),
    [(AT - 50, AT + 50, [1]), (AT, AT, [1]), (AT + 1, AT + 900, []), (AT - 900, AT - 1, [])],
)
def test_a_window_takes_the_frames_that_begin_in_it(make_rig, start, end, heard):
    rig = make_rig({(1, 2): -60})
    rig.probes[2].host.listen(start, end)
    rig.probes[1].send(AT)
    rig.run(1)
    assert rig.senders_heard_by(2) == heard


def test_a_window_costs_no_event(pair):
    before = pair.queue.next_ns
    pair.probes[1].host.listen(AT, AT + 50)
    assert pair.queue.next_ns == before


def test_a_distant_window_and_frame_meet(make_rig):
    rig = make_rig({(1, 2): -60})
    rig.probes[2].host.listen(500 * AT - 2, 500 * AT + 2)
    rig.probes[1].send(500 * AT)
    rig.run(100)
    assert rig.probes[2].heard == [(1, 500 * AT)]


def test_a_radio_hears_nothing_while_it_starts_up(make_rig):
    rig = make_rig({(1, 2): -60})
    rig.probes[1].send(AT)
    rig.run(AT / 524_288 - 0.0005)
    rig.probes[2].host.keep_listening(True)
    rig.run(1)
    assert rig.senders_heard_by(2) == []


@pytest.mark.parametrize(
    ("rssi_dbm", "later_by", "heard"),
    [(-60, 100, []), (-62.9, 100, []), (-63, 100, [1]), (-57, 100, [3]), (-60, 700, [1, 3])],
)
def test_overlapping_frames_collide_unless_one_is_3_db_stronger(
    make_rig, rssi_dbm, later_by, heard
):
    rig = make_rig({(1, 2): -60, (3, 2): rssi_dbm})
    rig.probes[2].host.keep_listening(True)
    rig.probes[1].send(AT)
    rig.probes[3].send(AT + later_by)
    rig.run(1)
    assert rig.senders_heard_by(2) == heard
    assert rig.motes[2].frames.collided == 2 - len(heard)


def test_a_radio_is_deaf_while_it_sends_and_sends_one_frame_at_a_time(pair):
    pair.probes[1].send(AT)
    pair.probes[2].send(AT + 300)
    pair.probes[2].send(AT + 400)
    pair.run(1)
    frames = pair.motes[2].frames
    assert (frames.received, frames.collided, frames.sent, frames.unsent) == (0, 1, 1, 1)


def test_csma_waits_a_whole_number_of_backoff_units(pair):
    waits = set()
    for _ in range(100):
        pair.run(0.01)
        pair.probes[2].send()
        asked_ns = pair.queue.now_ns
        pair.run(0.01)
        waits.add(pair.air[-1].start_ns - asked_ns)
    assert waits == {(128 + 192 + 320 * units) * US for units in range(8)}


def test_csma_keeps_neighbours_apart_but_not_hidden_senders(make_rig):
    def delivered(links):
        rig = make_rig({(1, 2): -60, (3, 2): -60, **links})
        rig.probes[2].host.keep_listening(True)
        for _ in range(200):
            rig.probes[1].send()
            rig.probes[3].send()
            rig.run(0.1)
        return rig.motes[2].frames.received / 400

    assert delivered({(1, 3): -60, (3, 1): -60}) > 0.75
    assert delivered({}) < 0.4


def test_a_jammed_node_receives_nothing_and_csma_gives_up(pair):
    pair.motes[2].jam(True)
    pair.probes[1].send()
    pair.probes[2].send()
    pair.run(1)
    frames = pair.motes[2].frames
    assert (frames.received, frames.collided, frames.sent, frames.unsent) == (0, 1, 0, 1)


def fates(prr, sender=1, **link_settings):
    link = Link(LinkSettings(**link_settings), 1, sender, 2)
    link.tune(prr, -60)
    return [link.loses(frame * 100 * MS) for frame in range(20_000)]


def test_loss_comes_on_top_of_the_links_own_ratio():
    assert sum(fates(0.8, loss=0.25)) / 20_000 == pytest.approx(0.4, abs=0.015)
    assert fates(0.5) == fates(0.5) != fates(0.5, sender=3)


def test_bursts_have_the_asked_share_and_length():
    lost = fates(1.0, loss=0.3, burst="2s")
    outages = [len(list(run)) * 100 * MS for is_lost, run in groupby(lost) if is_lost]
    assert sum(lost) / len(lost) == pytest.approx(0.3, abs=0.04)
    assert sum(outages) / len(outages) == pytest.approx(2 * SECOND, rel=0.15)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 12))), st.integers(0, 70))
def test_spans_agree_with_a_set_of_instants(added, at):
    spans, instants = Spans(), set()
    for start, length in added:
        spans.add(start, start + length)
        instants.update(range(start, start + length))
    spans.forget(at)
    assert (spans.start_of(at) is not None) == (at in instants)
    assert spans.total_ns(at) == sum(instant < at for instant in instants)
    spans.cut(at)
    assert spans.total_ns(100) == sum(instant < at for instant in instants)
