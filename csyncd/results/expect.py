"""Upper limits on a summary's fields, named as `neighbour_error_us.max` or `faults.detect_s`."""

from collections.abc import Mapping
from typing import Any

from csyncd.results.summary import Expectation, Summary


def judge(summary: Summary, limits: Mapping[str, float]) -> Summary:
    """The summary, with the verdict on each limit."""
    verdicts = []
    for field, limit in limits.items():
        value = _value(summary, field.split("."))
        passed = value is not None and value <= limit
        verdicts.append(Expectation(field=field, limit=limit, value=value, passed=passed))
    return summary.model_copy(update={"expect": verdicts})


def _value(item: Any, path: list[str]) -> float | None:
    """A list of nodes stands for its length, and a field of `faults` for the worst fault's."""
    if not path:
        value = len(item) if isinstance(item, list) else item
        return value if isinstance(value, int | float) else None
    if not isinstance(item, list):
        return _value(getattr(item, path[0], None), path[1:])
    values = [_value(each, path) for each in item]
    known = [value for value in values if value is not None]
    return max(known) if known and len(known) == len(values) else None
