"""mmWave Studio's .mmwave.json, and the .setup.json beside it that names the chip."""

from __future__ import annotations

import re
from pathlib import Path, PureWindowsPath
from typing import Any

from radar_io.configs._chip import SUB_FRAMES, ChipSetup, Chirp, Loop, Ramp, chirp_indices
from radar_io.errors import InputError, quote
from radar_io.text import read_json

_CHIP = re.compile(r"[aix]wr\d{4}", re.IGNORECASE)


def parse(document: dict[str, Any], path: Path) -> ChipSetup:
    """`document` is the content of `path`, which may be either file of the pair."""
    if "mmWaveDevices" in document:
        companion = _setup_of(path)
    else:
        companion, document = document, _configuration_of(document, path)
    setup = ChipSetup(path.name, ("rlChanCfg_t", "rlProfileCfg_t", "rlChirpCfg_t", "rlFrameCfg_t"))
    if chip := _CHIP.match(str(companion.get("mmWaveDevice"))):
        setup.chip = chip[0]
    devices = _Node(document, "the file").items("mmWaveDevices")
    if len(devices) != 1:
        raise InputError(f"describes {len(devices)} chips, and only a single one is supported, not a cascade")
    _read_radio(setup, devices[0]["rfConfig"])
    if "rawDataCaptureConfig" in devices[0]:
        capture = devices[0]["rawDataCaptureConfig"]
        setup.q_first = bool(capture["rlDevDataFmtCfg_t"].integer("iqSwapSel"))
        setup.interleaved = not capture["rlDevDataFmtCfg_t"].integer("chInterleave")
        setup.set_lanes(capture["rlDevLaneEnable_t"].integer("laneEn"))
    return setup


def _read_radio(setup: ChipSetup, radio: _Node) -> None:
    waveform = radio.values.get("waveformType", "legacyFrameChirp")
    if waveform == "advancedFrameChirp":
        raise InputError(SUB_FRAMES)
    if waveform not in ("legacyFrameChirp", "singleFrameChirp"):
        raise InputError(f"has the waveform {quote(waveform)}, which is not supported. Use legacyFrameChirp")
    channels, adc, frame = radio["rlChanCfg_t"], radio["rlAdcOutCfg_t"]["fmt"], radio["rlFrameCfg_t"]
    setup.rx_mask, setup.tx_mask = channels.integer("rxChannelEn"), channels.integer("txChannelEn")
    setup.adc_width, setup.adc_format = adc.integer("b2AdcBits"), adc.integer("b2AdcOutFmt")
    setup.loop = Loop(
        frame.integer("chirpStartIdx"),
        frame.integer("chirpEndIdx"),
        count=frame.integer("numLoops"),
        frame_period_s=frame.real("framePeriodicity_msec") * 1e-3,
    )
    for entry in radio.items("rlProfiles"):
        ramp = entry["rlProfileCfg_t"]
        setup.ramps[ramp.integer("profileId")] = Ramp(
            start_hz=ramp.real("startFreqConst_GHz") * 1e9,
            slope_hz_per_s=ramp.real("freqSlopeConst_MHz_usec") * 1e12,
            idle_s=ramp.real("idleTimeConst_usec") * 1e-6,
            adc_start_s=ramp.real("adcStartTimeConst_usec") * 1e-6,
            ramp_end_s=ramp.real("rampEndTime_usec") * 1e-6,
            samples=ramp.integer("numAdcSamples"),
            sample_rate_hz=ramp.real("digOutSampleRate") * 1e3,
        )
    for entry in radio.items("rlChirps"):
        chirp = entry["rlChirpCfg_t"]
        setup.chirps |= dict.fromkeys(
            chirp.chirps(),
            Chirp(
                ramp=chirp.integer("profileId"),
                start_hz=chirp.real("startFreqVar_MHz") * 1e6,
                slope_hz_per_s=chirp.real("freqSlopeVar_KHz_usec") * 1e9,
                idle_s=chirp.real("idleTimeVar_usec") * 1e-6,
                adc_start_s=chirp.real("adcStartTimeVar_usec") * 1e-6,
                tx_mask=chirp.integer("txEnable"),
            ),
        )
    for entry in radio.items("rlBpmChirps"):
        bpm = entry["rlBpmChirpCfg_t"]
        # Two bits for each transmitter: whether it is inverted while off, and while on.
        inverted = sum((bpm.integer("constBpmVal") >> 2 * tx + 1 & 1) << tx for tx in range(3))
        setup.inverted |= dict.fromkeys(bpm.chirps(), inverted)


def _setup_of(path: Path) -> dict[str, Any]:
    """The .setup.json of the same name, or else one that says it used this file; empty with neither."""
    twin = path.with_name(path.name.removesuffix(".mmwave.json") + ".setup.json")
    if twin.is_file():
        return _read_companion(twin)
    for other in sorted(path.parent.glob("*.setup.json")):
        try:
            companion = read_json(other)
        except (InputError, OSError):
            continue  # nothing says that it belongs to this file
        if _name_used(companion) == path.name:
            return companion
    return {}


def _configuration_of(companion: dict[str, Any], path: Path) -> dict[str, Any]:
    twin = path.name.removesuffix(".setup.json") + ".mmwave.json"
    for name in (twin, _name_used(companion)):
        if name in {entry.name for entry in path.parent.glob("*.json")}:
            return _read_companion(path.with_name(name))
    raise InputError(f"is Studio's set-up file, which holds no chirps. Put its {twin} beside it")


def _read_companion(path: Path) -> dict[str, Any]:
    try:
        return read_json(path)
    except InputError as error:
        raise InputError(f"is read with its companion, and {error}") from None


def _name_used(companion: dict[str, Any]) -> str:
    return PureWindowsPath(str(companion.get("configUsed", ""))).name


class _Node:
    """A JSON object that names what it lacks."""

    def __init__(self, values: object, name: str) -> None:
        if not isinstance(values, dict):
            raise InputError(f"has {quote(values)} in {name}, where an object belongs. Export it again")
        self.values: dict[str, Any] = values
        self._name = name

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __getitem__(self, key: str) -> _Node:
        return _Node(self._get(key), key)

    def items(self, key: str) -> list[_Node]:
        """A list of objects. Studio leaves an empty one out, and may write a list of one as the object."""
        entries = self.values.get(key) or []
        return [_Node(entry, key) for entry in (entries if isinstance(entries, list) else [entries])]

    def chirps(self) -> range:
        return chirp_indices(self.integer("chirpStartIdx"), self.integer("chirpEndIdx"))

    def real(self, key: str) -> float:
        """Studio writes float32 values in full; digits after the seventh are noise."""
        return float(f"{self._number(key):.7g}")

    def integer(self, key: str) -> int:
        if not (number := self._number(key)).is_integer():
            raise InputError(f"has {number} for {key}, where a whole number belongs. Correct it")
        return int(number)

    def _number(self, key: str) -> float:
        """Masks are hexadecimal strings."""
        value = self._get(key)
        try:
            return float(int(value, 16) if str(value).lower().startswith("0x") else value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"has {quote(value)} for {key}, where a number belongs. Correct it") from None

    def _get(self, key: str) -> Any:
        if key not in self.values:
            raise InputError(f"has no {key} in {self._name}. Export it again from mmWave Studio")
        return self.values[key]
