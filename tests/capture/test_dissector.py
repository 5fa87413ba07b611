"""The Lua dissector, run by tshark, reads what our own decoder reads."""

from enum import IntEnum
from pathlib import Path
from random import Random
from typing import Annotated, Any

import pytest
from pydantic import ValidationError

from csyncd.apps.flash import Witness
from csyncd.capture import write_wireshark_files
from csyncd.mote.frames import MAX_PAYLOAD_BYTES, Codec
from csyncd.mote.pcap import PcapWriter
from csyncd.protocols.beacon import Beacon
from csyncd.protocols.messages import Addresses, Bits, Message, TimeMessage, encode, layout
from csyncd.protocols.registry import BUILT_IN, find_protocol
from tests.capture.tshark import dissect, has_complaint, needs_tshark

pytestmark = needs_tshark

KEY = bytes(range(16))


class Mood(IntEnum):
    CALM = 0
    ALARMED = 1


class EveryShape(TimeMessage):
    kind = 200
    flag: bool
    mood: Annotated[Mood, Bits(1)]
    tag: bytes
    neighbours: Addresses
    offsets: Annotated[tuple[int, ...], Bits(11, signed=True, step=3)]
    widest_unsigned: Annotated[int, Bits(64)]
    widest_signed: Annotated[int, Bits(64, signed=True)]
    wider: Annotated[int, Bits(100)]


def capture(folder: Path, known: tuple[type[Message], ...], sent: list[Message]) -> list[bytes]:
    """Write a run folder's capture, in which the nth message comes from node 300 + n."""
    codec, writer = Codec(KEY, known), PcapWriter(folder / "air.pcap")
    frames = [codec.seal(300 + index, index, message) for index, message in enumerate(sent)]
    for index, frame in enumerate(frames):
        writer.write(index, frame)
    writer.close()
    write_wireshark_files(folder, type("Speaker", (Beacon,), {"messages": known}), KEY)
    return frames


def random_messages(message_type: type[Message], random: Random) -> list[Message]:
    def item(field: Any) -> int:
        raw = random.choice([0, field.mask, field.bias, *[random.randint(0, field.mask)] * 3])
        return (raw - field.bias) * field.step

    def value(field: Any) -> object:
        if field.container:
            return field.container(item(field) for _ in range(random.randrange(6)))
        return item(field)

    messages: list[Message] = []
    for _ in range(5000):
        try:
            message = message_type(**{field.name: value(field) for field in layout(message_type)})
        except ValidationError:
            continue
        if len(encode(message)) <= MAX_PAYLOAD_BYTES:
            messages.append(message)
        if len(messages) == 25:
            return messages
    raise AssertionError(f"found too few valid {message_type.__name__} messages")


def as_numbers(value: Any) -> list[int]:
    return [int(each) for each in value] if isinstance(value, tuple | bytes) else [int(value)]


def shown_numbers(shown: str | list[str], like: object) -> list[int]:
    if isinstance(like, bytes):
        return list(bytes.fromhex("".join(shown).replace(":", "")))
    texts = shown if isinstance(shown, list) else [shown]
    return [int({"True": "1", "False": "0"}.get(text, text), 0) for text in texts]


@pytest.mark.parametrize("source", [*BUILT_IN, "every shape of field"])
def test_every_field_is_what_our_decoder_reads(source: str, tmp_path: Path) -> None:
    known = find_protocol(source).messages if source in BUILT_IN else (EveryShape,)
    known += Witness.messages
    random = Random(1)
    sent = [message for each in known for message in random_messages(each, random)]
    frames = capture(tmp_path, known, sent)

    for frame, layers in zip(frames, dissect(tmp_path), strict=True):
        assert not has_complaint(layers), layers
        opened = Codec(KEY, known).open(frame)
        assert opened is not None
        sender, _, message = opened
        shown = {name.rsplit(".", 1)[1]: value for name, value in layers["csyncd"].items()}
        assert int(shown.pop("sender")) == sender
        assert int(shown.pop("kind")) == message.kind
        for name, value in message:
            assert shown_numbers(shown.pop(name, []), value) == as_numbers(value), name
        assert not shown


def test_an_unknown_short_or_long_payload_is_marked_malformed(tmp_path: Path) -> None:
    def impostor(kind: int, size: int) -> Message:
        class Impostor(Message):
            filler: bytes

        Impostor.kind = kind
        return Impostor(filler=b"\xff" * size)

    flash_kind = Witness.messages[0].kind
    sent = [impostor(7, 3), impostor(flash_kind, 1), impostor(flash_kind, 9), impostor(200, 12)]
    capture(tmp_path, (EveryShape, *Witness.messages), sent)

    frames = dissect(tmp_path)
    assert len(frames) == len(sent)
    for layers in frames:
        assert "csyncd.malformed" in layers["csyncd"]["_ws.expert"]
