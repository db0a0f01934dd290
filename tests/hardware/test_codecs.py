import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wheelbase.hardware.drivers import rflex, vesc
from wheelbase.hardware.drivers.arduino import parse_reply
from wheelbase.hardware.drivers.base import Counter
from wheelbase.hardware.drivers.rflex import Packet

noise = st.binary(max_size=40)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (rflex.encode(Packet(2, rflex.BRAKE_ON)), "1B 02 02 00 0B 00 09 1B 03"),
        (rflex.encode(Packet(2, rflex.BRAKE_OFF)), "1B 02 02 00 0C 00 0E 1B 03"),
        (
            rflex.encode(Packet(2, rflex.REPORTS, struct.pack(">II", 100_000, 3))),
            "1B 02 02 00 22 08 00 01 86 A0 00 00 00 03 0C 1B 03",
        ),
        (vesc.encode(b"\x04"), "02 01 04 40 84 03"),
        (vesc.encode(b"\x00"), "02 01 00 00 00 03"),
        (vesc.encode(struct.pack(">Bi", vesc.SPEED, 3000)), "02 05 08 00 00 0B B8 F8 04 03"),
        (vesc.encode(struct.pack(">Bh", vesc.SERVO, 500)), "02 03 0C 01 F4 E9 CB 03"),
    ],
)
def test_the_known_frames(frame, expected):
    assert frame == bytes.fromhex(expected)


def received(decode, data, cut):
    buffer = bytearray(data[:cut])
    first = decode(buffer)
    buffer += data[cut:]
    return first + decode(buffer)


@given(noise, st.binary(min_size=1, max_size=300), noise, st.integers(0, 400))
def test_a_vesc_frame_is_found_in_noise_however_it_is_split(before, payload, after, cut):
    assert payload in received(vesc.decode, before + vesc.encode(payload) + after, cut)


@given(
    noise,
    st.lists(st.sampled_from(b"\x00\x01\x03\x1b\x80"), max_size=30),
    st.booleans(),
    st.integers(0, 90),
)
def test_an_rflex_packet_is_found_in_noise_stuffed_or_not(before, data, stuffed, cut):
    packet = Packet(2, 33, bytes(data), 0x1B)
    assert packet in received(rflex.decode, before + rflex.encode(packet, stuffed), cut)


@given(st.integers(0, 11), st.integers(1, 255))
def test_a_corrupt_byte_gives_no_frame(place, flip):
    for codec, frame in (
        (vesc, vesc.encode(b"\x04abcdefg")),
        (rflex, rflex.encode(Packet(2, 33, b"abc"))),
    ):
        damaged = bytearray(frame)
        damaged[place] ^= flip
        assert codec.decode(damaged) == []


@given(
    st.integers(0, 1),
    st.integers(-200_000, 200_000) | st.integers(0x1B00, 0x1BFF),
    st.integers(1, 10**6),
)
def test_an_rflex_command_avoids_the_escape_byte_and_never_speeds_up(axis, counts, acceleration):
    packet = rflex.velocity(axis, counts, acceleration)
    assert 0x1B not in rflex.encode(packet)[2:-2]
    assert max(abs(counts) - 257, 0) <= struct.unpack_from(">I", packet.data, 1)[0] <= abs(counts)


@pytest.mark.parametrize(
    "line", [b"", b"\r\n", b"12\r\n", b"12 3", b"12 3x\r\n", b"Invalid Command\r\n"]
)
def test_a_bad_arduino_reply_is_no_reading(line):
    assert parse_reply(line, 2) is None
    assert parse_reply(b"12 -3\r\n", 2) == [12, -3]


def test_a_counter_wraps_and_refuses_jumps():
    counter = Counter(fastest=1000.0)
    counter.take(2**31 - 5, 1.0)
    assert not counter.plausible(0, 1.1)
    assert counter.plausible(-(2**31) + 5, 1.1)
    counter.take(-(2**31) + 5, 1.1)
    assert counter.total == 10
