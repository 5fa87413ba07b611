"""`--set dotted.key=value`."""

from typing import Any

from csyncd.errors import InputError
from csyncd.scenario.limits import MAX_NESTING
from csyncd.scenario.wording import counted, quoted
from csyncd.scenario.yaml_reader import KeyPath, YamlError, read_yaml

_SHORT_FORMS = {"protocol": "name", "app": "name", "topology": "file", "temperature": "file"}


def parse_override(text: str) -> tuple[KeyPath, Any]:
    """The keys and the value of `a.b=value`. The value is YAML."""
    dotted, equals, written = text.partition("=")
    keys = tuple(dotted.strip().lower().replace("[", ".").replace("]", "").split("."))
    if not equals or not all(keys) or len(keys) > MAX_NESTING:
        raise InputError(f"--set {quoted(text)}: write dotted.key=value, as link.loss=0.1")
    try:
        value, _ = read_yaml(written)
    except YamlError as error:
        raise InputError(f"--set {quoted(text)}: {error}") from None
    # The names of summary fields have dots of their own.
    return (("expect", ".".join(keys[1:])) if keys[0] == "expect" and keys[1:] else keys), value


def with_value(data: Any, keys: KeyPath, value: Any, parent: str = "") -> Any:
    """A copy of `data` with one value set. It shares nothing that changed, for aliases' sake."""
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(data, str) and parent in _SHORT_FORMS:
        data = {_SHORT_FORMS[parent]: data}
    if parent in ("faults", "temperature") and key.isdecimal() and not isinstance(data, list):
        data = [] if data is None else [data]
    if isinstance(data, list):
        if not key.isdecimal() and len(data) == 1 and parent in ("faults", "temperature"):
            return [with_value(data[0], keys, value)]
        if not key.isdecimal() or len(key) > 9 or int(key) > len(data):
            held = counted(len(data), "item")
            raise ValueError(f"`{parent}` has {held}: name one by its number, counting from 0")
        index = int(key)
        item = with_value(data[index] if index < len(data) else None, rest, value, key)
        return [*data[:index], *([] if item is None else [item]), *data[index + 1 :]]
    if not isinstance(data, dict | None):
        raise ValueError(f"`{parent}` is a single value, with no key {quoted(key)}")
    changed = dict(data or {})
    key = next((name for name in changed if str(name).lower() == key), key)
    changed[key] = with_value(changed.get(key), rest, value, key)
    if changed[key] is None:
        del changed[key]
    return changed
