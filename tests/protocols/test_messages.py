"""The compact encoding of messages."""

from typing import Annotated

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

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
