import json
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radar_io import wire
from radar_io.frame import Codes, Frame
from radar_io.packing import pack, unpack
from radar_io.profile import REFERENCE
from radar_io.quantizing import quantize_frame
from radar_io.samples import analytic
from radar_io.wire import WireError, decode, encode
from testbed.devices import noise, two_lanes

PAGE = (Path(__file__).parents[2] / "docs/wire.md").read_text(encoding="utf-8")
ODD = REFERENCE.replace(samples=17, loops=9, tx_masks=(1,), rx=1)  # its codes end mid-byte
FRAME = Frame(ODD, noise(ODD, 1)[0], 17, 1766316000.25, "Tor Süd")
CODED = quantize_frame(FRAME, 3, "background")

quick = settings(max_examples=150, deadline=None, derandomize=True)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def with_header(base, **changes):
    name, header, body = encode(base)
    return [name, json.dumps(json.loads(header) | changes).encode(), body]


def assert_same_codes(got, expected):
    np.testing.assert_array_equal(got.values, expected.values)
    np.testing.assert_array_equal(got.background, expected.background)
    assert (got.bits, got.full_scale, got.dither) == (expected.bits, expected.full_scale, expected.dither)
    assert got.seed == expected.seed or not got.dither


def test_the_documented_int16_message_is_read():
    samples = noise(REFERENCE, 1)[0]
    frame = decode([b"gate", blocks("json")[0].encode(), samples.astype("<i2").tobytes()])
    assert (frame.sensor, frame.number, frame.time, frame.profile) == ("gate", 17, 1766316000.25, REFERENCE)
    np.testing.assert_array_equal(frame.data, samples)


@pytest.mark.parametrize("bits", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("thresholds", ["fixed", "dither", "background"])
def test_a_message_written_from_the_documented_rules_gives_our_own_codes(bits, thresholds):
    writer = {}
    exec(blocks("python")[-1], writer)
    full_scale = 1024.0
    background = np.rint(FRAME.data.mean(axis=0)).astype(int).ravel().tolist() * (thresholds == "background")
    dithers = {"fixed": (0, 0), "dither": (full_scale / 2**bits, full_scale), "background": (0, full_scale)}
    values, dither = FRAME.data.ravel().tolist(), dithers[thresholds][bits == 1]
    parts = writer["message"]("gate", 17, 0.5, ODD.model_dump(), values, bits, full_scale, dither, background)

    ours = quantize_frame(FRAME, bits, thresholds, full_scale)
    assert parts[2] == encode(ours)[2]
    assert_same_codes(decode(parts).data, ours.data)
    assert decode(parts).data.rms == pytest.approx(ours.data.rms)


def test_the_documented_examples_of_packing_and_dither_hold():
    assert "1, 2, 7 are the bytes `D1 01`" in PAGE
    assert pack(np.array([1, 2, 7], np.uint8), 3) == b"\xd1\x01"
    writer = {}
    exec(blocks("python")[-1], writer)
    assert ", ".join(f"0x{int(writer['uniform'](i, 1) * 2**31) % 2**32:08X}" for i in range(3)) in PAGE


@quick
@given(st.integers(1, 8), st.binary(min_size=1, max_size=50))
def test_packing_agrees_with_numpys_bit_order(bits, raw):
    codes = np.frombuffer(raw, np.uint8) >> 8 - bits
    stream = np.unpackbits(codes[:, None], axis=1, count=bits, bitorder="little")
    assert pack(codes, bits) == np.packbits(stream, bitorder="little").tobytes()
    np.testing.assert_array_equal(unpack(pack(codes, bits), bits, codes.size), codes)


@pytest.mark.parametrize(
    "profile",
    [
        ODD,
        ODD.replace(board="unknown"),
        ODD.replace(slope_hz_per_s=-3e13, channel_gains=[(0.5, -1)], rx_mask=4).with_layout(q_first=True),
    ],
)
def test_a_frame_comes_back_as_it_was_sent(profile):
    sent = replace(FRAME, profile=profile, missing_chirps=(2, 8))
    got = decode([memoryview(part) for part in encode(sent)])
    assert (got.profile, got.number, got.time, got.sensor) == (profile, 17, sent.time, "Tor Süd")
    assert got.missing_chirps == (2, 8)
    np.testing.assert_array_equal(got.data, sent.data)


@pytest.mark.parametrize("bits", range(1, 9))
def test_codes_come_back_exactly(bits):
    sent = quantize_frame(FRAME, bits, "background")
    got = decode(encode(sent))
    assert_same_codes(got.data, sent.data)
    assert got.data.rms == sent.data.rms


@pytest.mark.parametrize(("bits", "ratio"), [(2, 7), (1, 12)])
@pytest.mark.parametrize("thresholds", ["fixed", "dither", "background"])
def test_few_bit_messages_are_many_times_smaller(bits, ratio, thresholds):
    frame = Frame(REFERENCE, noise(REFERENCE, 1)[0], 10**9, 1766316000.123456)
    size = sum(map(len, encode(quantize_frame(frame, bits, thresholds))))
    assert size * ratio <= REFERENCE.frame_bytes


def test_a_message_of_one_part_is_the_cards_bytes():
    samples = noise(REFERENCE, 1)[0]
    frame = decode([two_lanes(samples)], REFERENCE)
    assert (frame.sensor, frame.number, frame.time) == ("default", 0, 0)
    np.testing.assert_array_equal(frame.data, samples)
    with pytest.raises(WireError, match="take 10 bytes, but the profile needs 524288"):
        decode([bytes(10)], REFERENCE)


def test_real_samples_travel_as_one_word_each():
    profile = FRAME.profile.replace(sampling="real")
    frame = Frame(profile, analytic(FRAME.data[..., 0], profile))
    parts = wire.encode(frame)
    assert parts[2] == FRAME.data[..., 0].astype("<i2").tobytes()
    np.testing.assert_array_equal(wire.decode(parts).data, frame.data)
    coded = quantize_frame(frame, 2, "background")
    np.testing.assert_array_equal(wire.decode(wire.encode(coded)).data.values, coded.data.values)


def test_a_senders_own_keys_are_ignored():
    assert decode(with_header(FRAME, note={"text": '"' + "[{" * 20})).number == 17


NAME, HEADER, BODY = encode(FRAME)
CODES = json.loads(encode(CODED)[1])["codes"]
REFUSED = {
    "0 parts": [],
    "2 parts": [HEADER, BODY],
    "--profile": [BODY],
    "name takes 0 bytes": [b"", HEADER, BODY],
    "name takes 129 bytes": [b"x" * 129, HEADER, BODY],
    "UTF-8": [b"\xff", HEADER, BODY],
    "control character": [b"a\nb", HEADER, BODY],
    "Invalid JSON": [NAME, b"\x80\x04pickle", BODY],
    "object": [NAME, b"[]", BODY],
    "over the limit of 65536": [NAME, HEADER + b" " * 65536, BODY],
    "nests deeper": [NAME, b'{"a":' + b"[" * 60_000, BODY],
    "take 611 bytes, but the profile needs 612": [NAME, HEADER, BODY[1:]],
    "codes and background take": [*encode(CODED)[:2], BODY],
    "version is 2": with_header(FRAME, version=2),
    "frame is -1": with_header(FRAME, frame=-1),
    "frame is '7'": with_header(FRAME, frame="7"),
    "time is 1766316000250": with_header(FRAME, time=1766316000250),
    "time is nan": with_header(FRAME, time=float("nan")),
    "encoding is 'float32'": with_header(FRAME, encoding="float32"),
    "goes with the encoding codes": with_header(FRAME, encoding="codes"),
    "from 0 to 8": with_header(FRAME, missing_chirps=[9]),
    "profile.loops is 0": with_header(FRAME, profile=ODD.model_dump() | {"loops": 0}),
    "codes.bits is 9": with_header(CODED, codes=CODES | {"bits": 9}),
    "codes.full_scale is 0": with_header(CODED, codes=CODES | {"full_scale": 0}),
    "codes.sead is not a known key": with_header(CODED, codes=CODES | {"sead": 1}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(cause):
    with pytest.raises(WireError, match=re.escape(cause)):
        decode(REFUSED[cause])


def test_a_huge_shape_or_message_is_refused_before_any_large_allocation():
    shapes = [
        {"samples": 16384, "loops": 1024},
        {"samples": 16384, "loops": 4096, "rx": 16},
        {"loops": 10**30},
    ]
    messages = [
        with_header(each, profile=ODD.model_dump() | big) for each in (FRAME, CODED) for big in shapes
    ]
    messages.append([NAME, HEADER, bytes(wire.MAX_MESSAGE_BYTES)])
    tracemalloc.start()
    try:
        for parts in messages:
            with pytest.raises(WireError):
                decode(parts)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def assert_sound_or_refused(parts):
    try:
        frame = decode(parts, ODD.replace(samples=16))
    except WireError as error:
        refusal = str(error)
    else:
        values = frame.data.values if isinstance(frame.data, Codes) else frame.data
        assert values.shape == (*frame.profile.shape, 2)
        assert frame.received.sum() == frame.received.size - len(frame.missing_chirps)
        assert not isinstance(frame.data, Codes) or values.max() < frame.data.quantizer.cells
        assert encode(decode(encode(frame))) == encode(frame)
        return
    assert refusal.isprintable()
    assert len(refusal) < 1000


@quick
@given(st.lists(st.binary(max_size=30) | st.sampled_from([NAME, HEADER, BODY]), max_size=4))
def test_any_parts_give_a_frame_or_a_refusal(parts):
    assert_sound_or_refused(parts)


@quick
@given(st.sampled_from([FRAME, CODED]), st.integers(0, 400), st.integers(0, 3), st.binary(max_size=3))
def test_a_damaged_header_gives_a_frame_or_a_refusal(frame, at, length, patch):
    name, header, body = encode(frame)
    assert_sound_or_refused([name, header[:at] + patch + header[at + length :], body])


@settings(quick, max_examples=200)
@given(st.data(), json_values)
def test_any_value_under_any_key_gives_a_frame_or_a_refusal(data, value):
    name, header, body = encode(CODED)
    header = json.loads(header) | {"missing_chirps": [], "profile": ODD.model_dump()}
    section = data.draw(
        st.sampled_from([header, header["profile"], header["profile"]["layout"], header["codes"]])
    )
    section[data.draw(st.sampled_from(sorted(section)))] = value
    assert_sound_or_refused([name, json.dumps(header).encode(), body])
