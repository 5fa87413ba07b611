"""The frame format and link security."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csyncd.mote.frames import MAX_FRAME_BYTES, Codec, checksum
from csyncd.mote.security import MAX_SENDERS, ReplayTable, network_key
from csyncd.protocols.messages import Message

seeded = settings(derandomize=True, deadline=None, max_examples=200)


class Blob(Message):
    kind = 7
    data: bytes


class Other(Message):
    kind = 8


CODEC = Codec(network_key(1), (Blob,))
FRAME = CODEC.seal(0x1234, 0x0A0B0C0D, Blob(data=b"a secret"))


def test_the_header_is_802_15_4_and_the_payload_is_hidden():
    assert FRAME[:20].hex(" ") == "49 d8 0d 1c c5 ff ff 34 12 00 00 00 00 00 02 05 0d 0c 0b 0a"
    assert len(FRAME) == 26 + 10
    assert b"secret" not in FRAME
    assert CODEC.open(FRAME) == (0x1234, 0x0A0B0C0D, Blob(data=b"a secret"))


def test_the_checksum_is_crc_16_kermit():
    assert int.from_bytes(checksum(b"123456789"), "little") == 0x2189


def test_a_message_must_fit_one_frame():
    assert len(CODEC.seal(1, 1, Blob(data=bytes(99)))) == MAX_FRAME_BYTES
    with pytest.raises(ValueError, match="Blob takes 102 bytes"):
        CODEC.seal(1, 1, Blob(data=bytes(100)))


def test_another_key_or_an_unknown_message_is_dropped():
    assert Codec(network_key(2), (Blob,)).open(FRAME) is None
    assert CODEC.open(CODEC.seal(1, 1, Other())) is None


def test_every_flipped_bit_is_caught_even_under_a_fresh_checksum():
    for bit in range(8 * (len(FRAME) - 2)):
        body = bytearray(FRAME[:-2])
        body[bit // 8] ^= 1 << bit % 8
        assert CODEC.open(bytes(body) + checksum(bytes(body))) is None
    assert CODEC.open(FRAME[:-1] + bytes([FRAME[-1] ^ 1])) is None


@seeded
@given(st.integers(0, len(FRAME) - 3), st.binary(max_size=140))
def test_any_other_bytes_are_dropped(kept, tail):
    body = FRAME[:kept] + tail
    if body != FRAME[:-2]:
        assert CODEC.open(body + checksum(body)) is None
    assert CODEC.open(tail) is None


def test_replayed_reflected_and_stray_frames_are_counted_and_dropped(pair):
    pair.probes[1].send()
    pair.probes[2].send(100_000)
    pair.run(1)
    for frame in pair.air[0].frame, pair.air[1].frame, b"noise":
        pair.motes[1].send_raw(frame)
    pair.run(1)
    assert (pair.motes[2].frames.received, pair.motes[2].frames.rejected) == (1, 3)


def test_no_nonce_repeats_across_reboots_at_the_highest_frame_rate(make_rig):
    rig = make_rig({(1, 2): -60}, radio={"startup": 0})
    rig.probes[2].host.keep_listening(True)
    for _ in range(4):
        for frame in range(200):
            rig.probes[1].send(frame * 672)
        rig.run(0.2501)
        rig.boot(1)
    counters = [int.from_bytes(each.frame[16:20], "little") for each in rig.air]
    assert len(counters) > 700
    assert counters == sorted(set(counters))
    assert rig.motes[2].frames.rejected == 0


def test_the_replay_table_has_a_limit():
    table = ReplayTable(own_address=9999)
    assert all(table.admit(sender, 5) for sender in range(MAX_SENDERS + 1))
    assert not table.admit(1, 5)
    assert table.admit(0, 5)
    assert not table.admit(9999, 5)
