"""Energy by state, as Contiki's Energest counts it."""

from functools import lru_cache

from csyncd.mote.settings import PowerSettings
from csyncd.units import SECOND


class EnergyModel:
    """What a nanosecond in each state costs, in millijoules."""

    __slots__ = ("_cpu", "_event_ns", "_listen", "_send", "_sleep", "peak_mw")

    def __init__(self, power: PowerSettings) -> None:
        per_ma = power.volts / SECOND
        self._listen, self._send = power.listen_ma * per_ma, power.send_ma * per_ma
        self._cpu, self._sleep = power.cpu_ma * per_ma, power.sleep_ma * per_ma
        self._event_ns = power.cpu_per_event
        self.peak_mw = (max(self._listen, self._send) + max(self._cpu, self._sleep)) * SECOND

    def energy_mj(self, running_ns: int, radio_ns: int, sending_ns: int, events: int) -> float:
        """What a mote has drawn. `radio_ns` includes start-up, listening and `sending_ns`."""
        awake_ns = radio_ns + events * self._event_ns
        if awake_ns > running_ns:
            awake_ns = running_ns
        return (
            self._listen * (radio_ns - sending_ns)
            + self._send * sending_ns
            + self._cpu * awake_ns
            + self._sleep * (running_ns - awake_ns)
        )


energy_model = lru_cache(maxsize=16)(EnergyModel)
"""The model for these settings, which the motes of a process share."""
