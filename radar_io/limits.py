"""What a chip, its firmware and the capture card allow. `design` and `inspect` both go by these."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from radar_io.boards import other_chips
from radar_io.chips import Chip, find_chip, uses_accelerator
from radar_io.layout import cycle_bytes
from radar_io.profile import SAMPLE_BYTES, Profile

STREAM_LIMITS = ("LVDS rate", "card's data rate")  # which bind only while samples go to the card
PAYLOAD_BYTES = 1456  # of one of the card's packets
PACKET_DELAYS_US = (25, 10, 5)  # TI's default, then faster ones down to the card's limit
MAX_LOAD = 0.8  # of the card's rate: leaves it time to empty its memory between frames
LANE_BYTES_PER_S = 75e6  # an LVDS lane runs at 600 Mbit/s
ACCELERATOR_CELLS = 16_384  # the 16-bit map must fit two of its memory banks (SDK 3.5, cfarcaprochwa.h)
DEMO_DUTY_CYCLE = 0.5  # the demo needs the rest of the frame period for its own processing
# The synthesiser must come back to the start. This is the least that TI's own files leave it.
MIN_IDLE_S, IDLE_S_PER_HZ = 2e-6, 1e-6 / 1e9

_SLACK = 1e-4  # the chip's steps put a round value, such as 81 GHz, just past a limit
_SHRINK = "Use fewer samples, loops or receivers"

Number: TypeAlias = float | NDArray[Any]  # `design` checks all its candidates at once


class Limit(NamedTuple):
    name: str
    unit: str
    value: Number
    bound: Number
    remedy: str
    is_minimum: bool = False

    @property
    def excess(self) -> Number:
        """How far the value is beyond the bound, as a share of it. Negative within the limit."""
        return (self.value / self.bound - 1) * (-1 if self.is_minimum else 1)

    @property
    def met(self) -> bool:
        return bool(self.excess <= _SLACK)

    def __str__(self) -> str:
        side = "least" if self.is_minimum else "most"
        value, bound = (f"{number:.5g} {self.unit}" for number in (self.value, self.bound))
        return f"{self.name} is {value}, and should be at {side} {bound}"


@dataclass(frozen=True, slots=True)
class Timing:
    """The figures of a frame that the limits bear on."""

    start_hz: float
    slope_hz_per_s: Number
    sample_rate_hz: Number
    samples: Number
    adc_start_s: float
    ramp_end_s: Number
    chirp_period_s: Number
    loops: Number
    slots: int
    rx: int
    frame_period_s: float
    stream_bytes_per_s: Number
    sampling: str = "complex1x"
    lanes: int = 2


def check_limits(profile: Profile, ramp_ends_s: Sequence[float] = (), for_demo: bool = False) -> list[Limit]:
    """Each limit once, for the sub-frame that comes nearest to it or goes farthest beyond.

    Without `ramp_ends_s`, a ramp is taken to end with its last sample.
    """
    chip, worst = _chip_of(profile), dict[tuple[str, bool], Limit]()
    for number, each in enumerate(profile.sub_frames):
        sampled_s = each.adc_start_s + each.samples / each.sample_rate_hz
        timing = Timing(
            *(each.start_hz, each.slope_hz_per_s, each.sample_rate_hz, each.samples, each.adc_start_s),
            max(ramp_ends_s[number], 1e-9) if ramp_ends_s else min(sampled_s, each.chirp_period_s),
            *(each.chirp_period_s, each.loops, each.slots, each.rx, each.frame_period_s),
            *(stream_rate(profile), each.sampling, each.layout.lanes),
        )
        for limit in limits(timing, chip, for_demo, for_demo and uses_accelerator(profile.board)):
            key = limit.name, limit.is_minimum
            worst[key] = max(worst.get(key, limit), limit, key=lambda limit: float(limit.excess))
    return list(worst.values())


def limits(frame: Timing, chip: Chip | None, for_demo: bool, accelerated: bool = False) -> Iterator[Limit]:
    sweep_hz = frame.slope_hz_per_s * frame.ramp_end_s
    if chip is not None:
        yield from _chip_limits(frame, chip, sweep_hz)
    sampled_us = (frame.adc_start_s + frame.samples / frame.sample_rate_hz) * 1e6
    yield Limit("end of sampling", "µs", sampled_us, frame.ramp_end_s * 1e6, "Lengthen the ramp")
    idle_us = (frame.chirp_period_s - frame.ramp_end_s) * 1e6
    least_us = (MIN_IDLE_S + IDLE_S_PER_HZ * np.abs(sweep_hz)) * 1e6
    yield Limit("idle time", "µs", idle_us, least_us, "Lengthen it, or sweep less", is_minimum=True)
    duty = frame.loops * frame.slots * frame.chirp_period_s / frame.frame_period_s
    most = DEMO_DUTY_CYCLE if for_demo else 1
    yield Limit("duty cycle", "%", duty * 100, most * 100, "Use fewer loops, or a longer frame period")
    chirp_bytes = frame.samples * frame.rx * (SAMPLE_BYTES // 2 if frame.sampling == "real" else SAMPLE_BYTES)
    yield Limit(
        "LVDS rate",
        "MB/s",
        chirp_bytes / frame.chirp_period_s / 1e6,
        frame.lanes * LANE_BYTES_PER_S / 1e6,
        "Lengthen the idle time, or use fewer samples or receivers",
    )
    most = MAX_LOAD * card_rate(min(PACKET_DELAYS_US))
    remedy = f"{_SHRINK}, or a longer frame period"
    yield Limit("card's data rate", "MB/s", frame.stream_bytes_per_s / 1e6, most / 1e6, remedy)
    if for_demo and chip is not None and chip.demo_memory_bytes:
        yield Limit("demo's memory", "KiB", _demo_bytes(frame) / 1024, chip.demo_memory_bytes / 1024, _SHRINK)
    if accelerated:
        cells = math.prod(_fft_sizes(frame))
        yield Limit(
            "demo's range-Doppler map", "cells", cells, ACCELERATOR_CELLS, "Use fewer samples or loops"
        )


def stream_rate(profile: Profile) -> float:
    """Bytes a second that the radar makes, on average."""
    return cycle_bytes(profile) / profile.cycle_s


def card_rate(delay_us: int) -> float:
    """Bytes a second that the card can send: a packet takes 12 µs on the wire, and then it waits."""
    return PAYLOAD_BYTES / (12 + delay_us) * 1e6


def _chip_limits(frame: Timing, chip: Chip, sweep_hz: Number) -> Iterator[Limit]:
    factor = 1 if frame.sampling == "complex1x" else 2
    rate = frame.sample_rate_hz / 1e6
    yield Limit("sample rate", "MHz", rate, factor * chip.max_sample_rate_hz / 1e6, "Lower it with the slope")
    yield Limit("sample rate", "MHz", rate, chip.min_sample_rate_hz / 1e6, "Raise it", is_minimum=True)
    slope = np.abs(frame.slope_hz_per_s) / 1e12
    yield Limit("slope", "MHz/µs", slope, chip.max_slope_hz_per_s / 1e12, "Lower it, and lengthen the ramp")
    bottom_hz, top_hz = frame.start_hz + np.minimum(sweep_hz, 0), frame.start_hz + np.maximum(sweep_hz, 0)
    # Of the bands that begin low enough, the last reaches highest.
    reached = [band for band in chip.bands_hz if band[0] <= np.min(bottom_hz) * (1 + _SLACK)]
    low_hz, high_hz = (reached or chip.bands_hz[:1])[-1]
    remedy = "Keep the sweep within " + " or ".join(
        f"{a / 1e9:g} to {b / 1e9:g} GHz" for a, b in chip.bands_hz
    )
    yield Limit("bottom of the band", "GHz", bottom_hz / 1e9, low_hz / 1e9, remedy, is_minimum=True)
    yield Limit("top of the band", "GHz", top_hz / 1e9, high_hz / 1e9, remedy)


def _fft_sizes(frame: Timing) -> tuple[Number, Number]:
    """The demo's range bins and Doppler bins. Each is a power of two."""
    range_bins, doppler_bins = (2 ** np.ceil(np.log2(size)) for size in (frame.samples, frame.loops))
    return range_bins / 2 if frame.sampling == "real" else range_bins, doppler_bins


def _demo_bytes(frame: Timing) -> Number:
    """The range FFT of every chirp, and a 16-bit range-Doppler map."""
    range_bins, doppler_bins = _fft_sizes(frame)
    return range_bins * (frame.loops * frame.slots * frame.rx * SAMPLE_BYTES + doppler_bins * 2)


def _chip_of(profile: Profile) -> Chip | None:
    """An assumed AWR1642 says nothing of the limits if the profile can only be another chip's."""
    return None if other_chips(profile) else find_chip(profile.board)
