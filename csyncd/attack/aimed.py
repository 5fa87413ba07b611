"""Draws the settings of an attack class, within the bounds that its settings declare."""

from collections.abc import Mapping
from contextlib import suppress
from random import Random
from typing import Any, Final, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from csyncd.errors import InputError
from csyncd.faults.repertoire import spread
from csyncd.faults.spec import attack_class
from csyncd.protocols.naming import short_name

_DEFAULT_SHARE: Final = 0.3
"""Of the settings. A lie that is told alone is not given away by another."""


def drawn_attack(name: str, dice: Random, like: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The keys of a fault of this class, some of them `like` another's.

    A setting with no bounds keeps its default.
    """
    model = attack_class(name).settings_model
    for _ in range(20):  # The class may have rules of its own, across its settings.
        drawn = {key: _drawn(field, dice) for key, field in model.model_fields.items()}
        values = {key: value for key, value in drawn.items() if value is not None}
        keys = model.model_construct(**values).model_dump(
            mode="json", by_alias=True, include=set(values)
        )
        keys |= {key: like[key] for key in keys if like and key in like and dice.random() < 0.6}
        with suppress(ValidationError):
            model.model_validate(keys)
            return {"kind": name, **keys}
    raise InputError(
        f"no valid settings were found for the attack {short_name(name)!r}: "
        "give each of them a default, or bounds with `ge` and `le`"
    )


def _drawn(field: FieldInfo, dice: Random) -> Any:
    if dice.random() < _DEFAULT_SHARE and isinstance(field.default, int | float | str):
        return field.default
    if field.annotation is bool:
        return dice.random() < 0.5
    if get_origin(field.annotation) is Literal:
        return dice.choice(get_args(field.annotation))
    low, high = (
        next(
            (getattr(rule, key) for rule in field.metadata for key in keys if hasattr(rule, key)),
            None,
        )
        for keys in (("ge", "gt"), ("le", "lt"))
    )
    if low is None or high is None or field.annotation not in (int, float):
        return None
    value = dice.uniform(low, high)
    # Where the range is wide, its small values matter as much as its large ones.
    largest = max(-low, high)
    if largest > 0 and low <= largest / 100 and dice.random() < 0.7:
        size = spread(dice, max(low, largest / 1e4), largest)
        value = size if value >= 0 else -size
    value = min(max(float(f"{value:.3g}"), low), high)
    return round(value) if field.annotation is int else value
