"""The protocols that the paper's tables put side by side."""

from collections.abc import Sequence
from typing import Final

from csyncd.protocols.baseline.duty_cycle import MAX_NEIGHBOURS
from csyncd.scenario import Scenario, load_scenario

BASELINES: Final = ("gtsp", "ftsp", "pulsesync")
GTSP_ALL: Final = "gtsp-all"
"""GTSP as the paper ran it, waking for every neighbour. Tuned, it wakes for only a few."""

TITLES: Final = {
    "csync": "C-sync",
    "gtsp": "GTSP",
    GTSP_ALL: "GTSP-all",
    "ftsp": "FTSP",
    "pulsesync": "PulseSync",
}
NOTE: Final = (
    "GTSP is tuned to wake for only a few neighbours in each period. GTSP-all wakes for every one, "
    "as GTSP was published."
)


def with_both_gtsps(protocols: Sequence[str]) -> list[str]:
    """The protocols, and GTSP-all after GTSP."""
    return [name for name in TITLES if name.partition("-")[0] in protocols]


def running(contender: str, source: str | Scenario, seed: int, duration: str | None) -> Scenario:
    """The scenario, with this contender on every node."""
    overrides = [f"protocol.listen_to={MAX_NEIGHBOURS}"] if contender == GTSP_ALL else []
    protocol = contender.partition("-")[0]
    return load_scenario(
        source, protocol=protocol, overrides=overrides, seed=seed, duration=duration
    )
