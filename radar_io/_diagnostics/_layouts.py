"""Signs that a stream's words stand in another order than its profile says, each with its remedy."""

from __future__ import annotations

import json
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from radar_io._diagnostics._shapes import contradiction
from radar_io._diagnostics._spectra import (
    MIN_SAMPLES,
    doppler_sharpness_db,
    looks_mirrored,
    range_sharpness_db,
)
from radar_io.layout import decode_frame, stream_bytes
from radar_io.profile import Profile

PROBE_BYTES = 2**18  # this much from the start of a frame is enough to judge all but the order of chirps by
_SHARPER_DB = 1.5  # a wrong pairing of words at least doubles every echo, which costs about 3 dB
_SHARPER_DOPPLER_DB = 0.3  # the right order is never the less sharp, so little is enough
_STILL = 0.05  # the share of its power by which a mostly static scene changes from loop to loop
_MIN_LOOPS = 8  # for a Doppler spectrum that can be sharp

Sign: TypeAlias = tuple[str, dict[str, Any]] | None  # what looks wrong, and the change of layout


def layout_doubts(head: bytes, profile: Profile) -> list[str]:
    """What looks wrong in a stream, given as its bytes from the start of a frame.

    Each sign is sought with the earlier ones mended. A remedy is given only if the data then fits.
    """
    mended = profile.sub_frames[0]
    if profile.next_sub_frames:
        head = head[: stream_bytes(mended)]
    problems, changes = [], dict[str, Any]()
    for find in (_filler, _word_format, _word_order, _transmitter_order, _block_size, _iq_order):
        if (sign := find(head, mended)) and (changed := _changed(mended, sign[1])):
            mended, changes = changed, changes | sign[1]
            problems.append(sign[0])
    if (chirps := _probe(head, mended)) is not None and (problem := contradiction(chirps, mended)):
        return [f"the samples contradict the profile: {problem}. Is it the one they were recorded with?"]
    return [advise(", and ".join(problems), changes)] if problems else []


def advise(problem: str, changes: dict[str, Any]) -> str:
    flags = " ".join(f"--layout {key}={json.dumps(value)}" for key, value in changes.items())
    # The output needs a new file name, or the shell would truncate the profile before it is read.
    return f"{problem}. To change the profile: gnomp-radar inspect PROFILE {flags} --json > NEW_PROFILE.json"


def _changed(profile: Profile, changes: dict[str, Any]) -> Profile | None:
    """None for a layout that this shape cannot have."""
    try:
        stream_bytes(changed := profile.with_layout(**changes))
    except ValueError:
        return None
    return changed


def _first_frame(head: bytes, profile: Profile | None) -> NDArray[np.int16] | None:
    if profile is None or len(head) < stream_bytes(profile):
        return None
    return decode_frame(head[: stream_bytes(profile)], profile)


def _probe(head: bytes, profile: Profile, **changes: Any) -> NDArray[np.int16] | None:
    """(chirp, rx, sample, 2) for the first chirps, across frames, in a changed layout."""
    try:
        changed = profile.with_layout(**changes)
        if changed.layout.transmitters_first:
            frame = _first_frame(head, changed)
            return None if frame is None else frame.reshape(-1, *frame.shape[2:])
        step = 4 * changed.layout.chirps_per_block  # four chirps always fill the lanes
        if len(head) < stream_bytes(changed.replace(loops=step, tx_masks=(1,), bpm=False)):
            step //= 2
        probe = changed.replace(loops=step, tx_masks=(1,), bpm=False)
        probe = probe.replace(loops=min(min(len(head), PROBE_BYTES) // stream_bytes(probe), 128) * step)
    except ValueError:
        return None  # too few bytes, or a layout that this shape cannot have
    return decode_frame(head[: stream_bytes(probe)], probe)[:, 0]


def _filler(head: bytes, profile: Profile) -> Sign:
    words = np.frombuffer(head, dtype="<i2", count=min(len(head), PROBE_BYTES) // 8 * 4).reshape(-1, 4)
    if not profile.layout.filler and (words[:, 2:] == -1).all() and (words[:, :2] != -1).any():
        problem = "every third and fourth word is -1: a two-lane chip was captured in four-lane mode"
        return problem, {"lanes": 2, "filler": True}
    return None


def _word_format(head: bytes, profile: Profile) -> Sign:
    """Samples gather around zero. Words that shun it, or are never negative, are coded another way."""
    if (samples := _probe(head, profile)) is None:
        return None
    words = samples[..., 0] if profile.sampling == "real" else samples
    problem = "the word format looks wrong, as the samples do not gather around zero"
    size = np.abs(words.astype(np.int32))
    clipped = np.mean(size >= 2**15 - 1) > 0.5
    if np.mean(size > 3 * 2**13) > 0.95 and not clipped:
        return problem, _with_word_order(head, profile, {"msb_toggled": not profile.layout.msb_toggled})
    for bits in (12, 14):
        quarter = words >> (bits - 2)
        at_both_ends = min(np.mean(quarter == 0), np.mean(quarter == 3)) > 0.25
        if at_both_ends and 0 <= quarter.min() <= quarter.max() <= 3:
            return problem, {"adc_bits": bits}
    return None


def _with_word_order(head: bytes, profile: Profile, changes: dict[str, Any]) -> dict[str, Any]:
    """Add to `changes` whichever word order gives the sharper echoes.

    Offset binary comes from other capture hardware too, so the profile's own order is not preferred.

    Near broadside the wrong order leaves the echoes almost as sharp, but mirrors their ranges.
    """
    reordered = changes | {"reordered": not profile.layout.reordered}
    given, other = _probe(head, profile, **changes), _probe(head, profile, **reordered)
    if given is None or other is None or profile.samples < MIN_SAMPLES:
        return changes
    return reordered if range_sharpness_db(other).mean() > range_sharpness_db(given).mean() else changes


def _word_order(head: bytes, profile: Profile) -> Sign:
    if profile.samples < MIN_SAMPLES or (samples := _probe(head, profile)) is None:
        return None
    lanes, order = {"lanes": 6 - profile.layout.lanes}, {"reordered": not profile.layout.reordered}
    candidates: list[dict[str, Any]] = [lanes, order, lanes | order]
    given, best, best_gain = range_sharpness_db(samples), None, _SHARPER_DB
    for changes in candidates:
        if (other := _probe(head, profile, **changes)) is not None:
            gains = range_sharpness_db(other) - given
            if gains.min() > 0 and gains.mean() > best_gain:
                best, best_gain = changes, gains.mean()
    if best is None:
        return None
    what = "lane mode" if "lanes" in best else "word order"
    return f"the {what} looks wrong, as echoes are much sharper with another", best


def _transmitter_order(head: bytes, profile: Profile) -> Sign:
    """Chirps taken from the wrong places smear every echo over the velocities."""
    changes = {"transmitters_first": not profile.layout.transmitters_first}
    given, other = _first_frame(head, profile), _first_frame(head, _changed(profile, changes))
    if profile.loops < _MIN_LOOPS or given is None or other is None:
        return None
    gains = doppler_sharpness_db(other) - doppler_sharpness_db(given)
    if gains.min() > 0 and gains.mean() > _SHARPER_DOPPLER_DB + 15 / (given.size / 2) ** 0.5:  # noise's share
        stored = "by transmitter, as in ColoRadar" if changes["transmitters_first"] else "in time order"
        return f"the chirps seem to be stored {stored}, as velocities are much sharper that way", changes
    return None


def _block_size(head: bytes, profile: Profile) -> Sign:
    """Read in the wrong blocks, channels change places from loop to loop and a static scene seems to move."""
    layout = profile.layout
    if layout.lanes != 2 or layout.hsi_header or profile.rx == 1 or profile.samples < MIN_SAMPLES:
        return None
    change: dict[int, float] = {}
    for size in {profile.layout.chirps_per_block, *range(1, 9)}:
        chirps = _probe(head, profile, chirps_per_block=size)
        if chirps is not None and len(chirps) >= 8 * profile.slots and chirps.any():
            values = chirps.astype(np.float64)
            steps = values[profile.slots :] - values[: -profile.slots]
            change[size] = float(np.mean(steps**2) / np.mean(values**2))
    if profile.layout.chirps_per_block not in change:
        return None
    best = min(change, key=change.__getitem__)
    given = change[profile.layout.chirps_per_block]
    if change[best] < _STILL * min(given, 1) and given > _STILL:
        problem = "the chirp threshold looks wrong, as the scene only stands still with another"
        return problem, {"chirps_per_block": best}
    return None


def _iq_order(head: bytes, profile: Profile) -> Sign:
    if profile.samples < MIN_SAMPLES or (samples := _probe(head, profile)) is None:
        return None
    if looks_mirrored(samples, profile):
        problem = "the I/Q order looks wrong, as echoes crowd the far end of the range"
        return problem, {"q_first": not profile.layout.q_first}
    return None
