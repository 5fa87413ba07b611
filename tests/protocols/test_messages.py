"""The compact encoding of messages."""

import pickle
from enum import IntEnum
from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field, field_validator

from csyncd.protocols.messages import (
    Addresses,
    Bits,
    Decoder,
    MalformedMessageError,
    Message,
    encode,
)

seeded = settings(derandomize=True, deadline=None, max_examples=200)


class Mixed(Message):
    kind = 9
    flag: bool = False
    small: Annotated[int, Bits(3), Field(le=6)] = 0
    coarse: Annotated[int, Bits(10, signed=True, step=5)] = 0
    blob: bytes = b""
    nodes: Addresses = ()


DECODER = Decoder([Mixed])


@seeded
@given(
    st.builds(
        Mixed,
        flag=st.booleans(),
        small=st.integers(0, 6),
        coarse=st.integers(-512, 511).map(lambda steps: 5 * steps),
        blob=st.binary(max_size=40),
        nodes=st.lists(st.integers(0, 0xFFFF), max_size=20).map(tuple),
    )
)
def test_a_message_survives_the_round_trip_in_the_fewest_bytes(message):
    payload = encode(message)
    assert DECODER.decode(payload) == message
    assert len(payload) == 5 + len(message.blob) + 2 * len(message.nodes)


def test_a_value_is_rounded_to_its_step():
    assert [DECODER.decode(encode(Mixed(coarse=n))).coarse for n in (-3, -2, 2, 3)] == [-5, 0, 0, 5]


@pytest.mark.parametrize(
    "fields", [{"small": -1}, {"coarse": 2560}, {"nodes": (0x10000,)}, {"blob": bytes(256)}]
)
def test_a_value_that_does_not_fit_is_refused_by_name(fields):
    with pytest.raises(ValueError, match=f"Mixed.{next(iter(fields))}"):
        encode(Mixed(**fields))


@pytest.mark.parametrize("payload", [b"", b"\x08", b"\x09", b"\x09\x0e\0\0\0", b"\x09" + bytes(5)])
def test_a_wrong_kind_length_or_value_is_malformed(payload):
    with pytest.raises(MalformedMessageError):
        DECODER.decode(payload)


@seeded
@given(st.binary(max_size=100))
def test_any_bytes_give_a_message_or_are_malformed(tail):
    try:
        message = DECODER.decode(b"\x09" + tail)
    except MalformedMessageError:
        return
    assert len(encode(message)) == 1 + len(tail)


class Plain(Message):
    kind = 1
    flag: bool
    number: Annotated[int, Bits(7, signed=True)]
    nodes: Addresses


def test_a_message_that_needed_no_validation_is_a_model_like_any_other():
    sent = Plain(flag=True, number=-3, nodes=(4, 5))
    decoder = Decoder([Plain])
    first, second = decoder.decode(encode(sent)), decoder.decode(encode(sent))
    assert first == sent and hash(first) == hash(sent) and first.flag is True
    assert first.model_dump_json() == sent.model_dump_json()
    assert first.model_fields_set == sent.model_fields_set
    assert pickle.loads(pickle.dumps(first)) == sent
    assert first.model_copy(update={"number": 1}).number == 1
    assert first == second


class Colour(IntEnum):
    RED = 2


class WithEnum(Message):
    kind = 1
    value: Annotated[Colour, Bits(8)]


class WithValidator(Message):
    kind = 1
    value: Annotated[int, Bits(8)]

    @field_validator("value")
    @classmethod
    def _is_even(cls, value):
        assert value % 2 == 0
        return value


class WithHook(Message):
    kind = 1
    value: Annotated[int, Bits(8)]

    def model_post_init(self, context):
        assert self.value != 3


@pytest.mark.parametrize("message_type", [WithEnum, WithValidator, WithHook])
def test_a_types_own_rules_are_applied_to_what_is_received(message_type):
    decoder = Decoder([message_type])
    assert decoder.decode(b"\x01\x02") == message_type(value=2)
    with pytest.raises(MalformedMessageError):
        decoder.decode(b"\x01\x03")
