"""How early a duty-cycled radio wakes. C-sync and the baselines share this rule."""

from typing import Final

from csyncd.units import MS, US

MIN_GUARD_NS: Final = 60 * US
MAX_GUARD_NS: Final = 20 * MS


def guard_ns(uncertainty_ns: float) -> int:
    """Half the width of the window for a frame whose start is known to within `uncertainty_ns`.

    `uncertainty_ns` is one standard deviation. The floor costs little beside the radio's start-up.
    """
    return round(min(MIN_GUARD_NS + 4 * uncertainty_ns, MAX_GUARD_NS))
