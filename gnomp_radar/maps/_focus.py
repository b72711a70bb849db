"""The ranges and the beam that hold one target, frame by frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gnomp_radar._range_bins import range_axis
from gnomp_radar.geometry import beam_on
from gnomp_radar.maps import _fft
from radar_io.errors import InputError
from radar_io.frame import Frame

if TYPE_CHECKING:
    from gnomp_radar.processor import Processor

STRIDE_M = 0.6  # how far limbs reach in range
SHOULDERS_M = 0.3  # and across it


@dataclass(frozen=True, slots=True, eq=False)
class Focus:
    gate: NDArray[np.bool_]  # (range,)
    beam: NDArray[np.complex128] | None = None  # (channel,). Without one, all directions count

    def power(self, cells: _fft.Spectra, delays_rad: NDArray[np.float64] | float = 0.0) -> _fft.Power:
        """(velocity,), of cells (velocity, channel, gated range) whose channels came that much later."""
        if self.beam is None:
            return _fft.mean_power(cells).sum(axis=1)
        weights = self.beam * np.exp(-1j * np.atleast_2d(delays_rad))
        return np.square(np.abs(weights[:, None] @ cells)).sum(axis=(1, 2), dtype=np.float32)


def on_target(
    frames: Iterable[Frame], target: int, processor: Processor, gate: NDArray[np.bool_]
) -> Iterator[tuple[Frame, Focus]]:
    """The frames in which the target exists."""
    ids: set[int] = set()
    for frame in frames:
        profile, found = frame.profile, {each.id: each for each in processor(frame).targets}
        ids |= found.keys()
        if own := found.pop(target, None):
            reach_m = max(STRIDE_M, (own.size_m or 0) / 2) + profile.range_resolution_m
            others = [each for each in found.values() if abs(each.range_m - own.range_m) < 2 * reach_m]
            pose = processor.settings.for_sensor(frame.sensor, profile).pose
            near = gate & (np.abs(range_axis(profile) - own.range_m) <= reach_m)
            yield frame, Focus(near, beam_on(own, others, profile, pose, SHOULDERS_M))
    if target not in ids:
        known = ", ".join(map(str, sorted(ids)[:20])) or "none"
        raise InputError(
            f"There is no target {target!r}. With these settings the ids are: {known}. "
            "Give the settings that were given to process()."
        )
