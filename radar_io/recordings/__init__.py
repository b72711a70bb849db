"""Recorded frames, from every kind of file that people have."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from radar_io.errors import InputError, argument
from radar_io.profile import Profile
from radar_io.recordings._kinds import is_binary, kind_of, refuse_other_kinds
from radar_io.recordings._recording import Recording
from radar_io.recordings._sidecar import is_infineons, profile_beside, recorded_in, sidecars

__all__ = ["SUFFIXES", "Recording", "carries_profile", "open_recording"]

SUFFIXES = (".bin", ".pcap", ".pcapng", ".npy", ".npz", ".mat", ".h5", ".hdf5", ".mcap")


def open_recording(
    path: str | Path, profile: Profile | None = None, *, axes: str | None = None, array: str | None = None
) -> Recording:
    """A .bin, pcap, .npy, .npz, .mat, .h5 or MCAP file, a folder of MCAP files, or a recorder's folder.

    A log of a board's data port and a CSV of points give frames of points, and can do without a profile.
    No profile is needed where the file holds one, or has NAME.profile.json beside it. In a file of arrays,
    `array` names the one to read and `axes` their order, such as "sample,loop,rx,tx". Both are found from
    the profile's sizes and from the data, where those can decide.
    """
    path = _samples_at(Path(path))
    recording = _open(path, profile, axes, array)
    return replace(recording, files=recording.files or (path,))


def carries_profile(path: str | Path) -> bool:
    """Whether this is a recording in which each frame has its own profile."""
    path = _samples_at(Path(path))
    return path.is_dir() or (path.is_file() and kind_of(path) == "mcap")


def open_points(path: Path, profile: Profile | None) -> Recording:
    """For whoever wants points: any text, and any pipe, is taken for a CSV of them."""
    if carries_profile(path) or holds_points(path):
        return open_recording(path, profile)
    if path.is_dir() or (path.is_file() and (kind_of(path) != "bin" or is_binary(path))):
        raise InputError(
            f"{path.name} is no CSV of points, and has no packet of a board's data port. "
            "If it holds ADC samples, use `gnomp-radar process`."
        )
    from radar_io.recordings._points import open_csv

    return open_csv(path, profile)


def holds_points(path: str | Path) -> bool:
    """Whether this is a log of a board's data port, or a CSV of points."""
    return Path(path).is_file() and kind_of(Path(path)) in ("serial", "csv")


def _samples_at(path: Path) -> Path:
    """Another recorder's folder stands for the file of samples in it."""
    return recorded_in(path) or path if path.is_dir() and not any(path.glob("*.mcap")) else path


def _open(path: Path, profile: Profile | None, axes: str | None, array: str | None) -> Recording:
    kind = "mcap" if path.is_dir() else kind_of(path)
    refuse_other_kinds(path, kind)
    # Each reader loads its own libraries, so that none slows the others' start.
    if kind in ("npy", "npz", "mat", "hdf5"):
        from radar_io.recordings._arrays import open_arrays

        if axes is None and profile is None and is_infineons(path):
            axes = "frame,rx,loop,sample"
        return open_arrays(path, kind, profile, axes, array)
    if axes is not None or array is not None:
        raise InputError(
            f"{argument('axes')} and {argument('array')} are for files of arrays, and {path.name} is none."
        )
    if kind == "mcap":
        from radar_io.recordings._mcap.reader import open_mcap

        return open_mcap(path, profile)
    if kind in ("serial", "csv"):
        from radar_io.recordings._points import open_csv, open_log

        if profile is None and any(map(Path.is_file, sidecars(path))):
            profile = profile_beside(path)
        return (open_log if kind == "serial" else open_csv)(path, profile)
    if kind == "pcap":
        from radar_io.recordings._pcap import open_pcap

        return open_pcap(path, profile or profile_beside(path))
    from radar_io.recordings._bin import open_bin

    return open_bin(path, profile or profile_beside(path))
