"""The settings and their limits."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_serializer,
    model_validator,
)

from radar_io.errors import quote
from radar_io.pose import MAX_METRES, Coordinate, Pose
from radar_io.profile import Profile

MAX_ZONES = 64
MAX_CORNERS = 64
MAX_SENSORS = 256
MAX_ROOMS = 64
SHORTEST_TRIPWIRE_M = 0.01
MAX_COUNTS = 1e6  # far beyond any board, yet small enough that squares stay finite in float32

SensorName = Annotated[str, Field(min_length=1, max_length=128)]
ZoneName = Annotated[str, Field(min_length=1, max_length=64)]
# Described as a plain array, since many OpenAPI tools cannot read a tuple's schema.
Corner = Annotated[
    tuple[Coordinate, Coordinate],
    WithJsonSchema({"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}),
]
Polygon = Annotated[list[Corner], Field(min_length=3, max_length=MAX_CORNERS)]
_POLYGON: TypeAdapter[Polygon] = TypeAdapter(Polygon, config=ConfigDict(allow_inf_nan=False))


def _has_length(ends: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if math.dist(*ends) < SHORTEST_TRIPWIRE_M:
        raise ValueError(f"a tripwire's two ends must be at least {SHORTEST_TRIPWIRE_M} m apart")
    return ends


Tripwire = Annotated[list[Corner], Field(min_length=2, max_length=2), AfterValidator(_has_length)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Zone(_Model):
    """A polygon in the room, between two heights."""

    corners: Polygon
    floor_m: Coordinate | None = Field(default=None, description="The lowest z in it; null is no limit.")
    ceiling_m: Coordinate | None = Field(default=None, description="The highest z in it; null is no limit.")

    @model_validator(mode="after")
    def _has_height(self) -> Self:
        if self.floor_m is not None and self.ceiling_m is not None and self.floor_m >= self.ceiling_m:
            raise ValueError(f"floor_m must be less than ceiling_m, which is {self.ceiling_m:g}")
        return self


def _polygon_or_zone(value: object, _: object) -> Polygon | Zone:
    """The form tells which is meant, so that an error speaks of that one alone."""
    return Zone.model_validate(value) if isinstance(value, dict | Zone) else _POLYGON.validate_python(value)


class _Processing(_Model):
    bits: Literal[1, 2, 3, 4, 5, 6, 7, 8, 16] = Field(
        default=3, description="Bits per sample: 1 to 8, or 16 for the samples as they are."
    )
    thresholds: Literal["fixed", "dither", "background"] = Field(
        default="fixed", description="Where the quantizer's thresholds lie: fixed, dither or background."
    )
    full_scale: Annotated[float, Field(strict=True, ge=1 / MAX_COUNTS, le=MAX_COUNTS)] | None = Field(
        default=None, description="The quantizer's full scale in ADC counts; null chooses it from the frame."
    )
    noise_var: Annotated[float, Field(strict=True, ge=1 / MAX_COUNTS, le=MAX_COUNTS**2)] | None = Field(
        default=None, description="Noise variance of a complex sample in counts²; null estimates it."
    )
    pfa: Annotated[float, Field(strict=True, gt=0, lt=1)] = Field(
        default=0.01,
        description="Chance of any false line in a chirp, and of any false detection in a frame.",
    )
    min_range_m: Annotated[float, Field(strict=True, ge=0, le=MAX_METRES)] | None = Field(
        default=None, description="Nearest detection or target; null is 3 range bins, past the leakage."
    )
    max_range_m: Annotated[float, Field(strict=True, gt=0, le=MAX_METRES)] | None = Field(
        default=None, description="Farthest detection or target; null is 3 range bins short of the span."
    )
    zones: dict[ZoneName, Annotated[Polygon | Zone, WrapValidator(_polygon_or_zone)]] = Field(
        default={},
        max_length=MAX_ZONES,
        description="Named polygons in the room: each a list of [x, y] corners in metres, "
        "or an object with corners, floor_m and ceiling_m.",
    )
    ignore: dict[ZoneName, Annotated[Polygon | Zone, WrapValidator(_polygon_or_zone)]] = Field(
        default={},
        max_length=MAX_ZONES,
        description="Named polygons, as zones. Points in them start no target.",
    )
    tripwires: dict[ZoneName, Tripwire] = Field(
        default={},
        max_length=MAX_ZONES,
        description="Named lines that count crossings, each [[x, y], [x, y]]. Looking from the first end to "
        "the second, a crossing from right to left is `in`.",
    )
    pose: Pose = Field(
        default=Pose(),
        description="The sensor's x_m, y_m, z_m, yaw_deg, pitch_deg and roll_deg in the room. "
        "Left out, it is the .cfg's sensorPosition, or else all 0.",
    )
    ego_motion: Annotated[bool, Field(strict=True)] = Field(
        default=False,
        description="The sensor moves: measure its velocity, and track what moves over the ground.",
    )

    @field_validator("bits", mode="before")
    @classmethod
    def _true_is_not_one(cls, bits: object) -> object:
        return str(bits) if isinstance(bits, bool) else bits

    @model_validator(mode="after")
    def _gate_is_open(self) -> Self:
        self._check_gate()
        return self

    def _check_gate(self, whose: str = "") -> None:
        if self.max_range_m is not None and (self.min_range_m or 0) >= self.max_range_m:
            raise ValueError(
                f"{whose}min_range_m must be less than max_range_m, which is {self.max_range_m:g}"
            )

    def given(self) -> dict[str, Any]:
        """The settings that were stated, and not left to their defaults."""
        return {key: value for key, value in self if key in self.model_fields_set}


class SensorSettings(_Processing):
    """Settings for one sensor alone. Those left out are the common ones."""

    @model_serializer(mode="wrap")
    def _only_given(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With a return type, that type would replace the model's own in the API's schema.
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class Settings(_Processing):
    """How frames are processed."""

    sensors: dict[SensorName, SensorSettings | None] = Field(
        default={},
        max_length=MAX_SENSORS,
        description="By a sensor's or a room's name, other settings for it alone; null removes them.",
    )
    rooms: dict[SensorName, Annotated[list[SensorName], Field(min_length=1, max_length=MAX_SENSORS)]] = Field(
        default={},
        max_length=MAX_ROOMS,
        description="By a room's name, its sensors. It has targets, zones and events of its own.",
    )

    def for_sensor(self, name: str, profile: Profile | None = None) -> Settings:
        """What holds for one sensor: its own settings, over the common ones, over the pose in its profile."""
        own = self.sensors.get(name)
        changes = {} if own is None else own.given()
        if profile is not None and profile.pose is not None and "pose" not in self.model_fields_set:
            changes.setdefault("pose", profile.pose)
        for room, members in self.rooms.items():  # a room's targets start in its sensors
            if name in members and (of_room := self.sensors.get(room)) and of_room.ignore:
                named = {f"{room}: {key}": area for key, area in of_room.ignore.items()}
                changes["ignore"] = changes.get("ignore", self.ignore) | named
        return self.model_copy(update=changes | {"sensors": {}}) if changes or self.sensors else self

    @model_validator(mode="after")
    def _every_gate_is_open(self) -> Self:
        for name in self.sensors:
            self.for_sensor(name)._check_gate(f"for the sensor {quote(name)}, ")
        return self

    @model_validator(mode="after")
    def _rooms_hold_sensors(self) -> Self:
        for room, members in self.rooms.items():
            if not room.isprintable():
                raise ValueError(f"the room {quote(room)} has a control character in its name")
            if len(set(members)) < len(members):
                raise ValueError(f"the room {quote(room)} lists a sensor twice")
            for name in (name for name in members if name in self.rooms):
                raise ValueError(f"the room {quote(room)} lists {quote(name)}, which is a room and no sensor")
        return self
