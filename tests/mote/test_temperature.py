"""The thermometer, and compensation by it."""

from itertools import pairwise
from statistics import mean, pstdev

import pytest

from csyncd.mote.events import EventQueue
from csyncd.mote.mote import Mote
from csyncd.mote.settings import MoteSettings
from csyncd.protocols.api import Compensate, ProtocolSettings, wants_compensation
from csyncd.protocols.beacon import Beacon
from csyncd.units import HOUR, MINUTE, NS_PER_TICK, SECOND, ticks_in

PERFECT = {"drift_ppm": 0, "walk_ppm": 0, "dco_error": 0, "jitter": 0}
TRUE_SENSOR = {"bias_celsius": 0, "lag": 0}


class Idle(Beacon):
    def __init__(self, host):
        self.host = host

    def start(self):
        pass


def booted(celsius, address=1, **settings):
    settings = MoteSettings.model_validate({"clock": PERFECT, **settings})
    mote = Mote(
        address,
        settings,
        bytes(16),
        EventQueue(),
        transmit=print,
        report=print,
        temperature=celsius,
    )
    mote.boot(Idle)
    return mote


def sun(t_ns):
    """From 35 to 55 °C at 10 °C a minute, after ten steady minutes."""
    return 35 + min(max(t_ns / MINUTE - 10, 0), 2) * 10


def each_second(mote, seconds, read):
    values = []
    for _ in range(seconds):
        mote.queue.run_until(mote.queue.now_ns + SECOND)
        values.append(read())
    return values


def errors_us(mote, seconds):
    return each_second(
        mote, seconds, lambda: (mote.host.now() * NS_PER_TICK - mote.queue.now_ns) / 1e3
    )


def test_readings_have_the_step_noise_and_bias_and_cost_energy():
    sensor = {"step_celsius": 0.25, "noise_celsius": 0.5, "bias_celsius": 5, "reading_uj": 100}
    mote, unread = booted(lambda _: 40, thermometer=sensor), booted(None)
    readings = each_second(mote, 500, mote.host.temperature)
    unread.queue.run_until(500 * SECOND)
    assert all(reading % 0.25 == 0 for reading in readings)
    assert pstdev(readings) == pytest.approx(0.5, rel=0.1)
    assert mote.energy_mj() - unread.energy_mj() == pytest.approx(50)
    biases = [
        booted(None, n, thermometer={"bias_celsius": 5}).host.temperature() for n in range(60)
    ]
    assert (min(biases), max(biases)) == pytest.approx((20, 30), abs=0.6)


@pytest.mark.parametrize("lag_s", [-20, 0, 20])
def test_the_thermometer_is_behind_or_ahead_by_its_lag(lag_s):
    sensor = {"bias_celsius": 0, "lag": f"{lag_s}s"}
    mote = booted(lambda t_ns: t_ns / SECOND / 10, thermometer=sensor)
    mote.queue.run_until(300 * SECOND)
    assert mote.host.temperature() == pytest.approx((300 - lag_s) / 10, abs=0.25)


def test_heat_reaches_the_thermometer_and_is_compensated():
    mote = booted(None, compensate=True, thermometer=TRUE_SENSOR)
    mote.queue.run_until(100 * SECOND)
    mote.heat(60)
    errors = errors_us(mote, 600)
    assert mote.host.temperature() == pytest.approx(60, abs=0.15)
    assert abs(errors[-1] - errors[-101]) < 15  # Against 3,675 with no compensation.


def test_with_no_thermometer_nothing_is_read_or_compensated():
    mote, plain = booted(sun, thermometer="none", compensate=True), booted(sun)
    assert mote.host.temperature() is None
    assert errors_us(mote, 20) == errors_us(plain, 20)
    assert mote.energy_mj() == plain.energy_mj()


def test_compensation_follows_the_sun_smoothly():
    errors = errors_us(booted(sun, compensate=True, thermometer=TRUE_SENSOR), 900)
    plain = errors_us(booted(sun), 900)
    assert plain[-1] < -8_000
    assert abs(errors[-1]) < 70
    assert max(abs(b - a) for a, b in zip(errors, errors[10:], strict=False)) < 12


@pytest.mark.parametrize("calm_s", range(600, 640, 5))
def test_sudden_heat_at_the_turnover_costs_a_fraction_of_the_bound(calm_s):
    def oven(t_ns):
        return 25 + min(max(t_ns / SECOND - calm_s, 0) / 2, 20)

    errors = errors_us(booted(oven, compensate=True, thermometer=TRUE_SENSOR), calm_s + 36)
    assert abs(errors[-1] - errors[calm_s - 1]) < 35


def test_compensation_adds_no_rounding_and_never_runs_backwards():
    mote = booted(sun, compensate=True, thermometer=TRUE_SENSOR)
    ticks = []
    for t_ns in range(660 << 30, 664 << 30, 1 << 30):  # Readings fall on these.
        for near_ns in range(t_ns - 20_000, t_ns + 20_000, 500):
            mote.queue.run_until(near_ns)
            ticks.append(mote.host.now())
    assert {b - a for a, b in pairwise(ticks) if b - a < 1_000} == {0, 1}
    mote = booted(lambda _: 50, compensate=True, thermometer={**TRUE_SENSOR, "noise_celsius": 0})
    errors = errors_us(mote, 300)
    assert max(errors) - min(errors) < NS_PER_TICK / 1e3 + 0.01


@pytest.mark.parametrize("hardware", ["tmote-sky", "nrf52840"])
def test_timers_keep_to_the_compensated_clock(hardware):
    mote, late = booted(sun, compensate=True, hardware=hardware), []
    host = mote.host
    for at in range(ticks_in(590 * SECOND), ticks_in(730 * SECOND), 400_009):
        host.set_timer(at, lambda at=at: late.append(host.now() - at))
    mote.queue.run_until(740 * SECOND)
    assert len(late) == 184
    assert 0 <= min(late) <= max(late) <= host.data_sheet.timer_step_ns / NS_PER_TICK


def test_reading_the_clock_or_the_thermometer_does_not_change_compensation():
    watched, alone = booted(sun, compensate=True), booted(sun, compensate=True)
    errors_us(watched, 1_000)
    alone.queue.run_until(1_000 * SECOND)
    assert alone.host.temperature() == watched.host.temperature()
    assert (alone.host.now(), alone.energy_mj()) == (watched.host.now(), watched.energy_mj())


@pytest.mark.parametrize(("celsius", "most_mw"), [(25, 0.006), (45, 0.011)])
def test_a_steady_temperature_costs_little_and_nothing_while_off(celsius, most_mw):
    motes = [booted(lambda _: celsius, compensate=on) for on in (True, False)]
    for mote in motes:
        mote.queue.run_until(HOUR)
        mote.kill()
        mote.queue.run_until(2 * HOUR)
    assert 0.002 < (motes[0].energy_mj() - motes[1].energy_mj()) / 3600 < most_mw


def test_only_the_data_sheets_curve_is_taken_out():
    clock = {**PERFECT, "ppm_per_celsius2": -0.04}
    mote = booted(lambda _: 45, compensate=True, clock=clock, thermometer=TRUE_SENSOR)
    errors = errors_us(mote, 200)
    assert mean(b - a for a, b in pairwise(errors)) == pytest.approx(-4, abs=0.1)


def test_a_users_own_setting_called_compensate_does_not_switch_the_layer_on():
    class Own(ProtocolSettings):
        compensate: bool = True

    class Derived(Own):
        pass

    class OnByDefault(ProtocolSettings):
        compensate: Compensate = True

    chosen = [
        Own(),
        Derived(),
        ProtocolSettings(),
        OnByDefault(),
        ProtocolSettings(compensate=True),
    ]
    assert list(map(wants_compensation, chosen)) == [False, False, False, True, True]
