"""Messages, and their compact encoding: one byte for the kind, then the fields bit by bit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

_COUNT_BITS = 8


@dataclass(frozen=True)
class Bits:
    """How an integer goes on the air: rounded to a multiple of `step`, in `width` bits.

    On a tuple of integers it describes each item. A `bytes` field and a `bool` need none.
    """

    width: int
    signed: bool = False
    step: int = 1


Address = Annotated[int, Bits(16)]
Addresses = Annotated[tuple[int, ...], Bits(16)]


class Message(BaseModel):
    """A frame's payload. Each subclass sets its own `kind`; 240 and up are for applications."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: ClassVar[int]


class TimeMessage(Message):
    """A message that tells the sender's time. Faults that lie or drop time act on these."""

    time_ns: Annotated[int, Bits(52, signed=True, step=125)]
    """The logical time at which the frame began. It holds almost nine years."""

    def shifted(self, offset_ns: int) -> Self:
        """This message as a sender would write it whose clock was `offset_ns` ahead."""
        return self.model_copy(update={"time_ns": self.time_ns + offset_ns})


class MalformedMessageError(ValueError):
    """The bytes are no message of this protocol."""


class _Field(NamedTuple):
    name: str
    width: int
    mask: int
    bias: int
    step: int
    container: Any


@cache
def _layout(message_type: type[Message]) -> tuple[_Field, ...]:
    fields = []
    for name, info in message_type.model_fields.items():
        shape = get_origin(info.annotation) or info.annotation
        implied = Bits(1) if shape is bool else Bits(8) if shape is bytes else None
        bits = next((item for item in info.metadata if isinstance(item, Bits)), implied)
        if bits is None:
            raise TypeError(f"{message_type.__name__}.{name} needs a Bits(...) annotation")
        bias = 1 << (bits.width - 1) if bits.signed else 0
        container = shape if shape in (tuple, bytes) else None
        fields.append(_Field(name, bits.width, (1 << bits.width) - 1, bias, bits.step, container))
    return tuple(fields)


def encode(message: Message) -> bytes:
    """The payload for `message`. A value that does not fit its field is a ValueError."""
    packed, used = message.kind, 8
    values = message.__dict__
    for name, width, mask, bias, step, container in _layout(type(message)):
        if container:
            items = values[name]
            packed |= len(items) << used
            used += _COUNT_BITS
        else:
            items = (values[name],)
        for item in items:
            raw = (item if step == 1 else (item + step // 2) // step) + bias
            if not 0 <= raw <= mask:
                raise ValueError(f"{type(message).__name__}.{name}: {item} needs over {width} bits")
            packed |= raw << used
            used += width
    return packed.to_bytes((used + 7) // 8, "little")


class Decoder:
    """Reads the payloads of one protocol."""

    def __init__(self, message_types: Iterable[type[Message]]) -> None:
        self._types = {each.kind: (each, _layout(each)) for each in message_types}

    def decode(self, payload: bytes) -> Message:
        """The message in `payload`. Any other bytes raise MalformedMessageError."""
        if not payload or payload[0] not in self._types:
            raise MalformedMessageError("unknown kind of message")
        message_type, layout = self._types[payload[0]]
        packed, used = int.from_bytes(payload, "little"), 8
        values: dict[str, Any] = {}
        for name, width, mask, bias, step, container in layout:
            if container:
                start = used + _COUNT_BITS
                used = start + width * (packed >> used & 0xFF)
                values[name] = container(
                    ((packed >> at & mask) - bias) * step for at in range(start, used, width)
                )
            else:
                values[name] = ((packed >> used & mask) - bias) * step
                used += width
        if (used + 7) // 8 != len(payload):
            raise MalformedMessageError("wrong length")
        try:
            return message_type.model_validate(values)
        except ValidationError as error:
            raise MalformedMessageError("a field is out of range") from error
