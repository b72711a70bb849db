"""What TI's chips can do, whatever board they are on."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

_SLOPE_STEPS_PER_S = 900e6  # a step of slope is this many steps of frequency a second
_SHOWN_SLOPE_HZ_PER_S = 1e9  # TI's tools show a slope to the nearest kHz/µs


@dataclass(frozen=True, slots=True)
class Chip:
    name: str
    lanes: int = 2
    transmitters: int = 3
    bands_hz: tuple[tuple[float, float], ...] = ((76e9, 78e9), (77e9, 81e9))  # a sweep stays within one
    max_slope_hz_per_s: float = 100e12
    min_sample_rate_hz: float = 2e6
    max_sample_rate_hz: float = 12.5e6  # complex 1x; twice that for complex 2x and real
    demo_memory_bytes: int | None = None  # for a frame. None where no SDK demo streams to the card
    if_bandwidth_hz: float = 10e6  # the highest beat frequency that its receivers pass


_XWR6843 = Chip(
    "xWR6843", bands_hz=((57e9, 61e9), (60e9, 64e9)), max_slope_hz_per_s=250e12, demo_memory_bytes=768 * 2**10
)
_CHIPS = {
    "12": Chip("AWR1243", lanes=4, max_sample_rate_hz=18.75e6, if_bandwidth_hz=15e6),
    "14": Chip("xWR1443", lanes=4, max_sample_rate_hz=18.75e6, if_bandwidth_hz=15e6),
    "16": Chip(
        "xWR1642",
        transmitters=2,
        max_sample_rate_hz=6.25e6,
        demo_memory_bytes=768 * 2**10,
        if_bandwidth_hz=5e6,
    ),
    "18": Chip("xWR1843", demo_memory_bytes=1024 * 2**10),
    "22": Chip(
        "AWR2243", lanes=4, max_slope_hz_per_s=266e12, max_sample_rate_hz=22.5e6, if_bandwidth_hz=20e6
    ),
    "64": replace(_XWR6843, name="xWR6443"),
    "68": _XWR6843,
}


def family(board: str | None) -> str | None:
    """The first two digits of a part number: "18" for an IWR1843BOOST."""
    found = re.match(r"[aix]wr[-_ ]?(\d\d)", board or "", re.IGNORECASE)
    return found[1] if found else None


def find_chip(board: str | None) -> Chip | None:
    return _CHIPS.get(family(board) or "")


def uses_accelerator(board: str | None) -> bool:
    """Whether its demo detects in the hardware accelerator. The 6843AOP runs that of the xWR64xx."""
    return family(board) in ("18", "64") or (family(board) == "68" and (board or "").lower().endswith("aop"))


def chips_with(lanes: int, sample_rate_hz: float, start_hz: float) -> list[Chip]:
    """Those in this band that can send complex 1x samples at this rate."""
    in_band = (chip for chip in _CHIPS.values() if is_60_ghz(chip.bands_hz[0][0]) == is_60_ghz(start_hz))
    return [chip for chip in in_band if chip.lanes == lanes and sample_rate_hz <= chip.max_sample_rate_hz]


def is_60_ghz(frequency_hz: float) -> bool:
    return frequency_hz < 70e9


def frequency_step_hz(start_hz: float) -> float:
    """Of the synthesiser for this band."""
    return (2.7e9 if is_60_ghz(start_hz) else 3.6e9) / 2**26


def slope_step_hz_per_s(start_hz: float) -> float:
    return frequency_step_hz(start_hz) * _SLOPE_STEPS_PER_S


def slope_as_set(written_hz_per_s: float, start_hz: float, *, truncate: bool) -> float:
    """The slope in whole steps: the SDK's firmware truncates it, and mmWave Studio rounds it."""
    step = slope_step_hz_per_s(start_hz)
    if not math.isfinite(written_hz_per_s):
        return written_hz_per_s
    slope = (math.trunc if truncate else round)(written_hz_per_s / step) * step
    # A value such as 29.982 MHz/µs is TI's own name for a step.
    return written_hz_per_s if abs(slope - written_hz_per_s) < _SHOWN_SLOPE_HZ_PER_S / 2 else slope
