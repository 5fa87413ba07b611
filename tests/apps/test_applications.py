"""Applications on C-sync, in virtual time."""

from typing import Any

import numpy as np
import pytest

from csyncd.apps.idle_phase import MAX_QUEUED
from csyncd.units import SECOND, US
from tests.apps.probes import Alarm, Listener, Run, Silent, Talker

BOUND_CASES = {
    "chain": {"topology": {"kind": "chain", "nodes": 13}},
    "lossy": {"topology": {"kind": "random", "nodes": 25, "degree": 6}, "link": {"loss": 0.2}},
    "heat": {
        "topology": {"kind": "grid", "nodes": 25},
        "faults": [
            {"at": "2min", "kind": "heat", "node": [3, 9, 14, 20, 22], "celsius": 60, "for": "2min"}
        ],
    },
    "faults": {
        "topology": {"kind": "grid", "nodes": 25},
        "faults": [
            {"at": "2min", "kind": "kill", "node": "center", "for": "1min"},
            {"at": "5min", "kind": "spike", "node": "head", "offset": "10ms", "for": "1min"},
        ],
    },
}


@pytest.mark.parametrize("case", BOUND_CASES)
def test_the_true_error_is_within_the_bound(case: str) -> None:
    run = Run(Silent, duration="10min", **BOUND_CASES[case])
    errors_us, bounds_us = np.transpose(run.errors_and_bounds_us)
    assert len(errors_us) > 4000
    assert np.mean(errors_us <= bounds_us) >= 0.999
    assert np.median(bounds_us) < 133, "a bound is of no use if it is merely huge"


def test_it_starts_once_synced_and_again_after_a_reboot() -> None:
    run = Run(Silent, faults=[{"at": "40s", "kind": "kill", "node": 4, "for": "5s"}])
    synced, started = (
        sorted((event.node, event.t_ns) for event in run.named(name))
        for name in ("synced", "app.started")
    )
    assert [node for node, _ in started] == [1, 2, 3, 4, 4]
    for (_, synced_ns), (_, started_ns) in zip(synced, started, strict=True):
        assert 0 <= started_ns - synced_ns < 1.01 * SECOND


@pytest.mark.parametrize("protocol", ["csync", "gtsp"])
def test_timers_ring_together_and_never_early(protocol: str) -> None:
    rings = Run(Alarm, protocol=protocol).named("app.ring")
    assert len(rings) == 3 * 4
    together = [ring for ring in rings if ring.details["at_ns"] == 100 * SECOND]
    assert all(0 <= ring.details["late_ns"] < 5 * US for ring in together)
    # With crystals up to 80 ppm apart, hardware timers would ring milliseconds apart.
    assert np.ptp([ring.t_ns for ring in together]) < 50 * US


def test_messages_reach_neighbours_in_order_and_the_queue_has_a_limit() -> None:
    run = Run({"name": f"{Talker.__module__}:Talker", "window": "30ms"})
    assert run.named("app.queued")[0].details["count"] == MAX_QUEUED
    heard = run.named("app.heard")
    assert [(event.node, event.details["number"]) for event in heard] == [
        (2, number) for number in range(MAX_QUEUED)
    ]
    assert heard[-1].t_s - heard[0].t_s > 4, "what does not fit in one phase waits for the next"


def test_listening_costs_what_the_radio_draws_and_silence_nothing() -> None:
    def power_mw(app: Any) -> float:
        return Run(app, duration="5min").summary.power_mw.mean

    without_mw = power_mw(None)
    assert power_mw(Silent) == pytest.approx(without_mw, rel=0.001)
    radio_and_cpu_mw, start_up_and_window_s, period_s = 3 * (20.0 + 1.8), 0.051, 4.2
    expected_mw = radio_and_cpu_mw * start_up_and_window_s / period_s
    assert power_mw(Listener) - without_mw == pytest.approx(expected_mw, rel=0.05)


def test_witnesses_of_a_flash_agree_on_its_time() -> None:
    run = Run("csyncd.apps.flash:Witness", topology={"kind": "clique", "nodes": 5}, duration="3min")
    assert {event.node for event in run.named("app.flash")} == {2, 3, 4, 5}
    apart_ns = [abs(event.details["apart_ns"]) for event in run.named("app.compared")]
    assert len(apart_ns) > 100
    assert 0 < np.mean(apart_ns) < 7.5 * US
