"""What a scene holds. Amplitudes are ADC counts per sample, from one transmitter."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from radar_io.pose import Pose
from radar_io.profile import REFERENCE, Profile

CHECKED = ConfigDict(extra="forbid", allow_inf_nan=False)

# Far beyond any real scene, and small enough that no sum or phase overflows.
Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Level = Annotated[float, Field(ge=0, le=1e9)]
SHORTEST_WALL_M = 0.01


@dataclass(frozen=True, config=CHECKED)
class Turn:
    """A new velocity from `at_s` on. With none given, the target stops."""

    at_s: Annotated[float, Field(gt=0)]
    vx_mps: Coordinate = 0.0
    vy_mps: Coordinate = 0.0
    vz_mps: Coordinate = 0.0


@dataclass(frozen=True, config=CHECKED)
class Reflector:
    """A target at time 0. A person or a car is ten points that share the power of `amplitude`."""

    x_m: Coordinate
    y_m: Coordinate
    amplitude: Level
    vx_mps: Coordinate = 0.0
    vy_mps: Coordinate = 0.0
    phase_rad: float = 0.0
    kind: Literal["point", "person", "car"] = "point"
    turns: tuple[Turn, ...] = ()
    name: str = ""
    z_m: Coordinate = 0.0  # of a person, the centre of a body whose feet are at 0
    vz_mps: Coordinate = 0.0
    # A person's torso, or the whole of another kind, moves to and fro the way that it faces.
    breathing_per_min: Level = 0.0
    breathing_mm: Level = 4.0  # from one end of a breath to the other
    heart_per_min: Level = 0.0
    heart_mm: Level = 0.15

    def __post_init__(self) -> None:
        if any(later.at_s <= earlier.at_s for earlier, later in pairwise(self.turns)):
            raise ValueError("turns must be listed in order of at_s, each later than the last")

    @property
    def moves(self) -> bool:
        return bool(
            self.vx_mps
            or self.vy_mps
            or self.vz_mps
            or self.turns
            or self.breathing_per_min
            or self.heart_per_min
        )


@dataclass(frozen=True, config=CHECKED)
class Wall:
    """An upright mirror between two points (x, y). A bounce keeps `reflectance` of an amplitude."""

    ends: tuple[tuple[Coordinate, Coordinate], tuple[Coordinate, Coordinate]]
    reflectance: Annotated[float, Field(ge=0, le=1)] = 0.3

    def __post_init__(self) -> None:
        if math.dist(*self.ends) < SHORTEST_WALL_M:
            raise ValueError(f"a wall's two ends must be at least {SHORTEST_WALL_M} m apart")


@dataclass(frozen=True, config=CHECKED)
class Scene:
    """A board, what it looks at, and for how long. The same scene always gives the same frames."""

    profile: Profile = REFERENCE
    targets: tuple[Reflector, ...] = ()
    noise_var: Level = 250.0
    leakage: Level = 0.0
    clutter: Level = 0.0  # root mean square of all its echoes together
    seed: Annotated[int, Field(ge=0)] = 0
    frames: Annotated[int, Field(ge=1)] = 1
    # The board's errors. Left out, they are those that the profile's calibration corrects.
    range_bias_m: Coordinate | None = None
    channel_phases_deg: tuple[float, ...] | None = None  # per virtual antenna: TX outer, RX inner
    pose: Pose | None = None  # the sensor's at time 0, in place of the profile's
    ego_velocity_mps: tuple[Coordinate, Coordinate] = (0.0, 0.0)  # the sensor's, over the ground
    walls: tuple[Wall, ...] = ()
    # Several boards in place of one, by name. They take their frames at the same times.
    sensors: dict[Annotated[str, Field(min_length=1, max_length=128)], Pose] | None = None

    def __post_init__(self) -> None:
        phases, rx = self.channel_phases_deg, self.profile.rx
        transmitters = max(each.transmitters for each in self.profile.sub_frames)
        if phases is not None and len(phases) != transmitters * rx:
            raise ValueError(
                f"channel_phases_deg has {len(phases)} values, but needs {rx} "
                f"for each of TX1 to TX{transmitters}"
            )

    @property
    def posed_profile(self) -> Profile:
        """The profile that the frames carry, so that their points come out in the scene's room."""
        return self.profile if self.pose is None else self.profile.model_copy(update={"pose": self.pose})
