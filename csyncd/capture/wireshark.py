"""Writes a Wireshark configuration whose dissector is generated from the message classes."""

import re
from collections.abc import Iterable, Iterator
from enum import IntEnum
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from csyncd.mote.frames import PAN_ID
from csyncd.protocols.api import SyncProtocol
from csyncd.protocols.messages import Message, layout


def write_wireshark_files(
    run_folder: Path, protocol: type[SyncProtocol[Any]], network_key: bytes
) -> None:
    """Make `wireshark/` in the run folder, for `WIRESHARK_CONFIG_DIR` to name."""
    folder = run_folder / "wireshark"
    (folder / "plugins").mkdir(parents=True)
    keys = f'"{network_key.hex()}","0","No hash"\n'
    (folder / "ieee802154_keys").write_text(keys, encoding="ascii")
    (folder / "plugins/csyncd.lua").write_text(dissector(protocol.messages), encoding="utf-8")


def dissector(messages: Iterable[type[Message]]) -> str:
    """The Lua source of a dissector for these messages."""
    rows, names = [], {"kind", "sender"}
    for message in messages:
        name = _filter_name(message.__name__)
        if name in names:
            name += f"_{message.kind}"
        names.add(name)
        rows.append(f'    [{message.kind}] = {{ name = "{name}", fields = {{')
        rows.extend(f"        {row}," for row in _field_rows(message))
        rows.append("    } },")
    template = Template(files(__package__).joinpath("dissector.lua").read_text(encoding="utf-8"))
    return template.substitute(pan_id=f"0x{PAN_ID:04X}", messages="\n".join(rows))


def _field_rows(message: type[Message]) -> Iterator[str]:
    for field in layout(message):
        annotation = message.model_fields[field.name].annotation
        if annotation in (bool, bytes):
            shown_as = annotation.__name__
        elif field.mask * field.step >= 2**64:
            shown_as = "string"
        else:
            shown_as = "int64" if field.bias else "uint64"
        row = f'name = "{_filter_name(field.name)}", type = "{shown_as}", width = {field.width}'
        if field.step != 1:
            row += f", step = {field.step}"
        if field.container:
            row += ", counted = true"
        if isinstance(annotation, type) and issubclass(annotation, IntEnum):
            labels = (f'["{each.value}"] = "{_filter_name(each.name)}"' for each in annotation)
            row += f", labels = {{ {', '.join(labels)} }}"
        yield f"{{ {row} }}"


def _filter_name(name: str) -> str:
    """`TimeBeacon` as `time_beacon`, in the letters that a display filter allows."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
    return re.sub(r"[^a-z0-9_]", "_", words)
