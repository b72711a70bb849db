"""Which targets are in which named polygons."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.results import Target
from gnomp_radar.settings import Zone

Polygon = Sequence[tuple[float, float]] | Zone

# A target has left a zone, or crossed a tripwire, once it is this far beyond. The track of a real person who
# stands wanders less.
HYSTERESIS_M = 0.25


def zone_members(zones: Mapping[str, Polygon], targets: Sequence[Target]) -> dict[str, list[int]]:
    """The ids in each zone. A target without an azimuth has no place, and is in none."""
    return {name: [target.id for target in targets if contains(zone, target)] for name, zone in zones.items()}


def contains(zone: Polygon, target: Target, margin_m: float = 0.0) -> bool:
    """Whether the target is inside the zone, or less than `margin_m` outside."""
    if target.x_m is None or target.y_m is None:
        return False
    if isinstance(zone, Zone):
        z_m = target.z_m  # where no height is measured, the outline alone decides
        if z_m is not None and zone.floor_m is not None and z_m < zone.floor_m - margin_m:
            return False
        if z_m is not None and zone.ceiling_m is not None and z_m >= zone.ceiling_m + margin_m:
            return False
        zone = zone.corners
    corners = [complex(x - target.x_m, y - target.y_m) for x, y in zone]  # as seen from the target
    edges = list(zip(corners, [*corners[1:], *corners[:1]], strict=True))
    # A ray from inside crosses the outline an odd number of times. A shared edge belongs to one zone.
    crossings = sum(
        (a.imag > 0) != (b.imag > 0) and a.real - a.imag * (b - a).real / (b - a).imag > 0 for a, b in edges
    )
    return crossings % 2 == 1 or (margin_m > 0 and any(_distance(a, b) < margin_m for a, b in edges))


def within_any(zones: Iterable[Polygon], places_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    """`contains` for many places (place, 3) at once. NaN stands for what was not measured."""
    x, y, z = places_m.T
    inside = np.zeros(len(x), dtype=np.bool_)
    for zone in zones:
        zone = zone if isinstance(zone, Zone) else Zone.model_construct(corners=list(zone))
        (ax, ay), (bx, by) = (
            np.transpose(each)[:, :, None] for each in (zone.corners, np.roll(zone.corners, -1, 0))
        )
        is_beyond = ((ax - x) * (by - ay) - (ay - y) * (bx - ax)) * (by - ay) > 0
        crossings = np.count_nonzero(((ay > y) != (by > y)) & is_beyond, axis=0)
        is_below = z < (-np.inf if zone.floor_m is None else zone.floor_m)
        is_above = z >= (np.inf if zone.ceiling_m is None else zone.ceiling_m)
        inside |= (crossings % 2 == 1) & ~is_below & ~is_above
    return inside


def _distance(a: complex, b: complex) -> float:
    """From the origin to the segment between two points."""
    along = 0.0 if a == b else (a / (a - b)).real
    return abs(a + min(max(along, 0.0), 1.0) * (b - a))
