"""The recordings and scenes that the tracker is scored on, and what is right in each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import gnomp_radar as gr
from gnomp_radar.point_clouds import read_point_clouds, track_point_clouds
from gnomp_radar.results import Detection, Measurement, Target
from gnomp_radar.settings import Settings
from gnomp_radar.tracking import Tracker
from gnomp_radar.tracking._model import Model
from radar_io.pose import Pose
from radar_io.profile import Profile
from radar_io.simulator import Reflector, Scene, load_scene, simulate, truth
from testbed.crowds import PROFILE, Crowd, Places

Frames = list[list[Detection]]
Found = Sequence[Sequence[Target]]  # each frame's targets

UNSCORED_S = 1.0
WALKERS = ("walker-60ghz", "walker-77ghz", "walker-roaming")
POSES = {
    "ori": Pose(z_m=0.8),
    "side": Pose(x_m=1.7, y_m=1.65, z_m=1.1, yaw_deg=-90),
    "top": Pose(y_m=1.65, z_m=2.45, pitch_deg=-90),
}
LINE_M = 15.0  # that road users cross
NEAREST_M, CLEAR_RATIO = 1.1, 30.0  # the FFT's mover lies beyond this, and this far above the map's median


@dataclass(frozen=True)
class Score:
    """Shares of what there was to find: frames, or road users."""

    missed: float
    false: float
    ids: int
    objects: int
    wrong: float

    @property
    def loss(self) -> float:
        """A needless id costs as much as 1% of the frames."""
        return self.wrong + 0.01 * max(self.ids - self.objects, 0)


@dataclass
class Case:
    data_set: str  # cases of one origin are held out together
    name: str
    profile: Profile
    measurements: list[Measurement]
    judge: Callable[[Found], Score]
    settings: Settings = field(default_factory=Settings)
    truth: list[Places] = field(default_factory=list)

    def track(self, model: Model) -> Found:
        tracker = Tracker(self.profile)
        tracker._model = model
        return [tracker.follow(each, self.profile, self.settings) for each in self.measurements]


def ids(found: Found) -> int:
    return len({target.id for targets in found for target in targets})


@dataclass(frozen=True)
class Count:
    """The right number of targets in stretches (start, end, number) of the recording, in seconds."""

    period_s: float
    stretches: Sequence[tuple[float, float, int]]

    def __call__(self, found: Found) -> Score:
        errors = np.array(
            [
                len(targets) - count
                for start_s, end_s, count in self.stretches
                for k, targets in enumerate(found)
                if start_s <= round(k * self.period_s, 6) <= end_s
            ]
        )
        most = max(count for *_, count in self.stretches)
        return Score(np.mean(errors < 0), np.mean(errors > 0), ids(found), most, np.mean(errors != 0))


@dataclass(frozen=True)
class StrongestMover:
    """A target within 0.45 m of an FFT's strongest mover where that is clear, and no second one."""

    ranges_m: Sequence[float]  # NaN where it is not clear

    @classmethod
    def of(cls, samples: np.ndarray, profile: Profile) -> StrongestMover:
        """From real samples (frame, rx, loop, sample)."""
        moving = samples - samples.mean(axis=2, keepdims=True)
        windowed = moving * np.outer(np.hanning(profile.loops), np.hanning(samples.shape[-1]))
        power = (np.abs(np.fft.rfft2(windowed)) ** 2).sum(axis=1).max(axis=1)
        ranges_m = np.arange(power.shape[1]) * profile.range_resolution_m
        far = power * (ranges_m > NEAREST_M)
        return cls(
            np.where(far.max(axis=1) > CLEAR_RATIO * np.median(power), ranges_m[far.argmax(axis=1)], np.nan)
        )

    def __call__(self, found: Found) -> Score:
        pairs = [pair for pair in zip(found, self.ranges_m, strict=True) if not math.isnan(pair[1])]
        missed = np.mean(
            [all(abs(t.range_m - range_m) > 0.45 for t in targets) for targets, range_m in pairs]
        )
        false = np.mean([sum(t.range_m > NEAREST_M for t in targets) > 1 for targets in found])
        return Score(missed, false, ids(found), 2, missed + false)


@dataclass(frozen=True)
class Crossings:
    """Each road user crosses the line as one target, within 1 m/s of its speed."""

    speeds_mps: Sequence[float]

    @classmethod
    def of(cls, scene: Scene) -> Crossings:
        """Points that share a velocity are one road user."""
        pairs = zip(truth(scene, 0), truth(scene, scene.frames - 1), strict=True)
        return cls(sorted({a.vy_mps for a, b in pairs if (a.y_m - LINE_M) * (b.y_m - LINE_M) < 0}))

    def __call__(self, found: Found) -> Score:
        left, false, last = list(self.speeds_mps), 0, {}
        for target in itertools.chain.from_iterable(found):
            if (last.get(target.id, target.y_m) - LINE_M) * (target.y_m - LINE_M) < 0:
                fits = [speed for speed in left if abs(speed - target.vy_mps) < 1]
                false += not fits
                left = [speed for speed in left if speed not in fits[:1]]
            last[target.id] = target.y_m
        users = len(self.speeds_mps)
        return Score(len(left) / users, false / users, ids(found), users, (len(left) + false) / users)


def measured(frames: object, **settings: object) -> list[Measurement]:
    return [result.measurement for result in gr.process(frames, **settings)]


def of_points(frames: Frames, profile: Profile) -> list[Measurement]:
    blank = {"sensor": "", "bits": None, "noise_var": None, "complete": True, "ranges": [], "detections": []}
    blank = gr.Result.from_dict(blank | {"frame": 0, "time": 0.0, "targets": [], "zones": {}}).measurement
    return [
        replace(blank, frame=k, time=k * profile.frame_period_s, detections=f) for k, f in enumerate(frames)
    ]


def counted(data_set: str, name: str, profile: Profile, frames: Frames, people: int) -> Case:
    judge = Count(profile.frame_period_s, [(UNSCORED_S, math.inf, people)])
    return Case(data_set, name, profile, of_points(frames, profile), judge)


def points_of(path: Path, profile: Profile) -> dict[str, Frames]:
    """By sensor."""
    return {
        cloud.sensor: [result.detections for result in track_point_clouds([cloud], Settings(), profile)]
        for cloud in read_point_clouds(path)
    }


def mirrored_and_reversed(frames: Frames) -> Frames:
    return [
        [replace(p, x_m=-p.x_m, azimuth_deg=-p.azimuth_deg, velocity_mps=-p.velocity_mps) for p in points]
        for points in frames[::-1]
    ]


def thinned(frames: Frames) -> Frames:
    rng = np.random.default_rng(0)
    return [[each for each in points if rng.random() < 0.5] for points in frames]


def load(folder: Path, profile_name: str = "profile.json") -> tuple[Profile, Frames]:
    profile = gr.load_profile(folder / profile_name)
    (frames,) = points_of(folder / "points.csv", profile).values()
    return profile, frames


def walker_cases(shared: Path) -> Iterator[Case]:
    walkers = {name: load(shared / "points" / name) for name in WALKERS}
    for name, (profile, frames) in walkers.items():
        yield counted("mmGait", name, profile, frames, 1)
        yield counted("mmGait", f"{name}, half the points", profile, thinned(frames), 1)
    for (name, (profile, one)), (second, (_, other)) in itertools.combinations(walkers.items(), 2):
        for how, frames in (("", other), (", mirrored and reversed", mirrored_and_reversed(other))):
            overlay = [a + b for a, b in zip(one, frames, strict=False)]
            yield counted("mmGait", f"{name} + {second}{how}", profile, overlay, 2)
    yield counted("RadHAR", "walker-near", *load(shared / "points" / "walker-near"), 1)


def office_cases(shared: Path) -> Iterator[Case]:
    profile, frames = load(shared / "points" / "two-in-an-office")
    judge = Count(profile.frame_period_s, [(UNSCORED_S, 10, 1), (12, 26.5, 2)])
    yield Case("office", "two-in-an-office", profile, of_points(frames, profile), judge)
    folder = shared / "points" / "three-radars"
    profile = gr.load_profile(folder / "radar.cfg")
    judge = Count(profile.frame_period_s, [(UNSCORED_S, 40, 1)])
    for name in ("one-person-a", "one-person-b"):
        for sensor, frames in points_of(folder / f"{name}.csv", profile).items():
            settings = Settings(pose=POSES[sensor])
            yield Case("office", f"{name}, {sensor}", profile, of_points(frames, profile), judge, settings)


def lawn_case(shared: Path) -> Case:
    profile, frames = load(shared / "points" / "lawn", "radar.cfg")
    judge = Count(profile.frame_period_s, [(0, 9.9, 0), (11, 26, 1)])
    return Case("lawn", "lawn", profile, of_points(frames, profile), judge)


def infineon_case(shared: Path) -> Case:
    folder = shared / "captures" / "infineon-walker"
    frames = list(gr.open(folder / "radar.npy", folder / "profile.json"))
    judge = StrongestMover.of(np.load(folder / "radar.npy").astype(float), frames[0].profile)
    return Case("Infineon", "infineon-walker", frames[0].profile, measured(frames, bits=16), judge)


def real_cases(shared: Path) -> Iterator[Case]:
    yield from walker_cases(shared)
    yield from office_cases(shared)
    yield lawn_case(shared)
    yield infineon_case(shared)


def crowd_cases(seed: int = 0) -> Iterator[Case]:
    crowds = {
        "3 people": Crowd(people=3),
        "10 people": Crowd(),
        "10 people, 4 points each": Crowd(points=4),
        "10 people, multipath in every frame": Crowd(images=1),
        "10 people on 6 × 6 m": Crowd(side_m=6),
        "30 people on 16 × 16 m": Crowd(people=30, side_m=16),
    }
    for number, (name, crowd) in enumerate(crowds.items()):
        frames, places = zip(*replace(crowd, seed=seed + number), strict=True)
        case = counted("simulated people", name, PROFILE, list(frames), crowd.people)
        yield replace(case, truth=list(places))


def road_case(name: str, scene: Scene) -> Case:
    return Case("simulated roads", name, scene.profile, measured(simulate(scene)), Crossings.of(scene))


def random_road(seed: int) -> Scene:
    """Two cars each way at 6 to 35 m/s, two walkers and a cyclist, without a wall."""
    rng = np.random.default_rng(seed)
    users = [
        Reflector(-6, rng.uniform(17, 21), 12, vy_mps=-1.4, kind="person"),
        Reflector(6, rng.uniform(9, 13), 12, vy_mps=1.3, kind="person"),
        Reflector(-4.5, rng.uniform(25, 35), 12, vy_mps=-rng.uniform(4, 6)),
    ]
    for way, crossing_s in (-1, 2.3), (-1, 5.2), (1, 1.6), (1, 4.6):
        speed = way * rng.uniform(6, 35)
        users.append(Reflector(2 * way, LINE_M - speed * crossing_s, 35, vy_mps=speed, kind="car"))
    return replace(load_scene("road"), targets=tuple(users), walls=(), frames=120, seed=seed)


def road_cases(seed: int = 0) -> Iterator[Case]:
    yield road_case("the built-in road, with its wall", load_scene("road"))
    for number in range(seed, seed + 4):
        yield road_case(f"random road {number}", random_road(number))


def all_cases(shared: Path, seed: int = 0) -> list[Case]:
    """The real ones only where their folder is present."""
    return [*(real_cases(shared) if shared.is_dir() else ()), *crowd_cases(seed), *road_cases(seed)]
