"""Files of arrays: cubes of samples with their axes in any order, or the card's words as they came."""

from __future__ import annotations

import functools
import json
import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from radar_io._diagnostics import looks_mirrored, looks_transformed
from radar_io.errors import InputError, argument, quote
from radar_io.frame import Frame
from radar_io.profile import Profile
from radar_io.recordings._arrays import hdf5, mat, npy, words
from radar_io.recordings._arrays.axes import Order, orders_that_fit
from radar_io.recordings._arrays.evidence import Cube, Reader, focused_orders, plausible_orders
from radar_io.recordings._arrays.store import Array, Listed, refusing_damage
from radar_io.recordings._recording import Recording, of_known_length
from radar_io.recordings._sidecar import profile_beside
from radar_io.samples import analytic, to_counts

log = logging.getLogger(__name__)

_LISTERS = {"npy": npy.list_npy, "npz": npy.list_npz, "mat": mat.list_mat, "hdf5": hdf5.list_hdf5}
_BATCH_BYTES = 2**24  # frames are read this many at a time, since each may lie scattered over the file
_MAX_NAMED = 6  # arrays or orders in a message


def open_arrays(
    path: Path, kind: str, profile: Profile | None, axes: str | None, name: str | None
) -> Recording:
    with refusing_damage(path):
        listed, note = _LISTERS[kind](path)
        noted = {} if note is None else json.loads(note)
        if profile is None and "profile" in noted:
            profile = Profile.model_validate(noted["profile"])
        axes = axes or noted.get("axes")
    profile = (profile or profile_beside(path)).folded()
    chosen = _choose_array(path, listed, profile, axes, name)
    with refusing_damage(path):
        array = chosen.open()
    parts = 1 if array.dtype.kind == "c" or profile.sampling == "real" else 2
    orders = orders_that_fit(chosen.shape, profile, parts, axes)
    read_frame = functools.partial(_first_frame, path, array, profile)
    if axes is None and words.are_words(chosen.shape, array, orders, profile, read_frame):
        return words.open_words(path, chosen.shape, array, profile)
    if not orders:
        raise _no_fit(path, f"{array.dtype.name} of shape {chosen.shape}", profile, axes)
    if len({each.shape for each in profile.sub_frames}) > 1:
        raise InputError(
            f"{path.name} is one array, and the profile's sub-frames differ in shape. Use a .bin."
        )
    return _open_cube(path, array, _choose_order(path, read_frame, orders, profile, kind), profile)


def _choose_array(
    path: Path, listed: list[Listed], profile: Profile, axes: str | None, name: str | None
) -> Listed:
    if name is not None:
        found = [each for each in listed if each.name == name.lstrip("/")]
        if not found:
            raise InputError(f"{path.name} has no array {quote(name)}. It holds {_describe(listed)}.")
    elif len(found := listed) > 1:
        # MATLAB keeps the contents of its cells in this group. They count as parts, unless nothing else fits.
        found = _that_fit([each for each in listed if not each.name.startswith("#refs#")], profile, axes)
        found = found or _that_fit(listed, profile, axes)
    if not found:
        raise _no_fit(path, _describe(listed), profile, axes)
    if len(found) > 1:
        raise InputError(
            f"{path.name} has several arrays that fit: {_describe(found)}. Name one with {argument('array')}."
        )
    return found[0]


def _that_fit(listed: list[Listed], profile: Profile, axes: str | None) -> list[Listed]:
    cubes = [each for each in listed if any(orders_that_fit(each.shape, profile, n, axes) for n in (1, 2))]
    streams = (each for each in listed if words.may_be_words(each.shape, profile))
    return cubes or [each for each in streams if 2 * math.prod(each.shape) >= profile.frame_bytes]


def _first_frame(path: Path, array: Array, profile: Profile, order: Order) -> Cube:
    with refusing_damage(path):
        [values] = order.arrange(array.read(*order.slice(0, 1)))
    # The rest is refused when its frame is read. NumPy before 2.2 can crash on an integer limit here.
    values = np.where(np.abs(values) < 2.0**16, values, 0)
    return (values @ [1, 1j][: values.shape[-1]]).astype(np.complex64).reshape(profile.shape)


def _choose_order(path: Path, first_frame: Reader, orders: list[Order], profile: Profile, kind: str) -> Order:
    plausible = plausible_orders(orders, first_frame)
    focused = focused_orders(plausible, first_frame, profile.sub_frames[0])
    likely = [order for order in focused if not order.joins_in_reverse] or focused
    # A .npy has a stated order, which a board that was only assumed must not overturn.
    if kind == "npy" and (stated := next((order for order in plausible if order.is_standard), None)):
        if stated not in focused:
            log.warning(
                "%s is read as %s. Its angles suggest %s.", path.name, stated, argument("axes", likely[0])
            )
        return stated
    # Two or four frames can match the antenna count by chance, so prefer a standard order with frames first.
    frames_first = [order for order in likely if order.names[0] == "frame"]
    if len(likely) > 1 and len(frames_first) == 1 and frames_first[0].is_standard:
        other = next(order for order in likely if order not in frames_first)
        log.warning(
            "%s is read as %s. If that is wrong, give %s.",
            path.name,
            frames_first[0],
            argument("axes", other),
        )
        return frames_first[0]
    if len(likely) > 1:
        raise InputError(
            f"{path.name} fits the profile in {len(likely)} orders, and its samples cannot decide. "
            f"Give {' or '.join(argument('axes', order) for order in likely[:_MAX_NAMED])}."
        )
    if len(orders) > 1 and not likely[0].is_standard:
        log.info("%s is read as %s, which suits its samples best.", path.name, argument("axes", likely[0]))
    return likely[0]


def _open_cube(path: Path, array: Array, order: Order, profile: Profile) -> Recording:
    sub_frames = profile.sub_frames

    def read_from(first: int) -> Iterator[Frame]:
        for number, samples in enumerate(_samples(path, array, order, profile, first, order.frames), first):
            yield Frame(sub_frames[number % len(sub_frames)], samples, number, profile.time_of(number))

    first = next(_samples(path, array, order, profile, 0, 1))
    if looks_transformed(first):
        log.warning(
            "%s looks like range spectra, as a few places along each chirp hold most of its power. "
            "Give the ADC's samples, from before the range FFT.",
            path.name,
        )
    elif looks_mirrored(first, profile):
        log.warning(
            "%s: the I/Q order looks wrong, as echoes crowd the far end of the range. "
            "If so, save the cube with its real and imaginary parts exchanged.",
            path.name,
        )
    return of_known_length(profile, order.frames, read_from)


def _samples(
    path: Path, array: Array, order: Order, profile: Profile, start: int, stop: int
) -> Iterator[NDArray[np.int16]]:
    most, count = max(_BATCH_BYTES // (math.prod(order.sizes[1:]) * array.dtype.itemsize), 1), 1
    while start < stop:
        with refusing_damage(path):
            batch = order.arrange(array.read(*order.slice(start, min(start + count, stop))))
        for number, values in enumerate(batch, start):
            counts = to_counts(values, f"{path.name}: frame {number}").reshape(*profile.shape, -1)
            yield counts if counts.shape[-1] == 2 else analytic(counts[..., 0], profile)
        start, count = start + count, most  # whoever wants one frame has not paid for a batch


def _describe(listed: list[Listed]) -> str:
    largest = sorted(listed, key=lambda each: -math.prod(each.shape))[:_MAX_NAMED]
    more = f" and {len(listed) - _MAX_NAMED} more" if len(listed) > _MAX_NAMED else ""
    return ", ".join(f"{quote(each.name)} {each.shape}" for each in largest) + more or "no array of numbers"


def _no_fit(path: Path, found: str, profile: Profile, axes: str | None) -> InputError:
    order = "in any order" if axes is None else f"in the order {quote(axes)}"
    values = "real" if profile.sampling == "real" else "complex, or with an axis for I and Q"
    return InputError(
        f"{path.name} holds {found}. This profile needs (loop, tx, rx, sample) = {profile.shape} {order}, "
        f"with or without an axis of frames; {values}. Is it the profile it was recorded with?"
    )
