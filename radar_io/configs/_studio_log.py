"""The LogFile.txt that mmWave Studio writes beside a recording: every call to the chip, in its own units."""

from __future__ import annotations

import logging
import re

from radar_io.configs._chip import SUB_FRAMES, ChipSetup, Chirp, Loop, Ramp, chirp_indices
from radar_io.errors import InputError

log = logging.getLogger(__name__)

# How many values are read from each call. Its status comes last.
_VALUES = {
    "ChannelConfig": 2,
    "AdcOutConfig": 2,
    "DataFmtConfig": 5,
    "LaneConfig": 1,
    "ProfileConfig": 14,
    "ChirpConfig": 8,
    "FrameConfig": 5,
    "AdvancedFrameConfig": 1,
}
_CALL = re.compile(r"\bAPI:[ \t]*(\w+)[ \t]*,(.*)")
_CHIP = re.compile(r"select_chip_version[ \t]*,[ \t]*([AIX])W?R(\d{4})", re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d{1,18}", re.ASCII)

# The synthesiser's step depends on the band; a step of slope is 900 of them per microsecond.
_STEP_77_GHZ = 3.6e9 / 2**26
_STEP_60_GHZ = 2.7e9 / 2**26
_SLOPE_STEPS_PER_S = 900e6
_TICK_S = 10e-9
_FRAME_TICK_S = 5e-9


def recognises(text: str) -> bool:
    return _CALL.search(text) is not None


def parse(text: str, source: str, board: str | None) -> ChipSetup:
    chips = [f"{maker}wr{number}".lower() for maker, number in _CHIP.findall(text)]
    chip = chips[-1] if chips else None
    sixty_ghz = any(re.search(r"wr6\d{3}", name or "", re.IGNORECASE) for name in (chip, board))
    setup = _replay(text, source, _STEP_60_GHZ if sixty_ghz else _STEP_77_GHZ)
    if not sixty_ghz and setup.ramps and all(map(_leaves_band, setup.ramps.values())):
        log.warning("%s: its sweep would pass 81 GHz, so it is read in the units of a 60 GHz chip.", source)
        setup = _replay(text, source, _STEP_60_GHZ)
    setup.chip = chip
    if re.search(r"API:\w*bpm", text, re.IGNORECASE):
        log.warning("%s: BPM is not read from a log. If it was on, use the .mmwave.json instead.", source)
    return setup


def _leaves_band(ramp: Ramp) -> bool:
    """Read in the wrong units, a chip of 60 to 64 GHz seems to sweep from 80 GHz to beyond 81."""
    top_hz = ramp.start_hz + max(0, ramp.slope_hz_per_s * ramp.ramp_end_s)
    return ramp.start_hz > 79.9e9 and top_hz > 81.1e9


def _replay(text: str, source: str, step_hz: float) -> ChipSetup:
    setup = ChipSetup(source, ("ChannelConfig", "ProfileConfig", "ChirpConfig", "FrameConfig"))
    sub_frames = 1
    for number, line in enumerate(text.split("\n"), start=1):
        if not (call := _CALL.search(line)) or call[1] not in _VALUES:
            continue
        name, words = call[1], call[2].replace(",", " ").split()
        try:
            if len(words) <= _VALUES[name] or not all(map(_INTEGER.fullmatch, words[: _VALUES[name]])):
                raise InputError(f"needs {_VALUES[name]} whole numbers and a status. Is the line cut short?")
            if words[-1] != "0":
                continue  # the chip refused it and kept what it had
            values = [int(word) for word in words[: _VALUES[name]]]
            if name.endswith("FrameConfig"):  # an ordinary frame is also logged as one sub-frame
                sub_frames = values[0] if name == "AdvancedFrameConfig" else 1
            _apply(setup, name, values, step_hz)
        except InputError as error:
            raise InputError(f"line {number}: {name} {error}") from None
    if sub_frames > 1:
        raise InputError(SUB_FRAMES)
    return setup


def _apply(setup: ChipSetup, name: str, values: list[int], step_hz: float) -> None:
    slope_step = step_hz * _SLOPE_STEPS_PER_S
    match name, values:
        case "ChannelConfig", [tx_mask, rx_mask]:
            setup.tx_mask, setup.rx_mask = tx_mask, rx_mask
        case "AdcOutConfig", [width, sampling]:
            setup.adc_width, setup.adc_format = width, sampling
        case "DataFmtConfig", [*_, swap, separate]:
            setup.q_first, setup.interleaved = bool(swap), not separate
        case "LaneConfig", [mask]:
            setup.set_lanes(mask)
        case "ProfileConfig", [ramp, start, idle, adc_start, ramp_end, _, _, slope, _, samples, ksps, *_]:
            setup.ramps[ramp] = Ramp(
                start_hz=start * step_hz,
                slope_hz_per_s=((slope + 2**15) % 2**16 - 2**15) * slope_step,  # a signed 16-bit word
                idle_s=idle * _TICK_S,
                adc_start_s=adc_start * _TICK_S,
                ramp_end_s=ramp_end * _TICK_S,
                samples=samples,
                sample_rate_hz=ksps * 1e3,
            )
        case "ChirpConfig", [first, last, ramp, start, slope, idle, adc_start, mask]:
            chirp = Chirp(
                ramp, start * step_hz, slope * slope_step, idle * _TICK_S, adc_start * _TICK_S, mask
            )
            setup.chirps |= dict.fromkeys(chirp_indices(first, last), chirp)
        case "FrameConfig", [first, last, _, loops, period]:
            setup.loop = Loop(first, last, count=loops, frame_period_s=period * _FRAME_TICK_S)
