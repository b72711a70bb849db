"""What the chain reports about a frame. A value that cannot be measured is None."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from gnomp_radar.readable import Readable, counted


@dataclass(frozen=True, slots=True, repr=False)
class Line(Readable):
    """One sinusoid in one chirp of one receiver."""

    chirp: int
    rx: int
    range_m: float
    amplitude: float
    phase_rad: float


@dataclass(frozen=True, slots=True, repr=False)
class Range(Readable):
    """Lines merged over a frame; `support` is the share of spectra that hold one."""

    range_m: float
    amplitude: float
    support: float


@dataclass(frozen=True, slots=True, repr=False)
class Detection(Readable):
    """A point found in the whole frame. Velocity is positive moving away, azimuth to the right."""

    range_m: float
    velocity_mps: float | None
    azimuth_deg: float | None
    x_m: float | None
    y_m: float | None
    snr_db: float | None  # None only for a board's own points that come without one
    elevation_deg: float | None = None
    z_m: float | None = None
    static: bool | None = None  # it does not move over the ground
    target: int | None = None  # the id of the target that it belongs to


@dataclass(frozen=True, slots=True, repr=False)
class Target(Readable):
    """A tracked object; its id lasts as long as the track."""

    id: int
    x_m: float | None
    y_m: float | None
    vx_mps: float | None
    vy_mps: float | None
    range_m: float
    velocity_mps: float | None
    azimuth_deg: float | None
    z_m: float | None = None
    state: Literal["moving", "present", "coasting"] = "moving"
    size_m: float | None = None  # its largest extent over the floor
    snr_db: float | None = None  # of its points together
    sensors: list[str] | None = field(default=None, hash=False)  # in a room: those that see it now
    displacement_mm: float | None = None  # along the line of sight, positive away, since it came to rest
    breathing_per_min: float | None = None  # these two only while the estimate is sure
    heart_per_min: float | None = None


@dataclass(frozen=True, slots=True, repr=False)
class Event(Readable):
    """A target appeared or vanished, entered or left a zone, or crossed the tripwire named `zone`."""

    time: float
    sensor: str
    kind: Literal["appear", "vanish", "enter", "leave", "cross"]
    target: int
    zone: str | None = None
    direction: Literal["in", "out"] | None = None  # of a crossing


@dataclass(frozen=True, slots=True)
class FrameWarning:
    """Something that was wrong with a frame's samples, with their fit, or with the sensor."""

    code: Literal[
        "interference",
        "clipping",
        "silent_receiver",
        "zero_filled",
        "not_converged",
        "sensor_moves",
        "stuck_converter",
        "clock",
        "coarse_bits",
        "silent_sensor",
    ]
    message: str


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class LineTable(Readable):
    """A frame's lines as columns: there are thousands, and few clients ask for them."""

    chirp: NDArray[np.int32]
    rx: NDArray[np.int32]
    range_m: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    phase_rad: NDArray[np.float64]

    def rows(self) -> list[Line]:
        columns = (self.chirp, self.rx, self.range_m, self.amplitude, self.phase_rad)
        return [Line(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Spectrum(Readable):
    """The plain range FFT of what the estimator saw, its power averaged over the frame."""

    range_m: NDArray[np.float64]  # (bin,), increasing
    power_db: NDArray[np.float64]  # (bin,); a line of amplitude A counts peaks near 20 log10 A


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class HeatMap(Readable):
    """The plain range-velocity FFT of what the estimator saw, its power summed over channels."""

    range_m: NDArray[np.float64]  # (range,), increasing
    velocity_mps: NDArray[np.float64]  # (velocity,), increasing
    power_db: NDArray[np.float32]  # (velocity, range), above the map's median


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Measurement(Readable):
    """What a worker makes of one frame: everything but the targets, which need earlier frames."""

    sensor: str
    frame: int
    time: float
    bits: int | None  # None for a frame of points
    noise_var: float | None
    complete: bool
    ranges: list[Range]
    detections: list[Detection]
    lines: LineTable
    spectrum: Spectrum
    stage_seconds: dict[str, float]
    warnings: list[FrameWarning] = field(default_factory=list)
    ego_velocity_mps: tuple[float, float] | None = None
    # (channel, range bin): the Hann-windowed range FFT of the frame's mean over loops, in counts.
    zero_doppler: NDArray[np.complex64] | None = None

    @classmethod
    def without_samples(
        cls,
        sensor: str,
        frame: int,
        time: float,
        detections: list[Detection],
        ego_velocity_mps: tuple[float, float] | None = None,
    ) -> Self:
        return cls(
            sensor,
            frame,
            time,
            None,
            None,
            True,
            [],
            detections,
            _NO_LINES,
            _NO_SPECTRUM,
            {},
            [],
            ego_velocity_mps,
        )


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Result:
    """What a worker measured in a frame, with the targets that follow from it."""

    measurement: Measurement
    targets: list[Target]
    zones: dict[str, list[int]]  # the ids of the targets in each zone
    events: list[Event] = field(default_factory=list)
    tripwires: dict[str, dict[str, int]] = field(default_factory=dict)  # the crossings so far, "in" and "out"

    @property
    def sensor(self) -> str:
        return self.measurement.sensor

    @property
    def frame(self) -> int:
        return self.measurement.frame

    @property
    def time(self) -> float:
        return self.measurement.time

    @property
    def ranges(self) -> list[Range]:
        return self.measurement.ranges

    @property
    def detections(self) -> list[Detection]:
        return self.measurement.detections

    @property
    def warnings(self) -> list[FrameWarning]:
        return self.measurement.warnings

    @property
    def ego_velocity_mps(self) -> tuple[float, float] | None:
        return self.measurement.ego_velocity_mps

    def as_dict(self, lines: bool = False) -> dict[str, Any]:
        measurement = self.measurement
        result = {key: getattr(measurement, key) for key in _SCALARS} | {
            "ranges": _dicts(self.ranges),
            "detections": _dicts(self.detections),
            "targets": _dicts(self.targets),
            "zones": self.zones,
            "events": _dicts(self.events),
            "warnings": _dicts(self.warnings),
            "ego_velocity_mps": self.ego_velocity_mps and list(self.ego_velocity_mps),
            "tripwires": self.tripwires,
        }
        return result | {"lines": _dicts(measurement.lines.rows())} if lines else result

    def as_json(self, lines: bool = False) -> bytes:
        """One line of UTF-8."""
        return to_json(self.as_dict(lines), inf_nan_mode="null")

    @classmethod
    def from_dict(cls, result: Mapping[str, Any]) -> Self:
        """The reverse of `as_dict`, for any release's JSON. Lines and the spectrum are left empty."""
        ego_velocity = result.get("ego_velocity_mps")
        measurement = Measurement(
            **{key: result[key] for key in _SCALARS},
            ranges=from_dicts(Range, result["ranges"]),
            detections=from_dicts(Detection, result["detections"]),
            lines=_NO_LINES,
            spectrum=_NO_SPECTRUM,
            stage_seconds={},
            warnings=from_dicts(FrameWarning, result.get("warnings", [])),
            ego_velocity_mps=tuple(ego_velocity) if ego_velocity else None,
        )
        targets, events = from_dicts(Target, result["targets"]), from_dicts(Event, result.get("events", []))
        return cls(measurement, targets, result["zones"], events, result.get("tripwires", {}))

    def __repr__(self) -> str:
        held = [counted(len(self.detections), "detection"), counted(len(self.targets), "target")]
        held += [counted(len(self.events), "event")] if self.events else []
        held += [f"warning: {warning.code}" for warning in self.warnings]
        return f"<Result of frame {self.frame} of {self.sensor!r} at {self.time:.3f} s: {', '.join(held)}>"


_NONE = np.empty(0)
_NO_LINES = LineTable(_NONE.astype(np.int32), _NONE.astype(np.int32), _NONE, _NONE, _NONE)
_NO_SPECTRUM = Spectrum(_NONE, _NONE)
_SCALARS = ("sensor", "frame", "time", "bits", "noise_var", "complete")


def from_dicts(kind: Any, rows: Iterable[Mapping[str, Any]]) -> list[Any]:
    """Keys that a later release adds are passed over."""
    return [kind(**{name: row[name] for name in kind.__slots__ if name in row}) for row in rows]


def _dicts(rows: Iterable[Any]) -> list[dict[str, Any]]:
    # dataclasses.asdict copies deeply, and takes ten times as long.
    return [{name: getattr(row, name) for name in row.__slots__} for row in rows]
