"""Between a frame's samples and its bytes in the capture card's stream or a .bin file.

The chip sends blocks of chirps, each after an optional HSI header, as (I, Q) pairs. On two lanes a block
runs receiver, chirp, sample. On four it runs chirp, sample, lane, with a receiver on each lane. The card
then takes one pair from every lane and writes their first words, then their second: I0 I1 Q0 Q1.
Real samples come one word each, in their own order.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError
from radar_io.profile import SAMPLE_BYTES, Profile
from radar_io.samples import analytic

Bytes: TypeAlias = bytes | bytearray | memoryview | NDArray[np.uint8]

HSI_IDS = (0x0CDA0ADC0CDA0ADC, 0x09CC0CC909CC0CC9)  # of the chip's first and second stream
_HSI_BYTES = 52
_HSI_ALIGNMENT = 16  # a header is padded until it and its block fill a multiple of this
_MSB = np.int16(-0x8000)


def stream_bytes(profile: Profile) -> int:
    """Bytes that one frame takes, with headers, unused lanes and filler."""
    size = _blocks(profile) * (_header_bytes(profile) + _block_bytes(profile))
    if size % (profile.layout.lanes * SAMPLE_BYTES):
        raise InputError("The lanes carry words in groups, and this frame ends within one. Check `samples`.")
    return size * 2 if profile.layout.filler else size


def cycle_bytes(profile: Profile) -> int:
    """Bytes that one of each sub-frame take together. Without sub-frames, `stream_bytes`."""
    return sum(map(stream_bytes, profile.sub_frames))


def refuse_mixed(profile: Profile, name: str) -> None:
    """For whoever is about to read a stream: among other data, frames cannot be found."""
    if profile.layout.mixed:
        raise InputError(
            f"{name} has other data among its samples, by its profile. Record with `lvdsStreamCfg -1 0 1 0`. "
            "If it has none, give a profile made with `inspect --layout mixed=false --json`."
        )


def decode_frame(raw: Bytes, profile: Profile) -> NDArray[np.int16]:
    """One frame's bytes to (loop, slot, rx, sample, 2), I then Q, in memory of its own."""
    layout, is_real = profile.layout, profile.sampling == "real"
    pairs = _pairs(raw, profile, in_order=_in_order(profile), swap=layout.q_first and not is_real)
    blocks = pairs.view(np.int16 if is_real else np.int32).reshape(_blocks(profile), -1)
    ordered: NDArray[Any] = blocks[:, _header_bytes(profile) // profile.sample_bytes :]
    if layout.transmitters_first:
        ordered = np.moveaxis(ordered.reshape(profile.slots, profile.rx, profile.loops, -1), 2, 0)
    elif layout.lanes == 2:
        ordered = ordered.reshape(-1, profile.rx, layout.chirps_per_block, profile.samples).swapaxes(1, 2)
    else:
        ordered = ordered.reshape(-1, profile.samples, 4).swapaxes(1, 2)
        if profile.rx < 4:  # unused lanes hold zeros, wherever they are
            unused = ~ordered.any(axis=(0, 2))
            ordered = ordered[:, np.sort(np.argsort(unused, kind="stable")[: profile.rx])]
    samples = np.ascontiguousarray(ordered).view(np.int16).reshape(*profile.shape, -1)
    if spare_bits := 16 - layout.adc_bits:  # extend the sign
        samples = samples << spare_bits >> spare_bits
    return analytic(samples[..., 0], profile) if is_real else samples


def encode_frame(samples: NDArray[np.int16], profile: Profile) -> bytes:
    """The inverse of `decode_frame`. Samples beyond the layout's `adc_bits` are clipped, as by the ADC."""
    layout = profile.layout
    if samples.shape != (*profile.shape, 2):
        raise InputError(f"The samples have the shape {samples.shape}, not {(*profile.shape, 2)}.")
    stream_bytes(profile)  # refuses what the lanes cannot carry
    top = 2 ** (layout.adc_bits - 1)
    words = (np.clip(samples.astype(np.int32), -top, top - 1) % (2 * top)).astype(np.int16)
    if profile.sampling == "real":
        words = words[..., :1]
    elif layout.q_first:
        words = words[..., ::-1]
    if layout.transmitters_first:
        words = np.moveaxis(words, 0, 2)
    elif layout.lanes == 2:
        words = words.reshape(_blocks(profile), layout.chirps_per_block, profile.rx, -1).swapaxes(1, 2)
    else:
        words = np.pad(words, [(0, 0), (0, 0), (0, 4 - profile.rx), (0, 0), (0, 0)]).swapaxes(2, 3)
    words = words.reshape(_blocks(profile), -1)
    if layout.hsi_header:
        words = np.hstack([np.tile(np.frombuffer(_header(profile), "<i2"), (len(words), 1)), words])
        if profile.sampling == "real":  # a header's id is shuffled, whatever the samples are
            words[:, :4] = _shuffled(words[:, :4], 2)
    if not _in_order(profile):
        words = _shuffled(words, layout.lanes)
    if layout.filler:
        words = np.pad(words.reshape(-1, 2), [(0, 0), (0, 2)], constant_values=-1)
    if layout.msb_toggled:
        words = words ^ _MSB
    return words.astype("<i2").tobytes()


def headers_in_place(raw: Bytes, profile: Profile) -> bool:
    """Whether an HSI header starts every block of this frame."""
    pairs = _pairs(raw, profile, in_order=profile.layout.reordered)
    ids = np.ascontiguousarray(pairs.reshape(_blocks(profile), -1)[:, :2]).view(np.uint64)
    return bool(np.isin(ids, np.array(HSI_IDS, dtype=np.uint64)).all())


def damaged_chirps(profile: Profile, holes: Iterable[tuple[int, int]]) -> tuple[int, ...]:
    """The chirps that have a sample in any of these byte ranges (start, stop) of a frame."""
    layout = profile.layout
    # A run is a stretch of one chirp's samples. Two lanes give each receiver a run of its own.
    runs_per_chirp = profile.rx if layout.lanes == 2 else 1
    run_bytes = _block_bytes(profile) // (runs_per_chirp * layout.chirps_per_block)
    block, run = np.divmod(
        np.arange(profile.loops * profile.slots * runs_per_chirp), runs_per_chirp * layout.chirps_per_block
    )
    starts = block * _block_bytes(profile) + (block + 1) * _header_bytes(profile) + run * run_bytes
    stops = starts + run_bytes
    chirps = block * layout.chirps_per_block + run % layout.chirps_per_block
    if layout.transmitters_first:
        slot, _, loop = np.unravel_index(np.arange(starts.size), (profile.slots, profile.rx, profile.loops))
        chirps = loop * profile.slots + slot

    group = layout.lanes * SAMPLE_BYTES  # the lanes shuffle words within this many bytes
    group_in_stream = group * 2 if layout.filler else group
    hit = np.zeros(starts.size, dtype=np.bool_)
    for start, stop in holes:
        if start < stop:
            first = np.searchsorted(stops, start // group_in_stream * group, side="right")
            hit[first : np.searchsorted(starts, -(-stop // group_in_stream) * group)] = True
    return tuple(np.unique(chirps[hit]).tolist())


def _pairs(raw: Bytes, profile: Profile, *, in_order: bool, swap: bool = False) -> NDArray[np.int32]:
    """Pairs of words as the chip sent them, headers included. A pair moves fastest as one int32."""
    layout = profile.layout
    if (size := memoryview(raw).nbytes) != stream_bytes(profile):  # type: ignore[arg-type]
        raise InputError(f"A frame of this profile takes {stream_bytes(profile)} bytes, not {size}.")
    words = np.frombuffer(raw, dtype="<i2")
    if layout.filler:
        words = words.reshape(-1, 4)[:, :2]
    if in_order:
        lanes = words.reshape(-1, layout.lanes, 2)
    else:
        lanes = words.reshape(-1, 2, layout.lanes).swapaxes(1, 2)
    # NumPy copies a whole block fastest, and long columns faster than short rows. So all words are copied,
    # and then the columns that change their place.
    pairs = words.astype(np.int16, order="C").reshape(lanes.shape)
    for lane in range(layout.lanes):
        for part in (0, 1):
            if (2 * lane + part if in_order else lane + part * layout.lanes) != 2 * lane + (part ^ swap):
                pairs[:, lane, part ^ swap] = lanes[:, lane, part]
    if layout.msb_toggled:
        pairs ^= _MSB
    return pairs.view(np.int32).ravel()


def _in_order(profile: Profile) -> bool:
    """Whether the samples' words stand as the chip's buffer holds them. Reordering disorders real ones."""
    return profile.layout.reordered != (profile.sampling == "real")


def _shuffled(words: NDArray[np.int16], lanes: int) -> NDArray[np.int16]:
    return words.reshape(-1, lanes, 2).swapaxes(1, 2).reshape(words.shape)


def _blocks(profile: Profile) -> int:
    return profile.loops * profile.slots // profile.layout.chirps_per_block


def _block_bytes(profile: Profile) -> int:
    channels = profile.rx if profile.layout.lanes == 2 else 4
    return profile.layout.chirps_per_block * channels * profile.samples * profile.sample_bytes


def _header_bytes(profile: Profile) -> int:
    if not profile.layout.hsi_header:
        return 0
    return _HSI_BYTES + -(_HSI_BYTES + _block_bytes(profile)) % _HSI_ALIGNMENT


def _header(profile: Profile) -> bytes:
    """An HSI header with its id and the two 12-bit halves of the length that follows byte 16."""
    high, low = divmod(_header_bytes(profile) + _block_bytes(profile) - 16, 2**12)
    start = struct.pack("<QHH", HSI_IDS[0], low, high)
    return start.ljust(_HSI_BYTES, b"\0").ljust(_header_bytes(profile), b"\x0f")
