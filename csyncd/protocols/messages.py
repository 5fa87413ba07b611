"""Messages, and their compact encoding: one byte for the kind, then the fields bit by bit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Final, NamedTuple, Self, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

_COUNT_BITS: Final = 8
_MAX_COUNT: Final = 2**_COUNT_BITS - 1
_PLAIN_TYPES: Final = (int, bool, bytes, tuple[int, ...])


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
    shape: Any
    """`int`, `bool`, `tuple` or `bytes`."""

    @property
    def container(self) -> Any:
        """The shape of a field that has a count and then items. Otherwise None."""
        return self.shape if self.shape in (tuple, bytes) else None


@cache
def layout(message_type: type[Message]) -> tuple[_Field, ...]:
    """The fields that follow the kind, in their order on the air."""
    fields = []
    for name, info in message_type.model_fields.items():
        shape = get_origin(info.annotation) or info.annotation
        given = (item for item in info.metadata if isinstance(item, Bits))
        bits = Bits(8) if shape is bytes else next(given, Bits(1) if shape is bool else None)
        if bits is None:
            raise TypeError(f"{message_type.__name__}.{name} needs a Bits(...) annotation")
        bias = 1 << (bits.width - 1) if bits.signed else 0
        if shape not in (tuple, bytes):
            shape = bool if shape is bool and bits == Bits(1) else int
        fields.append(_Field(name, bits.width, (1 << bits.width) - 1, bias, bits.step, shape))
    return tuple(fields)


@cache
def _plain_layout(message_type: type[Message]) -> tuple[tuple[Any, ...], ...]:
    """Python unpacks a plain tuple several times faster than a named one."""
    return tuple(tuple(field) for field in layout(message_type))


def encode(message: Message) -> bytes:
    """The payload for `message`. A value that does not fit its field is a ValueError."""
    packed, used = message.kind, 8
    values = message.__dict__
    for name, width, mask, bias, step, shape in _plain_layout(type(message)):
        value = values[name]
        if shape is int:
            raw = value + bias if step == 1 else (value + step // 2) // step + bias
            if not 0 <= raw <= mask:
                raise _too_wide(message, name, value, width)
            packed |= raw << used
            used += width
        elif shape is bool:
            if value:
                packed |= 1 << used
            used += 1
        elif len(value) > _MAX_COUNT:
            raise ValueError(f"{type(message).__name__}.{name} has over {_MAX_COUNT} items")
        elif shape is bytes:
            packed |= (int.from_bytes(value, "little") << _COUNT_BITS | len(value)) << used
            used += _COUNT_BITS + 8 * len(value)
        else:
            packed |= len(value) << used
            used += _COUNT_BITS
            for item in value:
                raw = (item + step // 2) // step + bias
                if not 0 <= raw <= mask:
                    raise _too_wide(message, name, item, width)
                packed |= raw << used
                used += width
    return packed.to_bytes((used + 7) // 8, "little")


def _too_wide(message: Message, name: str, value: int, width: int) -> ValueError:
    return ValueError(f"{type(message).__name__}.{name}: {value} needs over {width} bits")


class Decoder:
    """Reads the payloads of one protocol."""

    def __init__(self, message_types: Iterable[type[Message]]) -> None:
        self._types = {
            each.kind: (_builder(each), _plain_layout(each), dict.fromkeys(each.model_fields))
            for each in message_types
        }

    def decode(self, payload: bytes) -> Message:
        """The message in `payload`. Any other bytes raise MalformedMessageError."""
        known = self._types.get(payload[0]) if payload else None
        if known is None:
            raise MalformedMessageError("unknown kind of message")
        build, fields, blank = known
        values = blank.copy()  # Quicker than growing a dict.
        packed, used = int.from_bytes(payload, "little"), 8
        for name, width, mask, bias, step, shape in fields:
            if shape is int:
                raw = packed >> used & mask
                values[name] = (raw - bias) * step if bias or step != 1 else raw
                used += width
            elif shape is bool:
                values[name] = packed >> used & 1 == 1
                used += 1
            else:
                count, start = packed >> used & _MAX_COUNT, used + _COUNT_BITS
                used = start + width * count
                items = packed >> start & (1 << used - start) - 1
                if shape is bytes:
                    values[name] = items.to_bytes(count, "little")
                else:
                    values[name] = _split(items, count, width, bias, step) if count else ()
        if (used + 7) // 8 != len(payload):
            raise MalformedMessageError("wrong length")
        try:
            return build(values)
        except ValidationError as error:
            raise MalformedMessageError("a field is out of range") from error


def _split(items: int, count: int, width: int, bias: int, step: int) -> tuple[int, ...]:
    mask, places = (1 << width) - 1, range(0, count * width, width)
    return tuple([((items >> place & mask) - bias) * step for place in places])


def _builder(message_type: type[Message]) -> Callable[[dict[str, Any]], Message]:
    """Makes a message of decoded values, and validates them if its type has rules of its own."""
    if _has_rules(message_type):
        return message_type.__pydantic_validator__.validate_python
    names, new = set(message_type.model_fields), object.__new__
    set_values, set_names, set_extra, set_private = (
        vars(BaseModel)[slot].__set__
        for slot in (
            "__dict__",
            "__pydantic_fields_set__",
            "__pydantic_extra__",
            "__pydantic_private__",
        )
    )

    def construct(values: dict[str, Any]) -> Message:
        # As `model_construct`, but ten times as fast, and with one set of names for all messages:
        # nodes keep their neighbours' beacons, and a set is most of the memory of each.
        message = new(message_type)
        set_values(message, values)
        set_names(message, names)
        set_extra(message, None)
        set_private(message, None)
        return message

    return construct


def _has_rules(message_type: type[Message]) -> bool:
    """Whether validation could refuse or change any values that fit the layout."""
    decorators = message_type.__pydantic_decorators__
    return bool(
        decorators.field_validators
        or decorators.model_validators
        or decorators.validators
        or decorators.root_validators
        or message_type.__pydantic_custom_init__
        or message_type.__pydantic_post_init__
        or message_type.model_config != Message.model_config
        or any(
            info.annotation not in _PLAIN_TYPES
            or (info.annotation is bool and info.metadata)
            or not all(isinstance(item, Bits) for item in info.metadata)
            for info in message_type.model_fields.values()
        )
    )
