"""What each call to Studio's `ar1` does to the chip. Values are in the units of Studio's own window."""

from __future__ import annotations

import math
import re

from radar_io.chips import slope_as_set
from radar_io.configs._setup import (
    ADVANCED_FRAME_VALUES,
    CASCADE,
    NEWER_CHIP,
    PHASE_SHIFTS,
    ChipSetup,
    Chirp,
    Loop,
    Ramp,
)
from radar_io.configs._studio.sandbox import Call
from radar_io.errors import InputError, quote

# How many values are read from each call. Studio's versions differ in those that follow.
_VALUES = {
    "ChanNAdcConfig": 10,
    "DataPathConfig": 2,
    "LVDSLaneConfig": 5,
    "CaptureCardConfig_Mode": 2,
    "ProfileConfig": 15,
    "ChirpConfig": 10,
    "BpmConfig": 6,
    "FrameConfig": 5,
    "AdvanceFrameConfig": ADVANCED_FRAME_VALUES,
    "SetPerChirpPhaseShifterConfig": 4,
}
_UNSUPPORTED = {
    "ContStrModEnable": "selects a continuous wave, which has no range. Use FrameConfig",
    "AdvChirpConfig": "varies the chirps by the advanced chirp API, which is not supported. Use ChirpConfig",
}
_OF_CASCADES = ("ConnectTDA", "AddDevice", "TDACaptureCard")
_FIRMWARE = re.compile(r"[aix]wr(16|18|22|25|29|6[48x])[x\d]{2}[^\\/]*$", re.IGNORECASE)
_SELECTED = re.compile(r"([aix])(w?)r(\d{4})", re.IGNORECASE)
_LOW_POWER = re.compile(r"[aix]wrl(\d{4})", re.IGNORECASE)
_SELECTING = ("SelectChipVersion", "deviceVariantSelection")
_PARTS = {"16": "1642", "25": "2544", "29": "2944", "6x": "6843"}


def named_chip(calls: list[Call]) -> str | None:
    """The chip that the script selects, or else the one whose firmware it loads."""
    selected = loaded = None
    for name, _, values in calls:
        if name.startswith(_OF_CASCADES) or (
            name == "ChanNAdcConfig_mult" and values[11:12] in (["1"], ["2"])
        ):
            raise InputError(CASCADE)
        # A fourth transmitter moves the later values on by two, and the sample rate to this place.
        if name == "ProfileConfig" and len(values) >= 20 and re.fullmatch(r"\d{4,5}(\.0)?", values[16]):
            raise InputError(NEWER_CHIP.format("an AWR2944 or AWR2544, with four transmitters"))
        text = values[-1] if values else ""
        if name in _SELECTING and (found := _LOW_POWER.match(text)):
            raise InputError(NEWER_CHIP.format(f"an xWRL{found[1]}"))
        if name in _SELECTING and (found := _SELECTED.match(text)):
            if text.upper() != "AR1642":  # Studio's word for every two-lane chip
                selected = f"{found[1]}wr{found[3]}".lower()
        elif name.startswith("DownloadBSSFw") and (found := _FIRMWARE.search(text)):
            loaded = f"xwr{_PARTS.get(found[1].lower(), found[1] + '43')}"
    # Scripts are copied from chip to chip, and only the firmware has to be changed for them to work.
    chip = selected if selected and (not loaded or selected[3:5] == loaded[3:5]) else loaded
    refuse_newer(chip)
    return chip


def refuse_newer(chip: str | None) -> None:
    if chip and chip[3:5] in ("25", "29"):
        raise InputError(NEWER_CHIP.format(f"an AWR{chip[3:]}"))


def apply(setup: ChipSetup, call: Call) -> bool:
    """False for a call that does not bear on the frames."""
    name, words = call.name.removesuffix("_mult"), call.values
    try:
        if name in _UNSUPPORTED:
            raise InputError(_UNSUPPORTED[name])
        if name not in _VALUES:
            return False
        if name != call.name:  # its first value is a mask of chips
            if words[:1] != ["1"]:
                raise InputError(CASCADE)
            words = words[1:]
        if len(words) < _VALUES[name]:
            raise InputError(f"has {len(words)} values, but needs {_VALUES[name]} or more")
        _apply(setup, name, [_number(word, place) for place, word in enumerate(words, start=1)], call.line)
    except InputError as error:
        raise InputError(f"line {call.line}: ar1.{call.name} {error}") from None
    return True


def _apply(setup: ChipSetup, name: str, values: list[float], line: int) -> None:
    whole = [round(value) for value in values]
    match name:
        case "ChanNAdcConfig":
            setup.tx_mask, setup.rx_mask = _mask(whole[:3]), _mask(whole[3:7])
            setup.adc_width, setup.adc_format = whole[7] & 0xFF, whole[8] & 0xFF
            setup.set_output(q_first=bool(whole[9] & 1))
        case "DataPathConfig":
            setup.set_packets(whole[1])
        case "LVDSLaneConfig":
            setup.lane_mask = _mask(whole[1:5])
        case "CaptureCardConfig_Mode":
            setup.likely_lanes = 4 if whole[1] == 1 else 2
        case "ProfileConfig":
            start_hz = values[1] * 1e9
            setup.ramps[whole[0]] = Ramp(
                start_hz=start_hz,
                idle_s=values[2] * 1e-6,
                adc_start_s=values[3] * 1e-6,
                ramp_end_s=values[4] * 1e-6,
                slope_hz_per_s=slope_as_set(values[11] * 1e12, start_hz, truncate=False),
                samples=whole[13],
                sample_rate_hz=whole[14] * 1e3,
            )
            if len(set(values[8:11])) > 1:
                setup.warn(f"line {line}: ar1.{name} {PHASE_SHIFTS}")
        case "ChirpConfig":
            start, slope, idle, adc_start = values[3:7]
            chirp = Chirp(
                whole[2], start * 1e6, slope * 1e9, idle * 1e-6, adc_start * 1e-6, _mask(whole[7:11])
            )
            setup.set_chirps(whole[0], whole[1], chirp)
        case "BpmConfig":
            setup.set_bpm(whole[0], whole[1], _mask(whole[2:8]))
        case "FrameConfig":
            setup.loops = [Loop(whole[0], whole[1], count=whole[3], frame_period_s=values[4] * 1e-3)]
        case "AdvanceFrameConfig":
            setup.set_advanced_frame(whole)
        case "SetPerChirpPhaseShifterConfig" if any(values[2:]):
            setup.warn(f"{PHASE_SHIFTS} (ar1.{name})")


def _mask(switches: list[int]) -> int:
    """As Studio makes it, so that a whole mask in the first place works too."""
    mask = 0
    for place, switch in enumerate(switches):
        mask |= switch << place
    return mask


def _number(word: str, place: int) -> float:
    try:
        number = float(int(word, 16)) if word.lower().startswith("0x") else float(word)
    except (ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 2**32:
        found = "an unset variable" if word == "nil" else quote(word)
        raise InputError(f"has {found} as value {place}, where a number belongs. Set it in the script itself")
    return number
