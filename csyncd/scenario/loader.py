"""From a file, a bundled name or a mapping, with the command line's changes, to a Scenario."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from pydantic import ValidationError

from csyncd.errors import InputError
from csyncd.scenario.bundled import bundled_scenarios
from csyncd.scenario.decoding import Source, read_source
from csyncd.scenario.explain import explain
from csyncd.scenario.limits import MAX_SCENARIO_BYTES, MIB
from csyncd.scenario.model import ProtocolChoice, Scenario
from csyncd.scenario.origin import Origin
from csyncd.scenario.overrides import parse_override, with_value
from csyncd.scenario.spelling import tidy
from csyncd.scenario.wording import suggestion
from csyncd.scenario.yaml_reader import KeyPath, YamlError, read_yaml
from csyncd.units import MS, US, format_duration, parse_duration

_TOPOLOGY_KEY: Final = re.compile(r"""(?im)(?:^|[{,])[ \t]{0,80}["']?topology["']? {0,80}:""")
_ANY_KEY: Final = re.compile(rf"(?im)^(?:{'|'.join(Scenario.model_fields)}) {{0,80}}:")
_INDENT: Final = re.compile(r"(?m)^[ \t]+")


def load_scenario(
    source: str | Path | Scenario,
    *,
    overrides: Iterable[str] = (),
    seed: int | None = None,
    duration: str | int | None = None,
    protocol: str | None = None,
    range_m: float | None = None,
) -> Scenario:
    """Read a scenario file, a deployment file or a bundled scenario, or vary a loaded one.

    `overrides` are `dotted.key=value`, and `duration` is text such as `5min`, or nanoseconds.
    """
    if isinstance(source, Scenario):
        data, origin = _as_given(source), Origin(source._origin.path)
    else:
        data, origin = _read(_find(source))
    changes: list[tuple[str, KeyPath, Any]] = []
    if seed is not None:
        changes.append(("--seed", ("seed",), seed))
    if duration is not None:
        written = format_duration(duration) if isinstance(duration, int) else duration
        changes.append(("--duration", ("duration",), written))
    if protocol is not None:
        changes.append(("--protocol", ("protocol", "name"), protocol))
    if range_m is not None:
        changes.append(("--range", ("topology", "range"), range_m))
    changes += [("--set", *parse_override(text)) for text in overrides]
    for option, keys, value in changes:
        try:
            data = _changed(data, keys, value, origin)
        except ValueError as error:
            raise InputError(f"{option}: {'.'.join(keys)}: {error}") from None
        origin.options[keys] = option
    return _validate(data, origin.path.parent if origin.path else None, origin)


def scenario_from_dict(data: Mapping[str, Any], base_dir: str | Path | None = None) -> Scenario:
    """Validate a scenario given as plain values. Paths are relative to `base_dir`."""
    return _validate(dict(data), Path(base_dir) if base_dir else None, Origin())


def _validate(data: dict[str, Any], base_dir: Path | None, origin: Origin) -> Scenario:
    data = tidy(data)
    try:
        scenario = Scenario.model_validate(data, context={"base_dir": base_dir})
    except ValidationError as error:
        raise explain(error, data, origin) from None
    if suited := _suited_to_the_radio(scenario):
        return _validate({**data, "protocol": suited}, base_dir, origin)
    scenario._origin = origin
    return scenario


def _suited_to_the_radio(scenario: Scenario) -> dict[str, Any] | None:
    """C-sync's settings for noisier timestamps than it expects, which it would take for lies."""
    jitter_ns, given = scenario.clock.jitter, scenario.protocol.model_extra or {}
    if scenario.protocol.name != "csync" or jitter_ns <= US or "timestamp_jitter" in given:
        return None
    jitter_ns = min(jitter_ns, MS)
    return {
        "name": "csync",
        "timestamp_jitter": format_duration(jitter_ns),
        "tolerance": format_duration(max(10 * jitter_ns, 20 * US)),
        "fault_threshold": format_duration(max(50 * jitter_ns, 500 * US)),
        **given,
    }


def _find(source: str | Path) -> Path:
    bundled = bundled_scenarios()
    name = str(source).lower().removesuffix(".yaml")
    with suppress(OSError, RuntimeError):
        path = Path(source).expanduser()
        if path.exists() and not path.is_dir():
            return path
        if name not in bundled and (path / "scenario.yaml").is_file():
            return path / "scenario.yaml"
        if name not in bundled and path.is_dir():
            raise InputError(f"{source}: this is a folder, and has no scenario.yaml")
    if name in bundled:
        return bundled[name]
    raise InputError(f"{source}: no such file or bundled scenario{suggestion(name, bundled)}")


def _read(path: Path) -> tuple[dict[str, Any], Origin]:
    source = read_source(path)
    if not _is_scenario(source):
        return {"topology": {"file": str(path.absolute())}}, Origin(path)
    if len(source.text) > MAX_SCENARIO_BYTES:
        raise source.error(f"a scenario is limited to {MAX_SCENARIO_BYTES // MIB} MiB")
    try:
        data, lines = read_yaml(_as_yaml(source.text))
    except YamlError as error:
        raise source.error(str(error), error.line) from None
    if not isinstance(data, dict):
        raise source.error("a scenario is keys and values, as `topology: {kind: chain, nodes: 13}`")
    return tidy(data), Origin(path, lines)


def _is_scenario(source: Source) -> bool:
    if source.path.name.lower().removesuffix(".gz").endswith((".yaml", ".yml")):
        return True
    start = source.text[:MAX_SCENARIO_BYTES].lstrip()
    if start.startswith("<") or re.search(r"(?im)^\W{0,9}datetime\W", start[:100_000]):
        return False
    # A table's title may read `Topology: second floor`, but its rows have no colons.
    rows = [line for line in start[:100_000].split("\n") if line.strip() and line[0] != "#"]
    is_keyed = sum(bool(re.search(r":( |$)|^\s*(- |[][{}])", row)) for row in rows) > len(rows) / 2
    return is_keyed and bool(_TOPOLOGY_KEY.search(start) or _ANY_KEY.search(start))


def _as_yaml(text: str) -> str:
    """Allows tabs as indentation and a title on the first line, with no line changing place."""
    if "\t" in text:
        step = min((len(each) for each in _INDENT.findall(text) if "\t" not in each), default=4)
        text = _INDENT.sub(lambda indent: indent[0].expandtabs(min(step, 8)), text)
    first, _, rest = text.lstrip("\n").partition("\n")
    words = first.split()
    is_title = words and first[0].isalnum() and not re.search("[:=]", first) and rest.strip()
    if is_title and (len(words) > 2 or words[0].lower() not in Scenario.model_fields):
        return text.replace(first, "", 1)
    return text


def _as_given(scenario: Scenario) -> dict[str, Any]:
    """Its keys, less the defaults that follow from other keys, which may now change."""
    data = scenario.as_written()
    data["protocol"] = {"name": scenario.protocol.name, **(scenario.protocol.model_extra or {})}
    if "warmup" not in scenario.model_fields_set:
        del data["warmup"]
    return data


def _changed(data: dict[str, Any], keys: KeyPath, value: Any, origin: Origin) -> dict[str, Any]:
    """One change from the command line, and what has to give way to it."""
    if keys == ("protocol",) and isinstance(value, str):
        keys = ("protocol", "name")
    if keys[-1] == "file" and isinstance(value, str):
        # On the command line, a path is first looked for in the working directory.
        with suppress(OSError):
            value = str(Path(value).absolute()) if Path(value).is_file() else value
    changed: dict[str, Any] = with_value(data, keys, value)
    if keys == ("protocol", "name"):
        changed["protocol"] = _settings_that_carry_over(data.get("protocol"), value, origin)
    if keys == ("duration",) and ("warmup",) not in origin.options:
        with suppress(ValueError):
            if parse_duration(data.get("warmup")) >= parse_duration(value):
                del changed["warmup"]
    return changed


def _settings_that_carry_over(old: Any, name: Any, origin: Origin) -> dict[str, Any]:
    """Another protocol keeps the settings that it shares with the file's, such as `period`."""
    settings = {**old, "name": name} if isinstance(old, dict) else {"name": name}
    with suppress(ValidationError):  # Validating the whole will report it, with its place.
        new = ProtocolChoice(name=name)
        if len(settings) > 1 and new.name != str(old.get("name", "csync")).lower():
            kept = {"name", *(key.lower() for key in new.cls.settings_model.model_fields)}
            kept |= {keys[-1] for keys in origin.options if keys[0] == "protocol"}
            return {key: value for key, value in settings.items() if key.lower() in kept}
    return settings
