"""What the service reports about a frame. A value that cannot be measured is None."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Line:
    """One sinusoid in one chirp of one receiver."""

    chirp: int
    rx: int
    range_m: float
    amplitude: float
    phase_rad: float


@dataclass(frozen=True, slots=True)
class Range:
    """Lines merged over a frame; `support` is the share of spectra that hold one."""

    range_m: float
    amplitude: float
    support: float


@dataclass(frozen=True, slots=True)
class Detection:
    """A point found in the whole frame. Velocity is positive moving away, azimuth to the right."""

    range_m: float
    velocity_mps: float | None
    azimuth_deg: float | None
    x_m: float | None
    y_m: float | None
    snr_db: float


@dataclass(frozen=True, slots=True)
class Target:
    """A tracked object; its id lasts as long as the track."""

    id: int
    x_m: float | None
    y_m: float | None
    vx_mps: float | None
    vy_mps: float | None
    range_m: float
    velocity_mps: float | None
    azimuth_deg: float | None


@dataclass(frozen=True, slots=True, eq=False)
class LineTable:
    """A frame's lines as columns: there are thousands, and few clients ask for them."""

    chirp: NDArray[np.int32]
    rx: NDArray[np.int32]
    range_m: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    phase_rad: NDArray[np.float64]

    def rows(self) -> list[Line]:
        columns = (self.chirp, self.rx, self.range_m, self.amplitude, self.phase_rad)
        return [Line(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum:
    """The plain range FFT of what the estimator saw, its power averaged over the frame."""

    range_m: NDArray[np.float64]  # (bin,), increasing
    power_db: NDArray[np.float64]  # (bin,); a line of amplitude A counts peaks near 20 log10 A


@dataclass(frozen=True, slots=True, eq=False)
class HeatMap:
    """The plain range-velocity FFT of what the estimator saw, its power summed over channels."""

    range_m: NDArray[np.float64]  # (range,), increasing
    velocity_mps: NDArray[np.float64]  # (velocity,), increasing
    power_db: NDArray[np.float32]  # (velocity, range), above the map's median


@dataclass(frozen=True, slots=True, eq=False)
class Measurement:
    """What a worker makes of one frame: everything but the targets, which need earlier frames."""

    sensor: str
    frame: int
    time: float
    bits: int
    noise_var: float | None
    complete: bool
    ranges: list[Range]
    detections: list[Detection]
    lines: LineTable
    spectrum: Spectrum
    stage_seconds: dict[str, float]
