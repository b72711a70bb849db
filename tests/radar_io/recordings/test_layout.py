import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radar_io._diagnostics import gate_doubt, layout_doubts
from radar_io.errors import InputError
from radar_io.layout import damaged_chirps, decode_frame, encode_frame, stream_bytes
from radar_io.profile import REFERENCE
from tests.radar_io.recordings.written import SMALL, counts, echoes, real_stream, scene, stream

LAYOUTS = st.fixed_dictionaries(
    {
        "lanes": st.sampled_from([2, 4]),
        "chirps_per_block": st.sampled_from([1, 2, 4]),
        "adc_bits": st.sampled_from([12, 14, 16]),
        **{name: st.booleans() for name in ("q_first", "hsi_header", "reordered", "msb_toggled")},
    }
) | st.just({"filler": True})
PROFILES = st.builds(
    lambda rx, layout: SMALL.replace(samples=16, rx=rx, layout=layout), st.integers(1, 4), LAYOUTS
)
ROOM = SMALL.replace(samples=64, loops=16)


def test_two_lanes_carry_two_i_then_two_q():
    samples = decode_frame(np.arange(1536, dtype="<i2").tobytes(), SMALL)
    assert samples[0, 0, 0, :3].tolist() == [[0, 2], [1, 3], [4, 6]]
    assert samples[1, 0, 2, 0].tolist() == [960, 962]


def test_four_lanes_carry_i_of_each_receiver_then_q():
    samples = decode_frame(np.arange(1536, dtype="<i2").tobytes(), SMALL.with_layout(lanes=4))
    assert samples[0, 0, :, 1].tolist() == [[8, 12], [9, 13], [10, 14], [11, 15]]


def test_unused_lanes_are_skipped_wherever_they_are():
    samples = echoes(SMALL)
    samples[..., ::2, :, :] = 0
    raw = stream(samples, SMALL.with_layout(lanes=4))
    np.testing.assert_array_equal(
        decode_frame(raw, SMALL.replace(rx=2, layout={"lanes": 4})), samples[0, :, :, 1::2]
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(profile=PROFILES)
def test_every_layout_decodes_what_was_written_and_encoded(profile):
    samples = echoes(profile)[0]
    raw = stream(samples, profile)
    assert len(raw) == stream_bytes(profile)
    np.testing.assert_array_equal(decode_frame(raw, profile), samples)
    np.testing.assert_array_equal(decode_frame(encode_frame(samples, profile), profile), samples)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(profile=PROFILES, start=st.floats(0, 0.99), groups=st.integers(1, 20))
def test_damaged_chirps_are_those_that_a_hole_changes(profile, start, groups):
    samples = echoes(profile)[0]
    raw = np.frombuffer(stream(samples, profile), dtype=np.uint8).copy()
    first = int(start * raw.size) // 16 * 16
    raw[first : first + 16 * groups] = 0
    changed = (decode_frame(raw, profile) != samples).reshape(4, -1).any(axis=1)
    assert damaged_chirps(profile, [(first, first + 16 * groups)]) == tuple(np.flatnonzero(changed))


def test_bytes_of_another_size_are_refused():
    with pytest.raises(InputError, match="3072 bytes, not 3071"):
        decode_frame(bytes(3071), SMALL)


@pytest.mark.parametrize(
    ("truth", "sign", "remedy"),
    [
        ({"q_first": True}, "I/Q order", "q_first=true"),
        ({"lanes": 4}, "lane mode", "lanes=4"),
        ({"filler": True}, "four-lane mode", "filler=true"),
        ({"reordered": True}, "word order", "reordered=true"),
        ({"msb_toggled": True}, "word format", "msb_toggled=true"),
        ({"adc_bits": 12}, "word format", "adc_bits=12"),
        ({"adc_bits": 14}, "word format", "adc_bits=14"),
        ({"chirps_per_block": 8}, "chirp threshold", "chirps_per_block=8"),
    ],
)
@pytest.mark.parametrize("slope", [30e12, -30e12])
def test_a_wrong_layout_is_named_with_the_change_that_mends_it(truth, sign, remedy, slope):
    assumed = ROOM.replace(slope_hz_per_s=slope)
    raw = stream(echoes(assumed), assumed.with_layout(**truth))
    [doubt] = layout_doubts(raw, assumed)
    assert sign in doubt
    assert f"--layout {remedy}" in doubt
    assert layout_doubts(raw, assumed.with_layout(**truth)) == []


@pytest.mark.parametrize(
    "samples",
    [
        echoes(ROOM, bins=()),
        echoes(ROOM, bins=(0.4, 40, 50)),
        echoes(ROOM, bins=(16,)) + np.int16([900, 300]),
        echoes(ROOM) * 0,
        np.where(echoes(ROOM) > 0, 32767, -32768).astype(np.int16),
    ],
    ids=["noise", "far echoes", "offset", "zeros", "clipped"],
)
def test_unusual_scenes_raise_no_doubt(samples):
    assert layout_doubts(encode_frame(samples[0], ROOM), ROOM) == []


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("slope", [30e12, -30e12])
def test_real_samples_become_the_analytic_signal_and_go_back(lanes, slope):
    profile = SMALL.replace(sampling="real", slope_hz_per_s=slope).with_layout(lanes=lanes)
    phase = np.sign(slope) * 5 * np.arange(48) / 48 + np.random.default_rng(0).random((2, 2, 4, 1))
    truth = 1000 * np.exp(2j * np.pi * phase)
    raw = real_stream(np.rint(truth.real), profile)
    samples = decode_frame(raw, profile)
    np.testing.assert_allclose(samples @ [1, 1j], truth, atol=2)
    assert encode_frame(samples, profile) == raw


@pytest.mark.parametrize("layout", [{"hsi_header": True}, {"reordered": True}, {"chirps_per_block": 2}])
def test_real_samples_survive_every_layout(layout):
    profile = SMALL.replace(sampling="real").with_layout(**layout)
    raw = encode_frame(samples := echoes(SMALL)[0], profile)
    np.testing.assert_array_equal(decode_frame(raw, profile)[..., 0], samples[..., 0])
    assert not profile.layout.hsi_header or raw.startswith(bytes.fromhex("dc0adc0ada0cda0c"))


def test_coloradars_order_is_read_written_and_marked():
    profile = SMALL.with_layout(transmitters_first=True, reordered=True)
    samples = echoes(SMALL)[0]
    raw = samples.transpose(1, 2, 0, 3, 4).tobytes()  # TX, RX, chirp, sample, then I and Q
    np.testing.assert_array_equal(decode_frame(raw, profile), samples)
    assert encode_frame(samples, profile) == raw
    assert damaged_chirps(profile, [(192, 200)]) == (2,)  # TX1 and RX1 in the second loop


BUSY = REFERENCE.replace(samples=128, loops=32)
TARGETS = [(1.2, 0, 0, 150), (20.3, 0, 0.4, 90), (33.6, 0.11, -0.3, 60), (47.1, 0, -0.6, 70)]


@pytest.mark.parametrize(
    "truth",
    [
        {"reordered": True, "transmitters_first": True},
        {"reordered": True, "q_first": True},
        {"reordered": True, "msb_toggled": True},
        {"lanes": 4, "q_first": True},
    ],
)
def test_one_remedy_holds_every_change_that_the_data_needs(truth):
    raw = stream(counts(scene(BUSY, TARGETS)), BUSY.with_layout(**truth))
    [doubt] = layout_doubts(raw, BUSY)
    assert {key: json.loads(value) for key, value in re.findall(r"--layout (\w+)=(\w+)", doubt)} == truth
    assert layout_doubts(raw, BUSY.with_layout(**truth)) == []


@pytest.mark.parametrize(
    "wrong",
    [{"samples": 64}, {"samples": 256}, {"samples": 96}, {"tx_masks": (1,)}, {"rx": 2}, {"sampling": "real"}],
    ids=str,
)
@pytest.mark.parametrize("layout", [{}, {"q_first": True}], ids=str)
def test_another_shape_is_warned_of_with_no_remedy(wrong, layout):
    raw = stream(counts(scene(BUSY, TARGETS, frames=3)), BUSY.with_layout(**layout))
    [doubt] = layout_doubts(raw, BUSY.replace(**wrong))
    assert "contradict the profile" in doubt
    assert "--layout" not in doubt


@pytest.mark.parametrize("seed", range(24))
def test_moving_crowded_and_disturbed_scenes_raise_no_doubt(seed):
    rng = np.random.default_rng(seed)
    profile = REFERENCE.replace(samples=64, loops=[1, 2, 16, 64][seed % 4], tx_masks=(1, 2)[: 1 + seed % 3])
    spread = rng.uniform([4, -0.5, -0.9, 1], [28, 0.5, 0.9, 200], ([1, 2, 5, 40][seed // 4 % 4], 4))
    cube = scene(profile, spread, frames=64 // profile.loops, seed=seed)
    if seed >= 16:
        cube.reshape(-1, 4, 64)[rng.random(64 * profile.slots) < 0.3, :, 28:36] += 3000
    assert layout_doubts(stream(counts(cube), profile), profile) == []


@pytest.mark.parametrize("turns", [-0.48, -0.42, -0.32, 0.27, 0.35, 0.4, 0.45])
@pytest.mark.parametrize("loops", [8, 16, 32])
def test_a_fast_mover_at_the_range_of_a_static_echo_raises_no_doubt(turns, loops):
    profile = REFERENCE.replace(samples=64, loops=loops)
    cube = scene(profile, [(12.3, 0, 0.4, 200), (12.3, turns, -0.2, 180)], frames=32 // loops)
    assert layout_doubts(stream(counts(cube), profile), profile) == []


@pytest.mark.parametrize("turns", [0, 0.02, -0.05, 0.2])
def test_one_echo_that_a_wrong_period_splits_is_not_taken_for_two(turns):
    raw = stream(counts(scene(BUSY, [(12.3, turns, 0.125, 200)])), BUSY)  # a quarter turn a slot
    [doubt] = layout_doubts(raw, BUSY.replace(tx_masks=(1,)))
    assert "contradict the profile" in doubt


def test_a_gate_beyond_the_span_is_named():
    assert gate_doubt(REFERENCE, 1, 49) is gate_doubt(REFERENCE, None, None) is None
    assert "max_range_m is 60 m, beyond the 50 m" in gate_doubt(REFERENCE, None, 60)
    assert "nothing can be detected" in gate_doubt(REFERENCE, 55, 60)
