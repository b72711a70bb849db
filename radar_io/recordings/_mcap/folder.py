"""A folder of recordings: the names of its files, how long each may grow, and which are kept."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import time
from dataclasses import dataclass
from pathlib import Path

from radar_io.errors import InputError, argument, quote
from radar_io.recordings._mcap.writer import McapWriter

MAX_FILE_BYTES = 2**30
MAX_FILE_S = 300.0
FILES_KEPT = 10  # at least, so that removing one takes only a small part of what --keep asks for

# The serial number comes first because a clock can go back, as after a power cut with no battery.
_NAME = re.compile(r"(\d{6,})_\d{4}-\d\d-\d\dT\d\d-\d\d-\d\dZ\.mcap")
_BYTES = {f"{prefix}b": 1000**power for power, prefix in enumerate("kmgt", 1)} | {
    f"{prefix}ib": 1024**power for power, prefix in enumerate("kmgt", 1)
}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


@dataclass(frozen=True, slots=True)
class Folder:
    path: Path
    keep_bytes: float = math.inf
    keep_s: float = math.inf

    @classmethod
    def keeping(cls, path: Path, keep: str | None) -> Folder:
        """`keep` is a size or an age, as --keep takes it."""
        if keep is None:
            return cls(path)
        found = re.fullmatch(r"(\d{1,15}(?:\.\d{1,15})?) ?([a-z]+)", keep.strip().lower())
        amount, unit = (float(found[1]), found[2]) if found else (0, "")
        if amount and unit in _BYTES:
            return cls(path, keep_bytes=amount * _BYTES[unit])
        if amount and unit in _SECONDS:
            return cls(path, keep_s=amount * _SECONDS[unit])
        raise InputError(
            f"{argument('keep')} takes a size (500MB, 20GB, 1TB) or an age (30min, 12h, 7d), "
            f"not {quote(keep)}."
        )

    @property
    def file_bytes(self) -> float:
        return min(MAX_FILE_BYTES, self.keep_bytes / FILES_KEPT)

    @property
    def file_s(self) -> float:
        return min(MAX_FILE_S, self.keep_s / FILES_KEPT)

    def new_file(self) -> McapWriter:
        stamp = time.strftime("%Y-%m-%dT%H-%M-%SZ", time.gmtime())
        serials = itertools.count(max(map(_serial, self.path.iterdir()), default=0) + 1)
        while True:
            with contextlib.suppress(FileExistsError):  # another recorder was quicker
                return McapWriter(self.path / f"{next(serials):06d}_{stamp}.mcap")

    def prune(self, open_file: Path | None = None) -> None:
        """Removes the oldest of the files that a recorder named, leaving room for one that grows."""
        if self.keep_bytes == self.keep_s == math.inf:
            return
        total = self.file_bytes
        for age, file in enumerate(reversed(recordings_in(self.path))):
            if _serial(file) and file != open_file:
                with contextlib.suppress(FileNotFoundError):
                    status = file.stat()
                    total += status.st_size
                    too_large = total > self.keep_bytes and age > 0  # the newest stays, however large
                    if too_large or time.time() - status.st_mtime > self.keep_s:
                        file.unlink()


def recordings_in(folder: Path) -> list[Path]:
    """Its MCAP files, oldest first. Hidden ones are not recordings, but what other systems leave behind."""
    files = (file for file in folder.iterdir() if file.suffix.lower() == ".mcap" and file.name[0] != ".")
    return sorted(filter(Path.is_file, files), key=lambda file: (_serial(file), file.name))


def _serial(file: Path) -> int:
    """0 for a name that no recorder gave."""
    return int(found[1]) if (found := _NAME.fullmatch(file.name)) else 0
