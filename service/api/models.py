"""The bodies of responses."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, Field

from gnomp_radar.results import Detection, Event, FrameWarning, Line, Range, Target
from service.runtime.history import StoredEvent, Track


class Problem(BaseModel):
    detail: str


def problem(description: str) -> dict[str, Any]:
    """An error in the OpenAPI schema. It is JSON even where the route's own answer is not."""
    return {
        "description": description,
        "content": {"application/json": {"schema": Problem.model_json_schema()}},
    }


class Health(BaseModel):
    status: Literal["alive", "ready"]


class Envelope(BaseModel):
    """Which frame the answer is from. Before any frame, all but `stale` is null."""

    sensor: str | None = None
    frame: int | None = None
    time: float | None = Field(default=None, description="The sensor's stamp, in Unix seconds.")
    age_s: float | None = Field(default=None, description="Since the frame arrived.")
    stale: bool = Field(default=True, description="The sensor has gone silent: this is not the present.")


class Ranges(Envelope):
    ranges: list[Range] = []


class Lines(Envelope):
    lines: list[Line] = []


class Detections(Envelope):
    detections: list[Detection] = []


class Targets(Envelope):
    targets: list[Target] = Field(default=[], description="Empty while stale.")
    zones: dict[str, list[int]] = Field(default={}, description="The ids of the targets in each zone.")


class WholeResult(Targets, Detections, Ranges):
    bits: int | None = None
    noise_var: float | None = None
    complete: bool | None = None
    warnings: list[FrameWarning] = []
    ego_velocity_mps: list[float] | None = Field(default=None, description="[vx, vy], with `ego_motion`.")
    events: list[Event] = []
    tripwires: dict[str, dict[str, int]] = Field(
        default={}, description="Crossings since the service started."
    )


class Page(BaseModel):
    next: str | None = Field(description="The `cursor` that gives the next page; null on the last.")


class Events(Page):
    events: list[StoredEvent]


class Tracks(Page):
    tracks: list[Track]


class Count(BaseModel, populate_by_name=True):
    sensor: str
    tripwire: str
    start: float | None = Field(description="Of the interval; null without `interval_s`.")
    inward: int = Field(alias="in")
    outward: int = Field(alias="out")


class Counts(BaseModel):
    counts: list[Count]


class Spectrum(Envelope):
    range_m: list[float] = []
    power_db: list[float] = []


class HeatMap(Envelope):
    range_m: list[float] = []
    velocity_mps: list[float] = []
    power_db: list[list[float]] = Field(default=[], description="A row for each velocity; 0 is the median.")
