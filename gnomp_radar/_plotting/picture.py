"""One picture of a recording: a frame in detail, and the tracks over time."""

from __future__ import annotations

import io
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from gnomp_radar._plotting import room, spectra, style, tracks
from gnomp_radar._plotting.figure import Figure
from gnomp_radar._plotting.history import History
from gnomp_radar.maps import MicroDoppler, RangeAzimuth, heat_map, micro_doppler, range_azimuth
from gnomp_radar.readable import counted
from gnomp_radar.results import HeatMap, Result
from gnomp_radar.settings import Settings
from radar_io.boards import virtual_array
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.quantizing import quantize_frame

MAX_COLUMNS = 1000  # of the micro-Doppler map: more than it has pixels
MARGIN_M = 0.2
_HEADINGS = {
    "above": "Seen from above",
    "side": "Seen from the side",
    "spectrum": "Range spectrum",
    "doppler": "Range and velocity",
    "azimuth": "Range and azimuth",
    "tracks": "Tracks and detections over time",
    "micro": "Micro-Doppler, without static echoes",
    "targets": "Targets",
}
# A false alarm far away must not shrink the scene: a place counts when this share of frames reach it.
_LASTING_SHARE = 0.05


@dataclass(frozen=True, slots=True)
class Subject:
    """What a picture shows."""

    history: History
    frame: Frame  # the one shown in detail
    result: Result
    seconds: float  # where that frame lies in the history


def gather(
    frames: Iterable[Frame], process: Callable[[Iterable[Frame]], Iterable[Result]], number: int | None
) -> Subject:
    """Process one sensor's frames. The detail shows frame `number`, or the last with the most targets."""
    waiting: deque[Frame] = deque()  # read, with their results still to come

    def remembered() -> Iterator[Frame]:
        for frame in frames:
            waiting.append(frame)
            yield frame

    history, subject, span = History(), None, None
    for result in process(remembered()):
        if not waiting or result.sensor != waiting[0].sensor:  # a room's
            continue
        frame = waiting.popleft()
        history.add(result, frame.profile.frame_period_s)
        span = (span[0] if span else frame.number, frame.number)
        busiest = subject is None or len(result.targets) >= len(subject.result.targets)
        if frame.number == number or (number is None and busiest):
            subject = Subject(history, frame, result, history.seconds)
    if span is None:
        raise InputError("The recording holds no whole frame. Is the profile the one it was recorded with?")
    if subject is None:
        raise InputError(f"There is no frame {number}. Give --frame one from {span[0]} to {span[1]}.")
    return subject


@dataclass(frozen=True, slots=True)
class Maps:
    """Each is None where the frames cannot give it."""

    range_doppler: HeatMap | None = None
    range_azimuth: RangeAzimuth | None = None
    micro_doppler: MicroDoppler | None = None


def plain_maps(subject: Subject, recording: Iterable[Frame], settings: Settings) -> Maps:
    """Of the samples as the estimator saw them, so that few bits show their harmonics."""
    frame = subject.frame
    if not frame.has_samples:
        return Maps()

    def seen(each: Frame) -> Frame:
        return quantize_frame(each, settings.bits, settings.thresholds, settings.full_scale)

    alike = (each for each in recording if (each.sensor, each.profile) == (frame.sensor, frame.profile))
    step = math.ceil(subject.history.frames / MAX_COLUMNS)
    return Maps(
        heat_map(frame, settings),
        None if virtual_array(frame.profile) is None else range_azimuth(seen(frame), restore=False),
        micro_doppler(
            map(seen, alike),
            max_range_m=_reach_m(subject, settings) + frame.profile.range_resolution_m,
            restore=False,
            step=step,
        ),
    )


def render(subject: Subject, maps: Maps, settings: Settings, title: str, kind: str) -> bytes:
    """The picture as a file of `kind`, "png" or "svg". `settings` are those of the subject's sensor."""
    file = io.BytesIO()
    with matplotlib.rc_context(style.SETTINGS):
        compose(subject, maps, settings, title).savefig(file, format=kind, dpi=110)
    return file.getvalue()


def compose(subject: Subject, maps: Maps, settings: Settings, title: str) -> Figure:
    history, result, measurement = subject.history, subject.result, subject.result.measurement
    paths = history.tracks()
    reach_m, shade = _reach_m(subject, settings), shade_of(history, result)
    has_height = any(point.z_m is not None for point in result.detections)

    panels: Any = [["above", "doppler"], ["above", "azimuth"]]
    if has_height:
        panels += [["side", "spectrum"], ["tracks", "targets"], ["micro", "targets"]]
    else:
        panels += [["tracks", "spectrum"], ["micro", "targets"]]
    if measurement.bits is None:  # a board's own points, which have no spectra
        panels = [["above", "side" if has_height else "targets"], ["above", "targets"], ["tracks", "tracks"]]
    figure = Figure(figsize=(14.5, 2.8 * len(panels)))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    axes = figure.subplot_mosaic(panels, width_ratios=[3, 2])
    room.draw_top_down(axes["above"], result, paths, settings, reach_m, shade)
    if has_height:
        room.draw_side(axes["side"], result, settings, reach_m, shade)
    if measurement.bits is not None:
        axes["micro"].sharex(axes["tracks"])
        spectra.draw_spectrum(axes["spectrum"], measurement)
        spectra.draw_range_doppler(axes["doppler"], maps.range_doppler, result.detections, reach_m)
        spectra.draw_range_azimuth(axes["azimuth"], maps.range_azimuth, result.detections, reach_m)
        spectra.draw_micro_doppler(axes["micro"], maps.micro_doppler, history.seconds)
    tracks.draw_targets(axes["targets"], result)
    tracks.draw_tracks(axes["tracks"], history, paths, shade)
    axes["tracks"].set_ylim(0, reach_m)
    axes["tracks"].axvline(subject.seconds, color=style.MUTED, linestyle=":", linewidth=1)
    figure.colorbar(shade, ax=axes["tracks"], label=style.VELOCITY_LABEL, pad=0.02)

    for name, each in axes.items():
        each.set_title(_HEADINGS[name], loc="left")
    depth = "of points" if measurement.bits is None else f"at {counted(measurement.bits, 'bit')}"
    facts = [
        title,
        f"{counted(history.frames, 'frame')} {depth}",
        f"frame {measurement.frame} ({subject.seconds:.2f} s) in detail",
        *(f"warning: {warning.code}" for warning in result.warnings),
    ]
    figure.suptitle("  ·  ".join(facts), x=0.01, ha="left", fontsize=13)
    return figure


def _reach_m(subject: Subject, settings: Settings) -> float:
    span_m = subject.frame.profile.max_range_m
    return min(reach_of(subject.history, subject.result, settings, span_m), span_m)


def reach_of(history: History, result: Result, settings: Settings, empty_m: float) -> float:
    """The range that holds the scene with a margin, or `empty_m` when nothing was seen."""
    sensor = settings.pose.x_m, settings.pose.y_m
    corners = [math.dist(sensor, each) for zone in room.zones_of(settings).values() for each in zone.corners]
    farthest = max([_extent(history, result, "range_m"), *corners])
    return 1.1 * farthest + MARGIN_M if farthest else empty_m


def shade_of(history: History, result: Result) -> ScalarMappable:
    speed = math.ceil(max(1, _extent(history, result, "velocity_mps")))
    return ScalarMappable(Normalize(-speed, speed), style.VELOCITY_COLOURS)


def _extent(history: History, result: Result, quantity: str) -> float:
    """The largest size of a quantity over every target, the detailed frame and the lasting detections."""

    def largest(points: Iterable[object]) -> float:
        return max((abs(getattr(point, quantity) or 0.0) for point in points), default=0.0)

    moments = history.moments
    by_frame = sorted((largest(moment.detections) for moment in moments), reverse=True)
    return max(
        by_frame[int(_LASTING_SHARE * len(by_frame))],
        largest(target for moment in moments for target in moment.targets),
        largest([*result.detections, *result.targets]),
    )
