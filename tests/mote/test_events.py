"""The queue of events."""

from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.mote.events import EventQueue
from csyncd.units import HOUR, MS

delays_ns = st.one_of(st.integers(0, 3), st.integers(0, 300 * MS), st.integers(0, HOUR))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(delays_ns, delays_ns), max_size=30), st.lists(delays_ns, max_size=5))
def test_events_run_by_time_and_then_by_arrival_however_the_queue_is_driven(delays, pauses_ns):
    queue, asked, ran = EventQueue(), [], []

    def ask(delay_ns, then_ns):
        asked.append((queue.now_ns + delay_ns, len(asked)))
        queue.call_at(queue.now_ns + delay_ns, run, (asked[-1][1], then_ns))

    def run(event):
        ran.append((queue.now_ns, event[0]))
        if event[1] is not None:
            ask(event[1], None)

    for delay_ns, then_ns in delays:
        ask(delay_ns, then_ns)
    for pause_ns in pauses_ns:
        queue.run_until(queue.now_ns + pause_ns)
        assert queue.next_ns == min((at_ns for at_ns, _ in {*asked} - {*ran}), default=None)
        ask(1, None)
    queue.run_until(10 * HOUR)
    assert ran == sorted(asked) and queue.next_ns is None


def test_an_event_in_the_past_runs_next_and_time_does_not_go_back():
    queue, ran = EventQueue(HOUR), []
    queue.call_at(0, lambda _: ran.append(queue.now_ns), None)
    queue.run_until(HOUR)
    assert ran == [HOUR]
