"""Writes frames as a recording of the kind that its name asks for. A file appears whole or not at all."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import logging
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from radar_io._points import write_points
from radar_io.errors import InputError, argument, quote
from radar_io.frame import Frame
from radar_io.layout import encode_frame
from radar_io.profile import MAX_SUB_FRAMES, Layout, Profile, Waveform
from radar_io.recordings import SUFFIXES
from radar_io.recordings._arrays import writers
from radar_io.recordings._arrays.writers import Cube
from radar_io.recordings._cloud import nanoseconds
from radar_io.recordings._mcap.writer import McapWriter, frame_entry, result_entry
from radar_io.recordings._recording import warn_once
from radar_io.recordings._sidecar import sidecars

log = logging.getLogger(__name__)


def check_target(path: Path, overwrite: bool) -> None:
    """Refuses, before any work is done, a name that cannot or must not be written."""
    if path.suffix.lower() not in (".mcap", ".csv", *_WRITERS):
        raise InputError(f"{path.name} must end in one of .mcap, {', '.join(_WRITERS)}; or .csv for points.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it first.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder, pipe or device. Give the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(
            f"{path} already exists. Write to another name, or add {argument('overwrite', True)}."
        )


def save_mcap(path: Path, items: Iterable[Frame | Mapping[str, Any]], overwrite: bool = False) -> None:
    """Frames and results, each logged at its own time."""
    check_target(path, overwrite)
    with _draft(path, overwrite) as draft, contextlib.closing(McapWriter(draft)) as file:
        for item in items:
            entry = frame_entry(item) if isinstance(item, Frame) else result_entry(item)
            file.add(entry, log_time=nanoseconds(entry.time))


def save_points(path: Path, frames: Iterable[Frame], overwrite: bool = False) -> None:
    check_target(path, overwrite)
    with _draft(path, overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_points(frames, file)


def save_samples(path: Path, frames: Iterable[Frame], length: int, overwrite: bool = False) -> Path | None:
    """`length` frames of one sensor, with samples. Returns the profile's file if one was written beside."""
    check_target(path, overwrite)
    rest = iter(frames)
    first = list(itertools.islice(rest, 2 * MAX_SUB_FRAMES))
    profile, suffix = _common_profile(first), path.suffix.lower()
    if suffix != ".bin" and len({each.shape for each in profile.sub_frames}) > 1:
        raise InputError(
            "The sub-frames differ in shape, so one array cannot hold them. Write .bin or .mcap."
        )
    text = json.dumps(profile.as_dict(), indent=2) + "\n"
    sidecar = _choose_sidecar(path, text, overwrite) if suffix in (".bin", ".npy") else None
    with _draft(path, overwrite) as draft:
        _WRITERS[suffix](draft, Cube(profile, length, _checked(itertools.chain(first, rest), profile, path)))
        if sidecar is not None:
            with _draft(sidecar, overwrite=True) as draft_beside:
                draft_beside.write_text(text, encoding="utf-8")
    return sidecar


def _write_bin(path: Path, cube: Cube) -> None:
    with path.open("wb") as file:
        for frame, profile in zip(cube.frames, itertools.cycle(cube.profile.sub_frames)):
            assert isinstance(frame.data, np.ndarray)
            file.write(encode_frame(frame.data, profile))


_WRITERS: dict[str, Callable[[Path, Cube], None]] = {
    ".bin": _write_bin,
    ".npy": writers.write_npy,
    ".npz": writers.write_npz,
    ".mat": writers.write_mat,
    ".h5": writers.write_hdf5,
    ".hdf5": writers.write_hdf5,
}


def _plain(profile: Profile) -> Profile:
    return profile.model_copy(update={"layout": Layout()})


def _common_profile(frames: list[Frame]) -> Profile:
    """In the default layout. Profiles that take turns are its sub-frames."""
    profiles = [_plain(frame.profile) for frame in frames]
    turn = next((n for n in range(1, MAX_SUB_FRAMES + 1) if profiles[n:] == profiles[:-n]), 1)
    later = [each.model_dump(include=set(Waveform.model_fields)) for each in profiles[1:turn]]
    return profiles[0].replace(next_sub_frames=later)


def _checked(frames: Iterable[Frame], profile: Profile, path: Path) -> Iterator[Frame]:
    """Refuses what a file of bare samples would garble, and says what it cannot keep."""
    warn, previous = warn_once(log), None
    for frame, expected in zip(frames, itertools.cycle(profile.sub_frames)):
        if previous is not None and frame.sensor != previous.sensor:
            names = f"{quote(previous.sensor)} and {quote(frame.sensor)}"
            raise InputError(f"{path.name} can hold one sensor, not {names}. Choose one with --sensor.")
        if _plain(frame.profile) != expected:
            raise InputError(
                f"The profile changes at frame {frame.number}, and {path.name} has only one. Write .mcap."
            )
        if previous is not None and frame.number != previous.number + 1:
            warn("%s keeps no frame numbers, so the gaps between them close. An .mcap would.", path.name)
        if not frame.complete and isinstance(frame.data, np.ndarray):
            warn("%s cannot mark missing chirps, so they are zeros there. An .mcap would.", path.name)
            frame = dataclasses.replace(frame, data=frame.data * frame.received[:, :, None, None, None])
        yield (previous := frame)


def _choose_sidecar(path: Path, text: str, overwrite: bool) -> Path:
    """Never one that another recording may depend on."""
    own, shared = sidecars(path)
    others = (other for suffix in SUFFIXES if (other := path.with_suffix(suffix)) != path)
    is_ours = overwrite and path.exists() and not any(map(Path.exists, others))
    if not own.exists() and (is_ours or not shared.exists() or shared.read_bytes() == text.encode()):
        return shared
    if own.exists() and not overwrite and own.read_bytes() != text.encode():
        raise InputError(
            f"{own} already exists. Write to another name, or add {argument('overwrite', True)}."
        )
    return own


@contextlib.contextmanager
def _draft(path: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden name to write to, which becomes `path` once all of it is on the disk."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        if not overwrite:
            check_target(path, overwrite)  # someone may have taken the name meanwhile
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)
