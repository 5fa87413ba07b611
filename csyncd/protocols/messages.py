"""Messages, and their compact encoding: one byte for the kind, then the fields bit by bit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

_COUNT_BITS = 8
_MAX_COUNT = 2**_COUNT_BITS - 1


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
def layout(message_type: type[Message]) -> tuple[_Field, ...]:
    fields = []
    for name, info in message_type.model_fields.items():
        shape = get_origin(info.annotation) or info.annotation
        given = (item for item in info.metadata if isinstance(item, Bits))
        bits = Bits(8) if shape is bytes else next(given, Bits(1) if shape is bool else None)
        if bits is None:
            raise TypeError(f"{message_type.__name__}.{name} needs a Bits(...) annotation")
        bias = 1 << (bits.width - 1) if bits.signed else 0
        container = shape if shape in (tuple, bytes) else None
        fields.append(_Field(name, bits.width, (1 << bits.width) - 1, bias, bits.step, container))
    return tuple(fields)


@cache
def _plain_layout(message_type: type[Message]) -> tuple[tuple[Any, ...], ...]:
    """Python unpacks a plain tuple several times faster than a named one."""
    return tuple(tuple(field) for field in layout(message_type))


def encode(message: Message) -> bytes:
    """The payload for `message`. A value that does not fit its field is a ValueError."""
    packed, used = message.kind, 8
    values = message.__dict__
    for name, width, mask, bias, step, container in _plain_layout(type(message)):
        value = values[name]
        if container is None:
            raw = value + bias if step == 1 else (value + step // 2) // step + bias
            if not 0 <= raw <= mask:
                raise _too_wide(message, name, value, width)
            packed |= raw << used
            used += width
            continue
        if len(value) > _MAX_COUNT:
            raise ValueError(f"{type(message).__name__}.{name} has over {_MAX_COUNT} items")
        packed |= len(value) << used
        used += _COUNT_BITS
        if container is bytes:
            packed |= int.from_bytes(value, "little") << used
            used += 8 * len(value)
            continue
        for item in value:
            raw = (item + step // 2) // step + bias
            if not 0 <= raw <= mask:
                raise _too_wide(message, name, item, width)
            packed |= raw << used
            used += width
    return packed.to_bytes((used + 7) // 8, "little")


def _too_wide(message: Message, name: str, value: int, width: int) -> ValueError:
    return ValueError(f"{type(message).__name__}.{name}: {value} needs over {width} bits")


def _items(packed: int, places: range, mask: int, bias: int, step: int) -> tuple[int, ...]:
    return tuple([((packed >> place & mask) - bias) * step for place in places])


class Decoder:
    """Reads the payloads of one protocol."""

    def __init__(self, message_types: Iterable[type[Message]]) -> None:
        self._types = {
            each.kind: (each.__pydantic_validator__.validate_python, _plain_layout(each))
            for each in message_types
        }

    def decode(self, payload: bytes) -> Message:
        """The message in `payload`. Any other bytes raise MalformedMessageError."""
        if not payload or payload[0] not in self._types:
            raise MalformedMessageError("unknown kind of message")
        validate, layout = self._types[payload[0]]
        packed, used = int.from_bytes(payload, "little"), 8
        values: dict[str, Any] = {}
        for name, width, mask, bias, step, container in layout:
            if container is None:
                values[name] = ((packed >> used & mask) - bias) * step
                used += width
                continue
            count, start = packed >> used & _MAX_COUNT, used + _COUNT_BITS
            used = start + width * count
            if not count:
                values[name] = container()
            elif container is bytes:
                values[name] = (packed >> start & (1 << 8 * count) - 1).to_bytes(count, "little")
            else:
                values[name] = _items(packed, range(start, used, width), mask, bias, step)
        if (used + 7) // 8 != len(payload):
            raise MalformedMessageError("wrong length")
        try:
            return validate(values)  # type: ignore[no-any-return]
        except ValidationError as error:
            raise MalformedMessageError("a field is out of range") from error
