"""How fast this node's own crystal may be changing its rate, as its thermometer tells."""

from math import exp
from typing import Final

from csyncd.protocols.api import Host
from csyncd.units import TICKS_PER_SECOND

_OUTDOORS_PPM_PER_S: Final = 0.25
"""The most that was measured on motes in the sun. A node with no thermometer must expect it."""
_CALM_READING_S: Final = 60.0
"""A reading costs half as much as a frame, so a steady temperature is read seldom."""
_SETTLING_S: Final = 45.0
"""A rate that was measured during a change stays wrong for about this long."""
_FELT_PPM_PER_S: Final = 0.01


class Warmth:
    """Reads the thermometer: seldom while it is steady, and at every chance while it moves."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._read_at = host.now()
        self._celsius = host.temperature()
        self.ppm_per_s = _OUTDOORS_PPM_PER_S if self._celsius is None else 0.0

    @property
    def is_felt(self) -> bool:
        """Whether the thermometer shows a change that matters."""
        return self._celsius is not None and self.ppm_per_s > _FELT_PPM_PER_S

    def check(self, *, urgent: bool = False) -> None:
        """Take a reading if one is due. An `urgent` one is for a surprise, or for holdover."""
        host, before = self._host, self._celsius
        elapsed_s = (host.now() - self._read_at) / TICKS_PER_SECOND
        due_s = 1.0 if urgent or self.is_felt else _CALM_READING_S
        if before is None or elapsed_s < due_s or (celsius := host.temperature()) is None:
            return
        sheet = host.data_sheet
        self._read_at, self._celsius = host.now(), celsius
        noise = sheet.thermometer_step_celsius + 4 * sheet.thermometer_noise_celsius
        # After a long gap, the change may all have come at its end.
        slope = max(abs(celsius - before) - noise, 0.0) / min(elapsed_s, _CALM_READING_S / 3)
        off_peak = abs(celsius - sheet.turnover_celsius)
        off_peak += sheet.turnover_spread + sheet.thermometer_bias_celsius
        # All of the parabola's slope, since compensation lags with the thermometer.
        measured = 2 * abs(sheet.ppm_per_celsius2) * off_peak * slope
        self.ppm_per_s = max(measured, self.ppm_per_s * exp(-elapsed_s / _SETTLING_S))
