"""mmWave Studio's Lua scripts. Their values are only known once they have run, so they are run."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import PureWindowsPath

from radar_io.chips import family, find_chip
from radar_io.configs._fields import profile_fields
from radar_io.configs._setup import ChipSetup
from radar_io.configs._studio import lua_calls, sandbox
from radar_io.configs._studio.sandbox import Call
from radar_io.errors import InputError, argument, quote

# What scripts read from two fuse registers of each chip: its part number, and that of early silicon.
_PART_CODES = {
    "16": (0x60, 2),
    "18": (0x70, 2),
    "68": (0xE0, 2),
    "14": (0xA0, 1),
    "12": (0x20, 0),
    "22": (0x31, 0),
}
_FUSES = {str(0xFFFFE210), str(0xFFFFE214)}
_STUDIO_HELPERS = {"bitoperations", "startup", "ar1", "ar1xfunctions", "ar1xinit", "lib_math", "bindechex"}
_STARTS_COMPARED = 50
_USE_INSTEAD = "Use the .mmwave.json that Studio exports, or the LogFile.txt beside the recording"
_STOPPED = {
    "_endless": "does not come to an end",
    "_memory": f"needs over {sandbox.MAX_MEMORY_BYTES >> 20} MiB to run",
}


def recognises(text: str) -> bool:
    return re.search(r"\bar1[ \t]*[.[]|=[ \t]*ar1\b", text) is not None


def parse(text: str, source: str, board: str | None) -> ChipSetup:
    """A script that asks the chip what it is runs as `board`, or else as each chip in turn."""
    known = _PART_CODES.get((family(board) or "").replace("64", "68"))
    first, *others = [known] if known else _PART_CODES.values()
    runs = [_run(text, first)]
    if any(values[:1] and values[0] in _FUSES for _, _, values in runs[0]):
        runs += [_run(text, codes) for codes in others]
    if len(runs) == 1:
        setup = _replay(runs[0], source)
        setup.chip = setup.chip or _chip_by_part_id(text)
        return setup
    setups = []
    for calls in runs:
        with suppress(InputError):  # it is not written for that chip
            setups.append(_replay(calls, source))
    if not setups:
        return _replay(runs[0], source)
    if len({_outcome(setup) for setup in setups}) > 1:
        raise InputError(
            "reads the part number from the chip, and sets each chip up differently. "
            f"Name the board with {argument('board')}, such as awr1642, xwr1843, xwr1443 or xwr6843isk"
        )
    if len({setup.chip for setup in setups}) > 1:
        setups[0].chip = None
    return setups[0]


def _chip_by_part_id(text: str) -> str | None:
    """Scripts that are cut down from TI's demo keep its variable `partId`, and set it by hand."""
    parts = set(re.findall(r"^\s*(?:local\s+)?partId\s*=\s*(\d{4})", text, re.MULTILINE))
    chip = f"xwr{parts.pop()}" if len(parts) == 1 else None
    lua_calls.refuse_newer(chip)
    return chip if find_chip(chip) else None


def _run(text: str, part_codes: tuple[int, int]) -> list[Call]:
    calls = sandbox.run(text.replace("\xa0", " "), part_codes)  # as pasted from a web page
    ending = calls[-1]
    if ending.name in _STOPPED:
        raise InputError(f"is a Lua script that {_STOPPED[ending.name]}. {_USE_INSTEAD}")
    if ending.name in ("_syntax", "_failed"):
        raise InputError(f"is a Lua script that cannot be run: {_message(ending)}")
    return calls


def _replay(calls: list[Call], source: str) -> ChipSetup:
    setup = ChipSetup(
        source, ("ar1.ChanNAdcConfig", "ar1.ProfileConfig", "ar1.ChirpConfig", "ar1.FrameConfig")
    )
    setup.chip = lua_calls.named_chip(calls)
    started, changed, looked_at = set(), True, 0
    for call in calls:
        changed |= lua_calls.apply(setup, call)
        if call.name.startswith("StartFrame") and changed and looked_at < _STARTS_COMPARED:
            changed, looked_at = False, looked_at + 1
            with suppress(InputError):
                started.add(_outcome(setup))
    if setup.rx_mask is None and setup.loops:
        setup.rx_mask = 0b1111
        for chirp in setup.chirps.values():
            setup.tx_mask |= chirp.tx_mask
        setup.warn("has no ar1.ChanNAdcConfig, so four receivers and 16-bit complex 1x samples are assumed")
    gaps = _gaps(calls)
    try:
        outcome = _outcome(setup)
    except InputError as error:
        if not gaps:
            raise
        raise InputError(f"{gaps[0]}, and so it {str(error).partition('. ')[0]}. {_USE_INSTEAD}") from None
    for gap in gaps:
        setup.warn(f"{gap}. Any settings there are missed")
    if started - {outcome}:
        setup.warn("starts the radar with different settings in turn. The last ones are read")
    return setup


def _gaps(calls: list[Call]) -> list[str]:
    """Why part of what the script does in Studio may not have been seen."""
    gaps = []
    if (ending := calls[-1]).name == "_error":
        gaps.append(f"stops at {_message(ending)}")
    elif ending.name == "_looping":
        gaps.append("loops or waits for ever, and is read only up to there")
    for name, line, values in calls:
        included = PureWindowsPath(values[0]).name if name == "_include" and values else ""
        if included and included.lower().removesuffix(".lua") not in _STUDIO_HELPERS:
            gaps.append(f"line {line}: loads {quote(included)}, which is not opened")
    return gaps


def _outcome(setup: ChipSetup) -> str:
    """Equal for two set-ups that give the same frames."""
    return repr(profile_fields(setup, None, quiet=True) | {"board": None})


def _message(ending: Call) -> str:
    return re.sub(r"^script:(\d+):", r"line \1:", " ".join(ending.values)).rstrip(" .")
