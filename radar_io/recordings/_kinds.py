"""What kind of file this is, by its content; and for one that holds no samples, what it is instead."""

from __future__ import annotations

import stat
import zipfile
import zlib
from pathlib import Path
from typing import Literal

from radar_io._points import MAGIC, has_header
from radar_io.errors import InputError, argument
from radar_io.text import encoding_of

Kind = Literal["mcap", "pcap", "npy", "npz", "mat", "hdf5", "bin", "serial", "csv"]

_HEAD_BYTES = 2**16  # longer than any packet of the demo's serial output, so one starts within it
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, *(512 << power for power in range(7)))  # a user block, such as MATLAB's, may come first
_MARKS: dict[bytes, Kind] = {
    b"\x89MCAP0\r\n": "mcap",
    b"\x93NUMPY": "npy",
    b"MATLAB ": "mat",
    b"\xd4\xc3\xb2\xa1": "pcap",
    b"\xa1\xb2\xc3\xd4": "pcap",
    b"\x4d\x3c\xb2\xa1": "pcap",
    b"\xa1\xb2\x3c\x4d": "pcap",
    b"\n\r\r\n": "pcap",
}
_CONTAINERS: dict[Kind, tuple[str, tuple[str, ...]]] = {
    "npz": ("a zip archive of NumPy arrays", (".npz",)),
    "mat": ("a MATLAB file", (".mat",)),
    "hdf5": ("an HDF5 file", (".h5", ".hdf5", ".hdf", ".he5", ".mat")),
}

_UNPACK = "Unpack it first"
_EXTRACT = "Save the samples in it as an array (.npy, .npz, .mat or .h5)"
_NO_SAMPLES = "Give the file of raw ADC samples"
# Where each mark stands, the mark, what it shows the file to be, and the remedy.
_OTHER_KINDS = (
    (0, b"PK\x03\x04", "a zip archive", _UNPACK),
    (0, b"PK\x05\x06", "an empty zip archive", _NO_SAMPLES),
    (0, b"\x1f\x8b\x08", "compressed with gzip", _UNPACK),
    (4, b"1AY&SY", "compressed with bzip2", _UNPACK),
    (0, b"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (257, b"ustar", "a tar archive", _UNPACK),
    (0, b"SQLite format 3\0", "an SQLite database, as a ROS 2 bag (.db3) is", _EXTRACT),
    (0, b"#ROSBAG", "a ROS bag", _EXTRACT),
    (0, b"PAR1", "a Parquet table", _EXTRACT),
    (0, b"TDSm", "a LabVIEW TDMS file", _EXTRACT),
    (0, b"Octave-1-", "in Octave's own format", "Save it with `save -v7`"),
    (0, b"\x80\x04\x95", "a Python pickle", _EXTRACT),
    (0, b"\x80\x05\x95", "a Python pickle", _EXTRACT),
    (0, b"\x89PNG\r\n\x1a\n", "a PNG picture", _NO_SAMPLES),
    (0, b"\xff\xd8\xff", "a JPEG picture", _NO_SAMPLES),
    (6, b"JFIF\0", "a JPEG picture", _NO_SAMPLES),
    (6, b"Exif\0", "a JPEG picture", _NO_SAMPLES),
    (0, b"GIF8", "a GIF picture", _NO_SAMPLES),
    (0, b"RIFF", "a sound, video or picture file (WAV, AVI or WebP)", _NO_SAMPLES),
    (4, b"ftyp", "an MP4 video", _NO_SAMPLES),
    (0, b"\x1a\x45\xdf\xa3", "a Matroska video", _NO_SAMPLES),
    (0, b"%PDF-", "a PDF document", _NO_SAMPLES),
    (0, b"\x7fELF", "a program", _NO_SAMPLES),
    (0, b"MSTR", "a firmware image for the radar", _NO_SAMPLES),
    (0, b"version https://git-lfs", "a Git LFS pointer, not the file itself", "Run `git lfs pull`"),
)


def kind_of(path: Path) -> Kind:
    """A file with no mark of its own is taken for a .bin, which `refuse_other_kinds` then checks."""
    head = _head(path)
    if any(head.startswith(_HDF5, start) for start in _HDF5_STARTS):
        return "hdf5"
    if kind := next((kind for mark, kind in _MARKS.items() if head.startswith(mark)), None):
        return kind
    if head.startswith(b"PK\x03\x04") and (path.suffix.lower() == ".npz" or _holds_arrays(path)):
        return "npz"
    if path.suffix.lower() == ".mcap":  # damage may have taken the mark
        from radar_io.recordings._mcap.scan import find_chunk

        with path.open("rb") as file:
            if find_chunk(file, 0) is not None:
                return "mcap"
    if MAGIC in head and not any(head.startswith(mark, start) for start, mark, _, _ in _OTHER_KINDS):
        return "serial"
    return "csv" if path.suffix.lower() in (".csv", ".tsv") or has_header(head) else "bin"


def refuse_other_kinds(path: Path, kind: Kind) -> None:
    """Raises an InputError that says what the file is, unless it may hold samples as its name says."""
    suffix = path.suffix.lower()
    if kind in _CONTAINERS and suffix not in (endings := _CONTAINERS[kind][1]):
        raise InputError(
            f"{path.name} is {_CONTAINERS[kind][0]}. If it holds the samples, end its name in {endings[0]}."
        )
    if kind != "bin":
        return
    if not (head := _head(path)):
        raise InputError(
            f"{path.name} is empty: nothing was recorded. Was LVDS streaming on (lvdsStreamCfg)?"
        )
    # Samples can begin with a short mark by chance, so a file named as samples is believed.
    for start, mark, what, remedy in _OTHER_KINDS:
        if head.startswith(mark, start) and (len(mark) > 3 or suffix != ".bin" or _is_gzip(head)):
            raise InputError(f"{path.name} is {what}. {remedy}.")
    if _is_text(head):
        raise InputError(
            f"{path.name} is a text file. Give the recording here, and its settings as {argument('profile')}."
        )
    if suffix in (".mcap", ".pcap", ".pcapng", ".npy", ".npz", ".mat", ".h5", ".hdf5"):
        raise InputError(
            f"{path.name} does not begin as a {suffix} file does. It is damaged, or of a kind that is not "
            "read, such as MATLAB 4. If it holds the card's bare stream, give it the ending .bin."
        )


def is_binary(path: Path) -> bool:
    head = _head(path)
    return "\0" in head.decode(encoding_of(head), errors="replace").rstrip("\0")


def _head(path: Path) -> bytes:
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(f"{path} is a pipe or device. Give the recording's file.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _holds_arrays(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        return False


def _is_gzip(head: bytes) -> bool:
    try:
        return bool(zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES))
    except zlib.error:
        return False


def _is_text(head: bytes) -> bool:
    # Samples often begin with the bytes of UTF-16's mark, but never read as lines of ASCII.
    wide = head.decode("utf-16", errors="replace") if head[:2] in (b"\xff\xfe", b"\xfe\xff") else ""
    narrow = head.decode("utf-8-sig", errors="replace")
    return any(
        "\n" in text and "".join(text.split()).isprintable() and text.count("\ufffd") < len(text) / 10
        for text in (narrow, wide)
    )
