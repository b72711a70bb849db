"""A frame's detections as arrays, with how far each value can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.geometry import alias_shifts
from gnomp_radar.results import Detection
from gnomp_radar.tracking._kalman import UNKNOWN, VELOCITY, Floats, U, W
from radar_io.boards import virtual_array
from radar_io.profile import Profile

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

MIN_SPEED_MPS = 0.05  # slower than this is breathing and swaying, however fine the Doppler bins
STROLL_MPS = 0.3  # about the slowest that people walk
USUAL_SNR_DB = 25.0  # of a board's own points; for those that come without one
MAX_SNR_DB = 200.0  # keeps sums of powers finite
BOUND_BINS = math.sqrt(6) / (2 * math.pi)  # Cramér-Rao bound on a frequency at an SNR of 1
# Errors that no SNR removes: the echo's centre wanders over its object, and few boards have over two rows.
FLOOR_STD = np.array([[0.03], [0.017], [0.05], [0.05]])


@dataclass(frozen=True, slots=True, eq=False)
class Points:
    """The four axes are range, the direction cosines u and w, and radial velocity."""

    values: Floats  # (4, point); 0 where not measured
    variances: Floats  # (4, point); UNKNOWN where not measured
    snr_db: Floats  # (point,)
    static: Mask  # (point,): its Doppler shows no motion over the ground

    def known(self, axis: int) -> Mask:
        return self.variances[axis] < UNKNOWN

    def __len__(self) -> int:
        return len(self.snr_db)

    def __getitem__(self, rows: Rows) -> Points:
        values, variances = self.values.take(rows, axis=1), self.variances.take(rows, axis=1)
        return Points(values, variances, self.snr_db[rows], self.static[rows])


class Resolution:
    """What a profile resolves, in the tracker's terms."""

    def __init__(self, profile: Profile) -> None:
        array = virtual_array(profile)
        aperture_m = 0.0 if array is None else np.ptp(array.positions_m) + np.diff(array.positions_m).min()
        beam = profile.wavelength_m / aperture_m if aperture_m else 1.0
        self.cell = np.array([profile.range_resolution_m, beam, 1.0, profile.velocity_resolution_mps])
        self.max_range_m, self.span_mps = profile.max_range_m, 2 * profile.max_velocity_mps
        # Within half a Doppler bin of zero, a mover cannot be told from the room.
        self.slowest_mps = max(profile.velocity_resolution_mps / 2, MIN_SPEED_MPS)
        self.alias_shifts = alias_shifts(profile)  # (alias, lobe, 2)
        self.largest_shift = float(np.abs(self.alias_shifts[..., 0]).max())
        self._bounds = (BOUND_BINS * self.cell[:, None]) ** 2
        self._spans = np.array([[np.inf], [2], [2], [self.span_mps]])

    def points(self, detections: Sequence[Detection], fixed: bool) -> Points:
        """`fixed` says that the sensor stands still."""
        table = np.empty((6, len(detections)))
        table[0] = _column([each.range_m for each in detections])
        table[1] = _column([each.azimuth_deg for each in detections])
        table[2] = _column([each.elevation_deg for each in detections])
        table[3] = _column([each.velocity_mps for each in detections])
        table[4] = _column([each.snr_db for each in detections])
        table[5] = _column([each.static for each in detections])
        unknown = ~np.isfinite(table[:5])
        values, snr_db, flagged = table[:4], table[4], table[5]
        values[unknown[:4]], snr_db[unknown[4]] = 0, USUAL_SNR_DB
        values[U:VELOCITY] = np.sin(np.radians(values[U:VELOCITY]))
        values[U] *= np.sqrt(1 - values[W] ** 2)
        snr_db = np.minimum(np.maximum(snr_db, 0), MAX_SNR_DB)
        slow = np.abs(values[VELOCITY]) <= self.slowest_mps
        variances = self._bounds / powers(snr_db) + FLOOR_STD**2
        variances[VELOCITY] += slow * self.slowest_mps**2
        variances[unknown[:4]] = UNKNOWN
        return Points(values, variances, snr_db, (flagged == 1) | slow if fixed else flagged != 0)

    def wrap(self, velocities_mps: Floats) -> Floats:
        """The alias of each that is nearest to 0."""
        return velocities_mps - self.span_mps * np.rint(velocities_mps / self.span_mps)

    def widths(self, variances: Floats) -> Floats:
        """(4, ...): one over a Gaussian's peak density, which is √(2π·variance) up to the axis's span."""
        return np.minimum(np.sqrt(2 * math.pi * variances), self._spans)

    def shift_variances(self, velocities_mps: Floats) -> Floats:
        """The square of the error in u that aliasing may give objects at these true velocities."""
        aliases = np.rint(velocities_mps / self.span_mps).astype(np.intp) % len(self.alias_shifts)
        return self.alias_shifts[aliases, -1, 0] ** 2


def powers(snr_db: Floats) -> Floats:
    return np.exp(snr_db * (math.log(10) / 10))


def _column(cells: list[float | None]) -> Floats | float:
    """None becomes NaN. NumPy is slow at that, and most columns have it throughout or not at all."""
    if cells and cells[0] is None and cells.count(None) == len(cells):
        return math.nan
    return np.fromiter(cells, np.float64, len(cells))
