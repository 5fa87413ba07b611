"""Energy by state, as Contiki's Energest counts it."""

from csyncd.mote.settings import PowerSettings
from csyncd.units import SECOND


def energy_mj(
    power: PowerSettings, *, running_ns: int, radio_ns: int, sending_ns: int, events: int
) -> float:
    """What a mote has drawn. `radio_ns` includes start-up, listening and `sending_ns`."""
    awake_ns = min(radio_ns + events * power.cpu_per_event, running_ns)
    charge = (
        (radio_ns - sending_ns) * power.listen_ma
        + sending_ns * power.send_ma
        + awake_ns * power.cpu_ma
        + (running_ns - awake_ns) * power.sleep_ma
    )
    return charge * power.volts / SECOND


def peak_power_mw(power: PowerSettings) -> float:
    """The most that a mote can draw."""
    return (max(power.listen_ma, power.send_ma) + max(power.cpu_ma, power.sleep_ma)) * power.volts
