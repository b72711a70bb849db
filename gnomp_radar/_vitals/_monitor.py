"""Which targets are at rest, and what each one's phase says."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from gnomp_radar._vitals._breathing import breathing
from gnomp_radar._vitals._echo import Echo, Spectra
from gnomp_radar._vitals._heart import heart_per_min
from gnomp_radar.geometry import beam_on
from gnomp_radar.results import Measurement, Target
from radar_io.pose import Pose
from radar_io.profile import Profile

REVIEW_S = 0.5  # between two estimates of the rates
# A target at rest has moved when it passes one of these. Its track wanders less, most of all in range.
MOVED_M, MOVED_RAD, MOVED_MM, MOVING_MPS = 0.4, 0.2, 60.0, 0.2
TORSO_M = 0.2  # half its width
NEAR_BINS = 3  # within which another target's echo reaches this one's range bins


class _Rest:
    """One target's time at rest."""

    def __init__(self, target: Target, profile: Profile) -> None:
        self.profile, self._first = profile, target
        self.echo = Echo(profile, target.range_m)
        self.rates: tuple[float | None, float | None] = None, None
        self._reviewed = -math.inf

    def add(self, spectra: Spectra, time: float, target: Target, all_: Sequence[Target], pose: Pose) -> None:
        self.echo.add(spectra, time)
        if time - self._reviewed < REVIEW_S:
            return
        self._reviewed, reach_m = time, NEAR_BINS * self.profile.range_resolution_m + TORSO_M
        others = [
            each for each in all_ if each is not target and abs(each.range_m - target.range_m) < reach_m
        ]
        times, path_mm = self.echo.review(beam_on(target, others, self.profile, pose, TORSO_M))
        goes_on, per_min = breathing(times, path_mm)
        # Only what breathes has a heart. A machine's hum would pass for one.
        self.rates = per_min, heart_per_min(times, path_mm, self.profile.frame_period_s) if goes_on else None

    def has_ended(self, target: Target) -> bool:
        first = self._first
        turn_rad = math.radians((target.azimuth_deg or 0) - (first.azimuth_deg or 0))
        return (
            abs(target.range_m - first.range_m) > max(MOVED_M, 2 * self.profile.range_resolution_m)
            or (abs(turn_rad) - MOVED_RAD) * first.range_m > MOVED_M
            or abs(self.echo.displacement_mm) > MOVED_MM
        )


class Vitals:
    """Takes the frames of one unbroken stream in order. Of sub-frames, a target keeps to one."""

    def __init__(self) -> None:
        self._rests: dict[int, _Rest] = {}

    def measure(
        self,
        targets: list[Target],
        frame: Measurement,
        owners: list[int | None],
        profile: Profile,
        pose: Pose,
    ) -> list[Target]:
        """The targets, with what is known of those at rest. `owners` has an id for each detection."""
        spectra, time = frame.zero_doppler, frame.time
        if spectra is None or not (self._rests or any(each.state == "present" for each in targets)):
            return targets
        before, self._rests, measured = self._rests, {}, []
        speeds = (abs(each.velocity_mps or 0) for each in frame.detections)
        movers = {owner for owner, speed in zip(owners, speeds, strict=True) if speed > MOVING_MPS}
        for target in targets:
            rest = before.get(target.id)
            if rest and (rest.has_ended(target) or (target.state == "moving" and target.id in movers)):
                rest = None
            if rest is None and target.state == "present" and target.range_m < profile.max_range_m:
                rest = _Rest(target, profile)
            if rest and rest.profile == profile:
                rest.add(spectra, time, target, targets, pose)
            if rest:
                self._rests[target.id] = rest
            if rest and rest.echo.is_clear and target.state != "moving":
                target = replace(
                    target,
                    displacement_mm=rest.echo.displacement_mm,
                    breathing_per_min=rest.rates[0],
                    heart_per_min=rest.rates[1],
                )
            measured.append(target)
        return measured
