"""Tries each slope with every count of loops. All else follows from these two and the wish."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radar_io.boards import BOARDS, find_board
from radar_io.chips import Chip, find_chip, slope_step_hz_per_s, uses_accelerator
from radar_io.errors import InputError, argument, quote
from radar_io.limits import DEMO_DUTY_CYCLE, STREAM_LIMITS, Limit, Timing, limits
from radar_io.profile import SAMPLE_BYTES, SPEED_OF_LIGHT, spell_board

RECEIVERS = 4
USABLE_SPAN = 0.9  # of the sample rate: beyond it, the chip's own filter weakens echoes
# This is added to the slope in the .cfg, so that the firmware truncates it to the intended step.
SLOPE_MARGIN_HZ_PER_S = 2e9
ADC_START_S, EXCESS_RAMP_S, IDLE_S = 7e-6, 1e-6, 7e-6  # as in TI's own files: the ramp needs time to settle
MAX_FRAME_PERIOD_S = 1.342  # the chip's
MAX_CHIRP_PERIOD_S = 5e-3  # keeps the idle time within the chip's 5.24 ms
MIN_SAMPLES, MAX_SAMPLES = 64, 1024  # the demo's; like loops, a multiple of four
LOOPS = np.arange(16, 256, 4)
USUAL_LOOPS = 64  # at most, unless a velocity resolution is asked for
LOOP_COUNT = "count of loops"

_TICK_S = 10e-9
_SLOPES = 2000  # that are tried: under half a percent apart, where the chip's steps allow


@dataclass(frozen=True, slots=True)
class Wish:
    """Each figure is met or bettered."""

    max_range_m: float
    range_resolution_m: float
    max_velocity_mps: float
    velocity_resolution_mps: float | None = None
    frame_rate_hz: float = 10.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None and not 1e-9 < value < 1e9:
                raise InputError(f"{flag(field.name)} must be a positive number, not {value:g}.")


@dataclass(frozen=True, slots=True)
class Radar:
    board: str
    chip: Chip
    patterns: tuple[tuple[int, ...], ...]  # TX masks of a loop, from the best array to the fastest loop
    for_points: bool = False  # it sends its own points, and no samples to the card

    @property
    def start_hz(self) -> float:
        return self.chip.bands_hz[-1][0]


@dataclass(frozen=True, slots=True)
class Plan:
    tx_masks: tuple[int, ...]
    timing: Timing


def flag(key: str) -> str:
    return "--" + key.rpartition("_")[0].replace("_", "-")


def find_radar(name: str, for_points: bool = False) -> Radar:
    board, chip = find_board(spell_board(name)), find_chip(spell_board(name))
    able = [key for key in BOARDS if (each := find_chip(key)) and each.demo_memory_bytes]
    if chip and not chip.demo_memory_bytes:
        raise InputError(
            f"The demo of SDK 3.5 does not run on an {chip.name}. Use a .cfg from TI's Demo Visualizer."
            if for_points
            else f"No SDK demo streams from an {chip.name} to the card. Set it up in mmWave Studio."
        )
    if board is None or chip is None:
        raise InputError(
            f"There is no design for the board {quote(name)}. {argument('board')} takes {', '.join(able)}."
        )
    # The two transmitters that lie farthest apart along x come first, since they give the azimuth.
    widest = max(range(1, len(board.tx)), key=lambda tx: board.tx[tx][0])
    masks = tuple(1 << tx for tx in dict.fromkeys([0, widest, *range(len(board.tx))]))
    patterns = tuple(masks[:count] for count in range(len(masks), 0, -1))
    return Radar(next(key for key in able if BOARDS[key] is board), chip, patterns, for_points)


def best_plan(radar: Radar, wish: Wish) -> Plan | None:
    """The most transmitters, then the loops that are wanted, the fewest samples and the longest ramp."""
    for masks in radar.patterns:
        timing, checks = candidates(radar, wish, len(masks))
        possible = within(checks)
        if wish.velocity_resolution_mps is None:
            misfit = np.abs(LOOPS - USUAL_LOOPS) + LOOPS.max() * (LOOPS > USUAL_LOOPS)
        else:
            misfit = LOOPS
        if possible.any():
            slopes, loops = np.nonzero(possible)
            samples = np.asarray(timing.samples)[slopes, 0]
            best = np.lexsort((slopes, samples, misfit[loops]))[0]
            chosen = {
                field.name: np.broadcast_to(getattr(timing, field.name), possible.shape)[
                    slopes[best], loops[best]
                ].item()
                for field in fields(timing)
            }
            return Plan(masks, Timing(**chosen))
    return None


def within(checks: list[Limit]) -> NDArray[np.bool_]:
    """(slope, loops): the candidates that keep every limit."""
    return np.asarray(reduce(np.logical_and, (limit.excess <= 0 for limit in checks)))


def candidates(radar: Radar, wish: Wish, slots: int) -> tuple[Timing, list[Limit]]:
    """Frames (slope, loops) that reach the wished range and velocity, and the limits they must keep."""
    step = slope_step_hz_per_s(radar.start_hz)
    top = (radar.chip.max_slope_hz_per_s - SLOPE_MARGIN_HZ_PER_S) // step
    # One slope beyond the chip's limit is included, so that a refusal can name that limit as its cause.
    slope = step * np.append(np.unique(np.geomspace(1, top, _SLOPES).round()), top + top // 100)[:, None]
    written = slope + SLOPE_MARGIN_HZ_PER_S
    beat_hz = 2 * written * wish.max_range_m / SPEED_OF_LIGHT
    rate = _up(np.maximum(beat_hz / USABLE_SPAN, radar.chip.min_sample_rate_hz), 1e3)
    bandwidth_hz = SPEED_OF_LIGHT / (2 * wish.range_resolution_m)
    samples = _up(np.maximum(bandwidth_hz / slope * rate, MIN_SAMPLES), 4)
    ramp_end = _up(ADC_START_S + samples / rate + EXCESS_RAMP_S, _TICK_S)
    wavelength = SPEED_OF_LIGHT / (radar.start_hz + written * (ADC_START_S + samples / rate / 2))
    frame_period = min(max(1e6 // wish.frame_rate_hz, 1) / 1e6, MAX_FRAME_PERIOD_S)
    # The slowest chirps that reach the velocity and fit the frame resolve velocity best.
    for_velocity = _down(np.minimum(wavelength / (4 * slots * wish.max_velocity_mps), MAX_CHIRP_PERIOD_S))
    for_duty = _down(DEMO_DUTY_CYCLE * frame_period / (LOOPS * slots) - _TICK_S / 2)
    period = np.minimum(for_velocity, np.maximum(for_duty, ramp_end + IDLE_S + _TICK_S))
    stream = samples * LOOPS * slots * RECEIVERS * SAMPLE_BYTES / frame_period
    timing = Timing(
        *(radar.start_hz, written, rate, samples, ADC_START_S, ramp_end, period, LOOPS),
        *(slots, RECEIVERS, frame_period, stream),
    )
    of_demo = limits(timing, radar.chip, for_demo=True, accelerated=uses_accelerator(radar.board))
    checks = [
        *(limit for limit in of_demo if not (radar.for_points and limit.name in STREAM_LIMITS)),
        Limit("IF bandwidth", "MHz", beat_hz / 1e6, radar.chip.if_bandwidth_hz / 1e6, ""),
        Limit("idle time", "µs", (period - ramp_end) * 1e6, IDLE_S * 1e6, "", is_minimum=True),
        Limit("count of samples", "a chirp", samples, MAX_SAMPLES, ""),
    ]
    if wish.velocity_resolution_mps is not None:
        # The wavelength of the slope as set is longer by the margin's share of the sweep.
        exact = SPEED_OF_LIGHT / (radar.start_hz + slope * (ADC_START_S + samples / rate / 2))
        needed = exact / (2 * wish.velocity_resolution_mps)  # the time that the chirps must span
        checks += [
            Limit("duty cycle", "ms", needed * 1e3, LOOPS * slots * for_duty * 1e3, ""),
            Limit(LOOP_COUNT, "a frame", needed / (slots * for_velocity), LOOPS, ""),
        ]
    return timing, checks


def _up(values: NDArray[Any], step: float) -> NDArray[Any]:
    return np.ceil(values / step) * step


def _down(seconds: NDArray[Any]) -> NDArray[Any]:
    return np.maximum(np.floor(seconds / _TICK_S), 1) * _TICK_S
