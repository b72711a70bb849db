"""A TI chip's set-up, which all of TI's files spell in their own way, and the profile that it amounts to."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from typing import Any

from radar_io.errors import InputError
from radar_io.profile import SAMPLE_BYTES, UNKNOWN_BOARD

log = logging.getLogger(__name__)

CHIRP_TABLE = 512  # entries in the chip's table of chirps
RECEIVERS = 4
SUB_FRAMES = (
    "uses advanced frames (sub-frames), which are not supported. "
    "Record with ordinary frames: `dfeDataOutputMode 1` and `frameCfg`, or Studio's Frame tab"
)
_ADC_BITS = {0: 12, 1: 14, 2: 16}
_SAMPLING = {1: "complex1x", 2: "complex2x"}
_ADC_BUFFER_BYTES = 32 * 1024
_MAX_CHIRP_THRESHOLD = 8


@dataclass(frozen=True, slots=True)
class Ramp:
    """What TI calls a profile."""

    start_hz: float
    slope_hz_per_s: float
    idle_s: float
    adc_start_s: float
    ramp_end_s: float
    samples: int
    sample_rate_hz: float


@dataclass(frozen=True, slots=True)
class Chirp:
    """A ramp, by its id, with offsets to it and the transmitters that send it."""

    ramp: int
    start_hz: float
    slope_hz_per_s: float
    idle_s: float
    adc_start_s: float
    tx_mask: int


@dataclass(frozen=True, slots=True)
class Loop:
    """A frame: the chirps from `first` to `last`, `count` times over."""

    first: int
    last: int
    count: int
    frame_period_s: float


@dataclass(slots=True)
class ChipSetup:
    """Filled in command by command. As on the chip, a later command replaces an earlier one."""

    source: str  # the file's name
    spelling: tuple[str, str, str, str]  # its commands for channels, ramps, chirps and frames
    chip: str | None = None
    rx_mask: int | None = None
    tx_mask: int = 0
    adc_width: int = 2  # TI's codes
    adc_format: int = 1
    ramps: dict[int, Ramp] = field(default_factory=dict)
    chirps: dict[int, Chirp] = field(default_factory=dict)
    inverted: dict[int, int] = field(default_factory=dict)  # BPM: chirp -> mask of inverted transmitters
    loop: Loop | None = None
    lanes: int = 2
    interleaved: bool | None = None
    q_first: bool = False
    chirp_threshold: int = 1
    hsi_header: bool = False
    range_bias_m: float = 0.0
    gains: list[tuple[float, float]] = field(default_factory=list)  # all four receivers of each transmitter

    def set_lanes(self, mask: int) -> None:
        self.lanes = 4 if mask > 0b11 else 2

    def profile_fields(self) -> dict[str, Any]:
        channels, _, _, frames = self.spelling
        if self.rx_mask is None or self.loop is None:
            missing = channels if self.rx_mask is None else frames
            raise InputError(f"has no {missing}. Use the whole file that the radar was set up with")
        if not 0 < self.rx_mask < 2**RECEIVERS:
            raise InputError(f"has the receiver mask {self.rx_mask} in {channels}; it must be 1 to 15")
        if self.adc_format not in _SAMPLING:
            raise InputError("uses real-only sampling, which is not supported. Record I and Q (complex 1x)")
        if self.adc_width not in _ADC_BITS:
            raise InputError(f"has the ADC width code {self.adc_width}; it must be 0, 1 or 2")
        indices = chirp_indices(self.loop.first, self.loop.last)
        ramp = self._common_ramp(indices)
        masks = [self.chirps[index].tx_mask for index in indices]
        receivers = [index for index in range(RECEIVERS) if self.rx_mask >> index & 1]
        self._warn_of_oddities(masks)
        return {
            "start_hz": _tidy(ramp.start_hz),
            "slope_hz_per_s": _tidy(ramp.slope_hz_per_s),
            "sample_rate_hz": _tidy(ramp.sample_rate_hz),
            "samples": ramp.samples,
            "loops": self.loop.count,
            "tx_masks": masks,
            "rx": len(receivers),
            "adc_start_s": _tidy(ramp.adc_start_s),
            "chirp_period_s": _tidy(ramp.idle_s + ramp.ramp_end_s),
            "frame_period_s": _tidy(self.loop.frame_period_s),
            "board": self._board(masks),
            "sampling": _SAMPLING[self.adc_format],
            "rx_mask": None if receivers[-1] < len(receivers) else self.rx_mask,
            "range_bias_m": self.range_bias_m,
            "channel_gains": self._channel_gains(receivers),
            "layout": {
                "lanes": self.lanes,
                "q_first": self.q_first,
                "chirps_per_block": self._block(len(masks) * self.loop.count, len(receivers) * ramp.samples),
                "adc_bits": _ADC_BITS[self.adc_width],
                "hsi_header": self.hsi_header,
            },
            **self._bpm(indices),
        }

    def _common_ramp(self, indices: range) -> Ramp:
        _, ramps, chirps, frames = self.spelling
        used = set()
        for index in indices:
            if (chirp := self.chirps.get(index)) is None:
                raise InputError(f"has no {chirps} for chirp {index}, which its {frames} uses. Add it")
            if (ramp := self.ramps.get(chirp.ramp)) is None:
                raise InputError(f"has no {ramps} with the id {chirp.ramp}, which chirp {index} uses. Add it")
            offset = ("start_hz", "slope_hz_per_s", "idle_s", "adc_start_s")
            used.add(replace(ramp, **{key: getattr(ramp, key) + getattr(chirp, key) for key in offset}))
        if len(used) > 1:
            raise InputError(
                "has chirps that differ in frequency, slope, timing or samples within a frame, which is "
                f"not supported. Give every {chirps} the same profile and offsets"
            )
        return used.pop()

    def _board(self, masks: list[int]) -> str | None:
        """None leaves it to the profile's default."""
        if self.chip and "1642" not in self.chip:  # mmWave Studio calls later chips a 1642 too
            return self.chip
        # Four lanes or a third transmitter rule the AWR1642 out, and other boards put TX2 elsewhere.
        another = self.lanes == 4 or self.tx_mask > 0b11
        return UNKNOWN_BOARD if another and max(masks) > 1 else None

    def _block(self, chirps: int, samples_per_chirp: int) -> int:
        """The firmware's rule: a threshold of 0, or one too large, becomes the largest that works."""
        fitting = _ADC_BUFFER_BYTES // max(1, samples_per_chirp * SAMPLE_BYTES)
        sizes = [size for size in range(1, min(fitting, _MAX_CHIRP_THRESHOLD) + 1) if chirps % size == 0]
        largest = max(sizes, default=1)
        if not 0 < self.chirp_threshold < largest:
            return largest
        if self.chirp_threshold not in sizes:
            raise InputError(
                f"has the chirp threshold {self.chirp_threshold}, which does not divide the frame's "
                f"{chirps} chirps. Make the last number of adcbufCfg 1"
            )
        return self.chirp_threshold

    def _channel_gains(self, receivers: list[int]) -> list[tuple[float, float]] | None:
        if all(gain == (1, 0) for gain in self.gains):
            return None
        return [gain for index, gain in enumerate(self.gains) if index % RECEIVERS in receivers]

    def _bpm(self, indices: range) -> dict[str, Any]:
        coded = [
            (slot, self.chirps[index].tx_mask, inverted)
            for slot, index in enumerate(indices)
            if (inverted := self.inverted.get(index, 0) & self.chirps[index].tx_mask)
        ]
        if not coded:
            return {}
        slot, mask, inverted = coded[0]
        if len(coded) > 1 or inverted == mask or inverted != 1 << mask.bit_length() - 1:
            raise InputError(
                "uses a BPM code that is not supported. Send two transmitters together in two chirps, "
                "and invert the higher one in one of them"
            )
        return {"bpm": True, "bpm_slot": slot}

    def _warn_of_oddities(self, masks: list[int]) -> None:
        if any(mask & ~self.tx_mask for mask in masks):
            log.warning("%s: a chirp uses a transmitter that %s leaves off.", self.source, self.spelling[0])
        if self.interleaved not in (None, self.lanes == 4):
            log.warning(
                "%s: its channel interleave is unusual for %d lanes, and the samples are read as if it were "
                "the usual one. Record interleaved on four lanes and non-interleaved on two.",
                self.source,
                self.lanes,
            )


def chirp_indices(first: int, last: int) -> range:
    if not 0 <= first <= last < CHIRP_TABLE:
        raise InputError(f"names the chirps {first} to {last}; they must rise within 0 to {CHIRP_TABLE - 1}")
    return range(first, last + 1)


def _tidy(value: float) -> float:
    """Without the rounding dust of a change of units."""
    return float(f"{value:.12g}")
