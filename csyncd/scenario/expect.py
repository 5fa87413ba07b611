"""The scenario key `expect`: upper limits on fields of the summary."""

from collections.abc import Iterator
from typing import Annotated, Any, Final

from pydantic import BeforeValidator

from csyncd.scenario.settings import KeyProblemError
from csyncd.scenario.wording import suggestion

SUMMARY_FIELDS: Final = (
    *(
        f"{error}_error_us.{statistic}"
        for error in ("neighbour", "network", "center")
        for statistic in ("mean", "p99", "max")
    ),
    "power_mw.mean",
    "power_mw.max",
    *(f"frames.{count}" for count in ("sent", "received", "lost", "collided", "late")),
    *(f"faults.{key}" for key in ("detect_s", "blacklist_s", "recover_s", "recover_after_end_s")),
    "faults.worst_error_us",
    "faults.affected",
    "blacklisted",
    "wrongly_blacklisted",
    "boot_energy_mj",
    "synced_at_s",
    "wall_s",
    "nodes",
)


def flatten(nested: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """`{a: {b: 1}}` as `a.b`, the name of that figure in a limit or a table."""
    for key, value in nested.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _known_fields(limits: object) -> object:
    if not isinstance(limits, dict):
        return limits
    flat = dict(flatten(limits))
    for name in flat:
        if name not in SUMMARY_FIELDS:
            within = [field for field in SUMMARY_FIELDS if field.startswith(f"{name}.")]
            hint = suggestion("", within) if within else suggestion(name, SUMMARY_FIELDS)
            raise KeyProblemError(name, f"is not a figure of the summary{hint}")
    return flat


Expect = Annotated[dict[str, float], BeforeValidator(_known_fields)]
