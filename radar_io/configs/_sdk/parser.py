"""Plays a .cfg's commands into a chip's set-up."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from radar_io.chips import slope_as_set
from radar_io.configs._sdk.lines import HARMLESS, MOUNTING, VALUES, Values, commands
from radar_io.configs._sdk.mounting import apply_mounting
from radar_io.configs._setup import (
    NEWER_CHIP,
    PHASE_SHIFTS,
    ChipSetup,
    Chirp,
    Loop,
    Ramp,
    sub_frame_numbers,
)
from radar_io.errors import InputError, quote
from radar_io.profile import MAX_SUB_FRAMES

MAX_LINES = 20_000  # the longest real files, with a line for each chirp, have under 1000
_SDK_4 = "an AWR2944 or AWR2544 (SDK 4)"
_MAX_NAMED = 20
_PLATFORM = re.compile(
    r"^[ \t]*[%#][ \t]*Platform[ \t]*:[ \t]*[aix]wr(\d\d)(?:xx|4[23])[_ -]?(aop|ods|isk)?", re.I | re.M
)
_PROSE = re.compile(r"[A-Za-z][a-z]*( .*)?(?<!\d)")  # a note without its comment mark
_STREAM_ON = "`lvdsStreamCfg -1 0 1 0`"


@dataclass(slots=True)
class _Pending:
    """Commands that depend on others, which may come later in the file."""

    advanced: bool | None = None  # by dfeDataOutputMode
    advanced_frame: tuple[int, bool] | None = None  # the count of sub-frames, and whether ramps are forced
    sub_frames: dict[int, Loop] = field(default_factory=dict)
    inverted_chirps: dict[int, int | None] = field(default_factory=dict)  # by sub-frame
    mounting: dict[str, list[float]] = field(default_factory=dict)


def recognises(text: str) -> bool:
    return any(command.split()[0] in VALUES for _, command in commands(text))


def parse(text: str, source: str) -> ChipSetup:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"has over {MAX_LINES} lines, which no .cfg has. Is it the log of a session?")
    setup = ChipSetup(source, ("channelCfg", "profileCfg", "chirpCfg", "frameCfg"), for_demo=True)
    if platform := _PLATFORM.search(text):
        setup.chip = "awr1642" if platform[1] == "16" else f"xwr{platform[1]}43{platform[2] or ''}"
    lines = [(number, command.split()) for number, command in commands(text)]
    _refuse_newer_chips({words[0] for _, words in lines})
    if any(name == "frameCfg" and _has_sample_count(words, lines) for _, (name, *words) in lines):
        raise InputError(NEWER_CHIP.format(_SDK_4))
    pending = _Pending()
    unknown: dict[str, str] = {}  # each command's first line
    for number, (name, *words) in lines:
        try:
            if name in VALUES and len(words) not in VALUES[name]:
                counts = " or ".join(map(str, VALUES[name]))
                raise InputError(f"has {len(words)} values, but SDK 1 to 3 take {counts}. Correct the line")
            if name in VALUES or name in MOUNTING:
                _apply(setup, pending, name, Values(words, number, setup.warn))
            elif name not in HARMLESS and not _PROSE.fullmatch(command := " ".join([name, *words])):
                unknown.setdefault(name, f"line {number}: {quote(command)}")
        except InputError as error:
            raise InputError(f"line {number}: {name} {error}") from None
    if named := list(unknown.values()):
        more = f" and {len(named) - _MAX_NAMED} more" if len(named) > _MAX_NAMED else ""
        setup.warn(
            f"has what is not a known command ({', '.join(named[:_MAX_NAMED])}{more}). If that changes the "
            "chirps, as a code for the transmitters' phases does, velocities and angles will be wrong"
        )
    _settle_frames(setup, pending)
    apply_mounting(setup, pending.mounting)
    return setup


def _refuse_newer_chips(names: set[str]) -> None:
    if "chirpComnCfg" in names:
        raise InputError(NEWER_CHIP.format("an xWRL chip (xWRL1432, 6432 or 6844)"))
    if names & {"ddmPhaseShiftAntOrder", "antGeometryCfg"}:
        raise InputError(NEWER_CHIP.format(_SDK_4))


def _has_sample_count(frame: list[str], lines: list[tuple[int, list[str]]]) -> bool:
    """SDK 4 repeats the samples of profileCfg in frameCfg. An eighth value alone may be a slip."""
    counts = [words[10] for _, words in lines if words[0] == "profileCfg" and len(words) > 10]
    return len(frame) == 8 and frame[4] in counts


def _apply(setup: ChipSetup, pending: _Pending, name: str, values: Values) -> None:
    integer, real = values.integer, values.real
    match name:
        case "dfeDataOutputMode" if integer(0) not in (1, 3):
            raise InputError("selects a continuous wave, which has no range. Use `dfeDataOutputMode 1`")
        case "dfeDataOutputMode":
            pending.advanced = integer(0) == 3
        case "channelCfg":
            setup.rx_mask, setup.tx_mask = integer(0), integer(1)
        case "adcCfg":
            setup.adc_width, setup.adc_format = integer(0), integer(1)
        case "adcbufCfg":
            _set_buffer(setup, values)
        case "profileCfg":
            start_hz = real(1) * 1e9
            setup.ramps[integer(0)] = Ramp(
                start_hz=start_hz,
                idle_s=real(2) * 1e-6,
                adc_start_s=real(3) * 1e-6,
                ramp_end_s=real(4) * 1e-6,
                slope_hz_per_s=slope_as_set(real(7) * 1e12, start_hz, truncate=True),
                samples=integer(9),
                sample_rate_hz=integer(10) * 1e3,
            )
            if integer(6):
                setup.warn(f"line {values.line}: profileCfg {PHASE_SHIFTS}")
        case "chirpCfg":
            chirp = Chirp(integer(2), real(3), real(4) * 1e9, real(5) * 1e-6, real(6) * 1e-6, integer(7))
            setup.set_chirps(integer(0), integer(1), chirp)
        case "frameCfg":
            setup.loops = [Loop(integer(0), integer(1), count=integer(2), frame_period_s=real(4) * 1e-3)]
        case "advFrameCfg":
            pending.advanced_frame = len(sub_frame_numbers(integer(0))), bool(integer(1))
        case "subFrameCfg":
            last, bursts = integer(2) + integer(3) - 1, integer(7) * integer(8)
            loop = Loop(integer(2), last, integer(4), real(9) * 1e-3, integer(1), bursts)
            pending.sub_frames[integer(0)] = loop
        case "bpmCfg":
            sub_frames = range(MAX_SUB_FRAMES) if integer(0) < 0 else [integer(0)]
            pending.inverted_chirps |= dict.fromkeys(sub_frames, integer(3) if integer(1) else None)
        case "lvdsStreamCfg":
            on = bool(integer(2))
            mixed = integer(2) > 1 or (on and integer(3))
            remedy = f"make line {values.line} {_STREAM_ON} before recording" if mixed else None
            setup.set_output(integer(0), streamed=on, hsi_header=on and bool(integer(1)), mixed=remedy)
        case "setProfileCfg":  # of TI's LVDS test firmware: header, format, software stream
            mixed = values.words[1:] != ["ADC", "disable"]
            remedy = f"make line {values.line} `setProfileCfg disable ADC disable` before recording"
            setup.set_output(hsi_header=values.words[0] == "enable", mixed=remedy if mixed else None)
            setup.for_demo = False
        case "compRangeBiasAndRxChanPhase":
            setup.range_bias_m, *parts = values.reals()
            setup.gains = list(zip(parts[::2], parts[1::2], strict=True))
        case _:
            pending.mounting[name] = values.reals()


def _set_buffer(setup: ChipSetup, values: Values) -> None:
    integer, short = values.integer, len(values.words) == 4
    if short and integer(0) < 0:
        raise InputError(
            "lacks a value: after the sub-frame -1 come format, sample swap, interleave and chirp threshold, "
            "as in `adcbufCfg -1 0 1 1 1`. Correct the line"
        )
    interleaved = not integer(-2)
    setup.set_output(
        -1 if short else integer(0),
        real=bool(integer(-4)),
        q_first=bool(integer(-3)),
        interleaved=interleaved,
        chirp_threshold=integer(-1),
    )
    setup.likely_lanes = 4 if short and interleaved else 2  # only the xWR14xx's firmware has both


def _settle_frames(setup: ChipSetup, pending: _Pending) -> None:
    if pending.advanced or (pending.advanced is None and pending.advanced_frame and not setup.loops):
        if pending.advanced_frame is None:
            raise InputError("selects sub-frames with `dfeDataOutputMode 3`, but has no advFrameCfg. Add it")
        count, forced = pending.advanced_frame
        if missing := [number for number in range(count) if number not in pending.sub_frames]:
            raise InputError(f"has no subFrameCfg for sub-frame {missing[0]}. Add it")
        loops = [pending.sub_frames[number] for number in range(count)]
        setup.loops = loops if forced else [replace(loop, forced_ramp=None) for loop in loops]
        setup.spelling = (*setup.spelling[:3], "subFrameCfg")
    for number in range(len(setup.loops)):
        if (index := pending.inverted_chirps.get(number)) is not None and index in setup.chirps:
            setup.inverted[index] = 2 ** setup.chirps[index].tx_mask.bit_length() // 2  # the higher one
