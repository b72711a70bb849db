"""Multipath: where a wall shows the mirror image of a point."""

from __future__ import annotations

import numpy as np

from radar_io.simulator._motion import Values
from radar_io.simulator._scene import Wall


def mirror(wall: Wall, places: Values, sensor: Values) -> tuple[Values, Values]:
    """The images of places (point, time, 3), and the share of an amplitude that reaches each (point,).

    That share is 0 where the ray from the sensor to the image misses the wall.
    """
    start, end = (complex(*each) for each in wall.ends)
    # In these coordinates the wall runs from 0 to 1 along the real axis.
    points, source = ((each[..., 0] + 1j * each[..., 1] - start) / (end - start) for each in (places, sensor))
    images = start + points.conj() * (end - start)
    middle = points[:, points.shape[1] // 2]
    facing = middle.imag * source.imag > 0
    depths = np.where(facing, middle.imag + source.imag, 1)
    bounces = (source.real * middle.imag + middle.real * source.imag) / depths
    reached = facing & (bounces >= 0) & (bounces <= 1)
    return np.stack([images.real, images.imag, places[..., 2]], axis=-1), np.where(
        reached, wall.reflectance, 0
    )
