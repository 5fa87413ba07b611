"""Thinning a long run's figures."""

import pytest

from csyncd.results.rows import SeriesRow
from csyncd.view.curves import Curves


def test_a_long_run_keeps_its_peak_its_dip_and_its_mean():
    curves = Curves(100)
    for t_s in range(1, 10_001):
        upset = t_s == 4_321
        worst_us, power_mw = 9_000.0 if upset else 5.0, 4.0 if t_s % 4 == 0 else 0.0
        curves.add(SeriesRow(t_s, 10, 3 if upset else 10, 2.0, worst_us, None, None, power_mw))
    assert 50 <= len(curves.rows) <= 100
    (peak,) = (row for row in curves.rows if row.neighbour_max_us == 9_000)
    assert peak.synced == 3
    assert 0 <= peak.t_s - 4_321 < curves.samples_a_point
    assert curves.rows[-1].t_s == 10_000
    assert [row.power_mw for row in curves.rows] == pytest.approx([1.0] * len(curves.rows))


def test_the_boot_runs_off_the_chart_but_a_later_error_does_not():
    curves = Curves(100)
    for t_s, error_us in enumerate([900_000.0, 4.0, 10_000.0, 4.0]):
        curves.add(SeriesRow(t_s, 2, 2, error_us, error_us, error_us, None, None))
    assert 10_000 < curves.error_chart([], synced_at_s=1).y_max < 900_000
    assert curves.error_chart([], synced_at_s=None).y_max is None
