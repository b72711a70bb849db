"""Tells a file's kind from its content, and hands it to the parser for that kind."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from radar_io.configs import _infineon as infineon
from radar_io.configs._fields import profile_fields, ramp_ends_s
from radar_io.configs._sdk import lines, parser
from radar_io.configs._setup import ChipSetup
from radar_io.configs._studio import log_file, lua_script, mmwave_json
from radar_io.errors import InputError, explain, quote
from radar_io.profile import Profile
from radar_io.text import parse_json, read_text

_DERIVED = ("range_resolution_m", "max_range_m", "velocity_resolution_mps", "max_velocity_mps", "frame_bytes")
_NOT_READ = (*_DERIVED, "sub_frames", "frames", "points")  # `inspect` adds the last two for a recording
_COMMENT_LINE = re.compile(r"^[ \t]*[%#].*", re.MULTILINE)
_JSON_START = re.compile(r"(?:\s+|(?://|[%#]).*|/\*(?s:.*?)\*/)*+[{[]")
_STUDIO_FILES = (
    "the .mmwave.json that Studio exports, its Lua script, or the LogFile.txt beside the recording"
)
_KINDS = f"an SDK .cfg, the JSON of `gnomp-radar inspect --json`, {_STUDIO_FILES}"

# Files that are often taken for a profile: what marks each, and what to say.
_LOOK_ALIKES = {
    r"\A\s*<": f"is XML, in which Studio keeps only one chirp, so the TX order is lost. Use {_STUDIO_FILES}",
    r"\A\s*\Z": "is empty. Give the file that the radar was set up with",
}


@dataclass(frozen=True, slots=True)
class Config:
    """A profile, and what its file says beyond it that bears on the chip's limits."""

    profile: Profile
    ramp_ends_s: tuple[float, ...] = ()  # of each sub-frame, where the file tells ramp from idle time
    for_demo: bool = False  # a .cfg, whose firmware processes the frames as well


def load_profile(path: str | Path, board: str | None = None) -> Profile:
    """The profile in a file, whose kind is told from its content. `board` replaces the file's own."""
    return read_config(path, board).profile


def read_config(path: str | Path, board: str | None = None) -> Config:
    path = Path(path)
    text = read_text(path, lossy=True)
    document = parse_json(text, path.name) if _JSON_START.match(text) else None
    try:
        read = _from_text(text, path, board) if document is None else _from_json(document, path)
        fields = read if isinstance(read, dict) else profile_fields(read, board)
        profile = Profile.model_validate(fields | {"board": board} if board else fields)
    except InputError as error:  # the parsers word their problems to follow the file's name
        problem = str(error)
        raise InputError(f"{path.name} {problem}{'' if problem[-1] in '.?' else '.'}") from None
    except ValidationError as error:
        raise InputError(f"{path.name} gives no usable profile: {explain(error)}.") from None
    if not profile.layout.transmitters_first:  # in that order, the slots are not in time order
        profile = profile.folded()
    return Config(profile) if isinstance(read, dict) else Config(profile, ramp_ends_s(read), read.for_demo)


def describe(profile: Profile) -> dict[str, Any]:
    """The profile as JSON values, and the figures that follow from it. `load_profile` reads this back."""
    values = profile.model_dump(mode="json") | {name: getattr(profile, name) for name in _DERIVED}
    if profile.next_sub_frames:
        values["sub_frames"] = [describe(each) for each in profile.sub_frames]
    return values


def cfg_commands(path: str | Path) -> list[tuple[int, str]]:
    """(line number, command) for all that a .cfg sends to the radar. Empty for any other kind of profile."""
    text = read_text(path, lossy=True)
    code = _COMMENT_LINE.sub("", text)
    return list(lines.commands(text)) if parser.recognises(code) and not lua_script.recognises(code) else []


def _from_json(document: dict[str, Any], path: Path) -> ChipSetup | dict[str, Any]:
    if document.keys() & {"mmWaveDevices", "mmWaveDevice", "configUsed"}:
        return mmwave_json.parse(document, path)
    if infineon.recognises(document):
        return infineon.parse(document)
    if "DCA1000Config" in document:
        raise InputError(
            f"sets up the capture card and holds no chirps. Use the radar's .cfg, {_STUDIO_FILES}"
        )
    fields = {key: value for key, value in document.items() if key not in _NOT_READ}
    foreign = [key for key in fields if key not in Profile.model_fields]
    if 2 * len(foreign) > len(fields):
        keys = ", ".join(map(quote, foreign[:3]))
        raise InputError(f"is JSON of another tool (with the keys {keys}), which is not read. Use {_KINDS}")
    return fields


def _from_text(text: str, path: Path, board: str | None) -> ChipSetup:
    code = _COMMENT_LINE.sub("", text)
    for mark, problem in _LOOK_ALIKES.items():
        if re.search(mark, code):
            raise InputError(problem)
    if lua_script.recognises(code):
        return lua_script.parse(text, path.name, board)
    if log_file.recognises(code):
        return log_file.parse(code, path.name, board)
    if parser.recognises(code) or "chirpComnCfg" in code:
        return parser.parse(text, path.name)  # a comment may name the chip
    raise InputError(f"holds no radar settings. Use {_KINDS}")
