"""The profile that lies beside a file which cannot hold it."""

from __future__ import annotations

import logging
from pathlib import Path

from radar_io.errors import InputError, argument
from radar_io.profile import Profile

log = logging.getLogger(__name__)


# The files in which other recorders leave the samples, and the settings beside them.
INFINEON_SAMPLES = "radar.npy"
_RECORDERS = {INFINEON_SAMPLES: "config.json", "dca.pcap": "radar.cfg"}  # Infineon's, and mmwave-capture-std


def recorded_in(folder: Path) -> Path | None:
    """The samples in the folder of one of those recorders. Infineon's has a further folder for each radar."""
    found = [path for name in _RECORDERS for path in (folder / name, *sorted(folder.glob(f"Radar*/{name}")))]
    found = [path for path in found if path.is_file()]
    if len(found) > 1:
        raise InputError(
            f"{folder.name} holds {len(found)} recordings. Give one of them, such as {found[0]}."
        )
    return found[0] if found else None


def _recorders_own(path: Path) -> list[Path]:
    return [path.with_name(_RECORDERS[path.name])] if path.name in _RECORDERS else []


def is_infineons(path: Path) -> bool:
    return path.name == INFINEON_SAMPLES and _recorders_own(path)[0].is_file()


def sidecars(path: Path) -> tuple[Path, Path]:
    """For run.bin: run.bin.profile.json, which counts first, and run.profile.json, which run.npy shares."""
    return path.with_name(f"{path.name}.profile.json"), path.with_suffix(".profile.json")


def profile_beside(path: Path) -> Profile:
    from radar_io.configs import load_profile

    if (found := next(filter(Path.is_file, (*sidecars(path), *_recorders_own(path))), None)) is None:
        raise InputError(
            f"{path.name} does not say how it was recorded. "
            f"Give {argument('profile')} with its .cfg, .mmwave.json, LogFile.txt or Lua script."
        )
    log.info("%s is read with %s.", path.name, found.name)
    return load_profile(found)
