"""The conditions under which the ladder's steps are measured."""

from typing import Final

from csyncd.experiments.paper import faulty_head
from csyncd.scenario import Scenario, build_network, load_scenario

CALM: Final = "No fault"
LOSS: Final = "Loss, deaths"
HEAD: Final = "Lying head"
CENTER: Final = "Lying center"
SUN: Final = "Sun"
FOR_EVERY_STEP: Final = (CALM, LOSS, HEAD, CENTER, SUN)

HOT_ORPHANS: Final = "A death in the heat"
CUT_OFF: Final = "A node cut off"
STRANGERS: Final = "Strangers"
DRAINING: Final = "Small batteries"

SETTINGS: Final = {
    SUN: ("period=30s",),  # At the default period, the rounds follow the sun by themselves.
    STRANGERS: ("meet_within=10min",),
}
"""What a condition sets in every protocol."""

_MIDDLE_M: Final = 37
_DYING: Final = (29, 36)
"""Of `full`: both relay in every step, and the second is `csync`'s root. The rest stay joined."""
_PAIRS: Final = "{range: 12, positions: {1: [0, 0], 2: [10, 0], 3: [200, 0], 4: [210, 0]}}"


def scenarios(duration: str | None) -> dict[str, Scenario]:
    """By condition. The first fault strikes a third of the way in."""
    calm = load_scenario("full", duration=duration or "9min", overrides=["sample_every=1900ms"])
    network = build_network(calm)
    east = [node for node in network.addresses if network.positions[node][0] > _MIDDLE_M]
    deaths = ", ".join(
        f"{{at: {thirds * calm.duration // 3}ns, kind: kill, node: {node}}}"
        for thirds, node in enumerate(_DYING, 1)
    )
    crystals = ("clock.curve_spread=0.33", "clock.turnover_spread=5")
    sun = f"temperature=[{{file: outdoor/sun.csv, nodes: {east}}}]"
    lie = "kind: spike, offset: 10ms"
    return {
        CALM: calm,
        LOSS: load_scenario(calm, overrides=["link.loss=0.2", f"faults=[{deaths}]"]),
        HEAD: _struck(duration, f"{lie}, node: {faulty_head.LIAR}"),
        CENTER: _struck(duration, f"{lie}, node: {faulty_head.CENTER}"),
        SUN: load_scenario(
            calm, duration=duration or "45min", overrides=[*crystals, sun, "sample_every=7s"]
        ),
        HOT_ORPHANS: _struck(duration, "kind: kill, node: 2", "kind: heat, node: [1, 18, 19]"),
        CUT_OFF: _struck(duration, "kind: partition, node: 24"),
        STRANGERS: _strangers(duration),
        # An election by energy can gain nothing until batteries differ.
        DRAINING: load_scenario(
            "dense", duration=duration, overrides=["power.battery_mah=0.3", "sample_every=10s"]
        ),
    }


def _struck(duration: str | None, *faults: str) -> Scenario:
    """Five clusters in a row, measured from when these faults strike."""
    calm = load_scenario(faulty_head.SCENARIO, duration=duration or "270s", overrides=["faults=[]"])
    at = f"{calm.duration // 3}ns"
    keys = ", ".join(f"{{at: {at}, {each}}}" for each in faults)
    return load_scenario(calm, overrides=[f"faults=[{keys}]", f"warmup={at}", "sample_every=500ms"])


def _strangers(duration: str | None) -> Scenario:
    """Two pairs boot at different times, out of range, and are then brought together."""
    calm = load_scenario("chain", duration=duration or "21min", overrides=[f"topology={_PAIRS}"])
    at = f"{calm.duration // 3}ns"
    faults = (
        f"{{kind: kill, node: [3, 4], for: {calm.duration // 11}ns}}, "
        f"{{at: {at}, kind: move, node: 3, to: [20, 0]}}, "
        f"{{at: {at}, kind: move, node: 4, to: [30, 0]}}"
    )
    return load_scenario(calm, overrides=[f"faults=[{faults}]"])
