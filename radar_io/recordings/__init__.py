"""Recorded frames, from every kind of file that people have."""

from __future__ import annotations

import stat
from pathlib import Path

from radar_io.errors import InputError
from radar_io.profile import Profile
from radar_io.recordings._recording import Recording

__all__ = ["Recording", "carries_profile", "open_recording"]

_HEAD_BYTES = 2**16  # longer than any packet of the demo's serial output, so one starts within it
_MCAP = b"\x89MCAP0\r\n"
_NPY = b"\x93NUMPY"
_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n")
_DEMO_PACKET = bytes([2, 1, 4, 3, 6, 5, 8, 7])

# Files that are often taken for samples: how each starts, and what to say.
_LOOK_ALIKES = {
    b"PK\x03\x04": "is a zip or .npz archive. Unpack it first",
    b"\x1f\x8b\x08": "is compressed with gzip. Unpack it first",
    b"MATLAB ": "is a MATLAB file. Save its samples as a .npy cube",
    b"\x89HDF\r\n\x1a\n": "is an HDF5 file. Save its samples as a .npy cube",
    b"#ROSBAG": "is a ROS bag. Save its samples as a .npy cube",
}


def open_recording(path: str | Path, profile: Profile | None = None) -> Recording:
    """A .bin, pcap, .npy or MCAP file, told apart by content. Only MCAP needs no profile."""
    path = Path(path)
    head = _head(path)
    # Each reader loads its own libraries, so that none slows the others' start.
    if head.startswith(_MCAP):
        from radar_io.recordings._mcap_reader import open_mcap

        return open_mcap(path, profile)
    if not head.startswith((_NPY, *_PCAP)):
        _refuse_look_alikes(path, head)
    if profile is None:
        raise InputError(
            f"{path.name} does not say how it was recorded. "
            "Give --profile with its .cfg, .mmwave.json or LogFile.txt."
        )
    if head.startswith(_NPY):
        from radar_io.recordings._npy import open_npy

        return open_npy(path, profile)
    if head.startswith(_PCAP):
        from radar_io.recordings._pcap import open_pcap

        return open_pcap(path, profile)
    from radar_io.recordings._bin import open_bin

    return open_bin(path, profile)


def carries_profile(path: str | Path) -> bool:
    """Whether this is a recording that opens with no profile."""
    return Path(path).is_file() and _head(Path(path)).startswith(_MCAP)


def _head(path: Path) -> bytes:
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(f"{path} is a folder, pipe or device. Give the recording's file.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _refuse_look_alikes(path: Path, head: bytes) -> None:
    if not head:
        raise InputError(
            f"{path.name} is empty: nothing was recorded. Was LVDS streaming on (lvdsStreamCfg)?"
        )
    if _DEMO_PACKET in head:
        raise InputError(
            f"{path.name} is the demo's serial output (TLV packets, as the Visualizer saves them), which "
            "holds detected points and no raw ADC samples. Record through a DCA1000 instead."
        )
    # Samples can begin with a short mark by chance, so a file named as samples is believed.
    for mark, problem in _LOOK_ALIKES.items():
        if head.startswith(mark) and (len(mark) > 3 or path.suffix != ".bin"):
            raise InputError(f"{path.name} {problem}.")
    text = head.removeprefix(b"\xef\xbb\xbf").decode("utf-8", errors="replace")
    if "\n" in text and "".join(text.split()).isprintable() and text.count("\ufffd") < len(text) / 10:
        raise InputError(
            f"{path.name} is a text file. Give the recording here, and its settings with --profile."
        )
