"""Each sensor's place and heading from one person's walk: a rigid fit of its path to the reference's."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gnomp_radar._rooms._clock import RoomClock
from gnomp_radar._rooms._sightings import BODY_M
from gnomp_radar.results import Result
from gnomp_radar.settings import SensorSettings, Settings
from radar_io.errors import InputError, quote
from radar_io.pose import Pose
from radar_io.profile import Profile

Places = NDArray[np.complex128]  # x + jy

STEP_S = 0.25  # of the path
LEAST_STEPS = 16
OUTLIER_M = 0.5
LEAST_INLIERS = 0.6  # as a share of the steps. With fewer, the two sensors have not followed one person
CELL_M = 0.4  # a sensor's error is much the same within this, so such a cell counts as one measurement
MOST_YAW_DEVIATION_DEG = 8.0
_STARTS = 24  # steps, of which each pair is tried as the start of the fit


@dataclass(frozen=True, slots=True)
class Alignment:
    pose: Pose
    place_deviation_m: float
    yaw_deviation_deg: float
    seconds: float  # of the walk that it rests on


def unplaced(settings: Settings, profiles: Mapping[str, Profile], reference: str) -> Settings:
    """The settings with which to track for `align`: every other sensor keeps only its height and tilts."""
    own = {}
    for name, profile in profiles.items():
        given = settings.for_sensor(name, profile)
        level = {} if name == reference else {"x_m": 0.0, "y_m": 0.0, "yaw_deg": 0.0}
        kept = {key: value for key, value in given if key in SensorSettings.model_fields}
        own[name] = kept | {"pose": given.pose.model_copy(update=level), "ignore": {}}
    return Settings.model_validate({"sensors": own})


def align(results: Iterable[Result], settings: Settings, reference: str) -> dict[str, Alignment | InputError]:
    """For each sensor but the reference, its pose or why the walk cannot tell. `settings` are `unplaced`."""
    paths, found = _paths(results), dict[str, Alignment | InputError]()
    for name in (name for name in settings.sensors if name != reference):
        steps = sorted(paths[name].keys() & paths[reference].keys())
        own, wanted = (np.array([paths[each][k] for k in steps], np.complex128) for each in (name, reference))
        try:
            found[name] = _fit(own, wanted, settings.for_sensor(name).pose)
        except InputError as error:
            found[name] = InputError(f"The walk cannot place {quote(name)}: {error}")
    return found


def _paths(results: Iterable[Result]) -> defaultdict[str, dict[int, complex]]:
    """By sensor and step of time: where its strongest moving target was."""
    clock, places = RoomClock(), defaultdict[tuple[str, int], list[complex]](list)
    heard: set[str] = set()
    for result in results:
        # Only a sensor's first frame sets its clock, so a pause of all sensors moves none.
        time = clock.time_of(result.sensor, result.time, 0.0, is_alone=result.sensor in heard)
        heard.add(result.sensor)
        moving = [each for each in result.targets if each.state == "moving"]
        best = max(moving, key=lambda each: each.snr_db or 0, default=None)
        if best is not None and best.x_m is not None and best.y_m is not None:
            places[result.sensor, math.floor(time / STEP_S)].append(complex(best.x_m, best.y_m))
    paths = defaultdict[str, dict[int, complex]](dict)
    for (sensor, step), within in places.items():
        paths[sensor][step] = sum(within) / len(within)
    return paths


def _fit(own: Places, wanted: Places, pose: Pose) -> Alignment:
    """wanted = turn · own + shift, by least squares on the steps that agree with the best pair of steps."""
    if len(own) < LEAST_STEPS:
        raise InputError(
            f"it and the reference follow someone together for only {len(own) * STEP_S:g} s. "
            "Walk for half a minute where both can see."
        )
    # Someone who stays in one place must not outweigh the rest of the walk.
    _, cells, counts = np.unique(np.round(wanted / CELL_M), return_inverse=True, return_counts=True)
    weights = 1 / counts[cells]

    def inliers(turn: complex, shift: complex) -> NDArray[np.float64]:
        return weights * (np.abs(turn * own + shift - wanted) < OUTLIER_M)

    pairs = map(list, itertools.combinations(np.linspace(0, len(own) - 1, _STARTS).astype(int), 2))
    kept = max((inliers(*_rigid(own[pair], wanted[pair], weights[pair])) for pair in pairs), key=np.sum)
    for _ in range(3):
        if np.count_nonzero(kept) < LEAST_INLIERS * len(own):
            raise InputError(
                "its path has another shape than the reference's. Let one person walk alone, and check the "
                "heights and tilts in the settings."
            )
        turn, shift = _rigid(own, wanted, kept)
        kept = inliers(turn, shift)

    measurements, centre = float(kept.sum()), complex(np.average(own, weights=kept))
    errors = np.average(np.square(np.abs(turn * own + shift - wanted)), weights=kept) / 2
    variance = max(float(errors), BODY_M**2) / measurements  # of the walk's centre, along one axis
    spread = float(np.average(np.square(np.abs(own - centre)), weights=kept))
    yaw_deviation = math.sqrt(variance / max(spread, 1e-9))
    if math.degrees(yaw_deviation) > MOST_YAW_DEVIATION_DEG:
        raise InputError(
            f"it keeps within about {2 * spread**0.5:.1f} m. Walk farther, across the whole room."
        )
    placed = {"x_m": shift.real, "y_m": shift.imag, "yaw_deg": -math.degrees(np.angle(turn))}
    return Alignment(
        pose.model_copy(update=placed),
        math.sqrt(variance + (yaw_deviation * abs(centre)) ** 2),
        math.degrees(yaw_deviation),
        np.count_nonzero(kept) * STEP_S,
    )


def _rigid(own: Places, wanted: Places, weights: NDArray[np.float64]) -> tuple[complex, complex]:
    """The turn, of magnitude 1, and the shift with the least weighted squared error."""
    own_centre, wanted_centre = (complex(np.average(each, weights=weights)) for each in (own, wanted))
    turn = complex(np.exp(1j * np.angle(weights @ ((wanted - wanted_centre) * (own - own_centre).conj()))))
    return turn, wanted_centre - turn * own_centre
