"""Turn a frame's int16 samples into few-bit codes, at the sensor or in the service alike."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from radar_io import levels
from radar_io.frame import Codes, Frame, Thresholds

UNQUANTIZED_BITS = 16
# With fewer loops, 1-bit codes taken about the samples' own mean say nothing of the noise. The background
# then makes up most of the frame's size anyway, so 2-bit codes are used instead.
MIN_ONE_BIT_BACKGROUND_LOOPS = 4


def quantize_frame(
    frame: Frame, bits: int, thresholds: Thresholds = "fixed", full_scale: float | None = None
) -> Frame:
    """The frame with codes for data. At 16 bits, or if it holds codes or points, it is returned as it is.

    code = clip(floor((sample - background + dither) / step) + 2**(bits-1), 0, 2**bits - 1), with
    step = full_scale / 2**(bits-1). The dither spans one step, or ±full_scale at 1 bit.
    """
    if bits == UNQUANTIZED_BITS or not isinstance(frame.data, np.ndarray):
        return frame
    samples = frame.data if frame.complete else frame.data * frame.received[..., None, None, None]
    values = samples.astype(np.float32)

    background, (rms, usable) = None, levels.usable_rms(values)
    averaged = thresholds == "background"
    if averaged and frame.profile.loops < MIN_ONE_BIT_BACKGROUND_LOOPS:
        bits = max(bits, 2)
    if averaged or levels.is_unsigned(samples):
        mean = levels.usable_mean(values, usable)
        if not averaged:  # only the converter's offset, on which the cells would be wasted
            mean[:] = mean.mean(axis=2, keepdims=True)
        background = np.rint(mean).astype(np.int16)
        values -= background
        values[~frame.received] = 0
        rms, _ = levels.usable_rms(values, usable)

    dithered = thresholds != "fixed" and (not averaged or bits == 1)
    if not full_scale:
        full_scale = _best_full_scale(bits, rms)
        if bits > 1 and (limits := levels.clipping_limits(frame.data)):
            # A clipped sample is known only to lie beyond the limit, so it must fall in an outer cell.
            reach = limits[1] - (0 if background is None else min(np.abs(background).max(), limits[1] // 2))
            full_scale = min(
                full_scale, max(reach // (2 ** (bits - 1) - 1 + dithered / 2), 1) * 2 ** (bits - 1)
            )
    half = 2 ** (bits - 1)
    step = full_scale / half

    spread, seed = 0.0, 0
    if dithered:
        spread, seed = full_scale if bits == 1 else step / 2, frame.number % 2**32
        values += dither(spread, seed, values.shape)

    if background is None and not dithered and step % 1 == 0 and full_scale < 2**15:  # the same, but faster
        steps = samples.clip(np.int16(-full_scale), np.int16(full_scale - 1))
        steps //= np.int16(step)
    else:
        steps = np.floor(np.divide(values, np.float32(step), out=values), out=values)
        steps.clip(-half, half - 1, out=steps)
    codes = steps.astype(np.int8).view(np.uint8)
    codes += half
    return replace(frame, data=Codes(codes, bits, float(full_scale), rms, spread, seed, background))


def dither(spread: float, seed: int, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Uniform values within ±spread, the same on every machine.

    For value i, counted in the order of the frame's codes, and with all arithmetic modulo 2**32:
    h = i + seed * 0x9E3779B9, then MurmurHash3's finalizer: h ^= h >> 16, h *= 0x85EBCA6B, h ^= h >> 13,
    h *= 0xC2B2AE35, h ^= h >> 16. The value is spread * h / 2**31, with h read as a signed integer.
    """
    state = np.arange(math.prod(shape), dtype=np.uint32)
    state += np.uint32(seed * 0x9E3779B9 % 2**32)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        state ^= state >> shift
        state *= np.uint32(factor)
    state ^= state >> 16
    values = state.view(np.int32).astype(np.float32)
    values *= np.float32(spread / 2**31)
    return values.reshape(shape)


def _best_full_scale(bits: int, rms: float) -> float:
    """The uniform quantizer with the least squared error on a Gaussian signal.

    Its full scale is 2.0 deviations of I or Q at 2 bits and 3.9 at 8 bits, and close to a line between.
    """
    deviation = max(rms / math.sqrt(2), 1.0)  # a silent frame still needs cells
    half = 2 ** (bits - 1)
    step = (1.35 + 0.325 * bits) * deviation / half
    # Samples are whole numbers, so only a whole step gives cells of equal width.
    return float(max(round(step), 1) * half)
