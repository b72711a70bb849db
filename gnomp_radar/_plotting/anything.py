"""The panels of the `plot` command, chosen by what is to be shown."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any

import matplotlib

from gnomp_radar._plotting import picture, room, spectra, style, tracks
from gnomp_radar._plotting.figure import Figure
from gnomp_radar._plotting.history import History
from gnomp_radar.frames import make_settings
from gnomp_radar.maps import MicroDoppler, RangeAzimuth, RangeDoppler
from gnomp_radar.processor import process
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from gnomp_radar.tables import unused
from radar_io.errors import InputError, quote
from radar_io.frame import Frame

USUAL_PERIOD_S = 0.05  # that is put between two runs of results


def figure_of(thing: object, settings: Settings | None, changes: dict[str, Any]) -> Figure:
    settings = make_settings(settings, changes)
    with matplotlib.rc_context(style.SETTINGS):
        if isinstance(thing, RangeDoppler | RangeAzimuth | MicroDoppler):
            return _map(thing)
        things = [thing] if isinstance(thing, Frame | Result) else thing
        if isinstance(things, Iterable):
            first = next(rest := iter(unused(things)), None)
            if first is None:
                raise InputError("There is nothing to plot: it holds no frame and no result.")
            if isinstance(first, Result):
                return _results(chain([first], rest), first.sensor, settings)
            if isinstance(first, Frame):  # they are read twice
                return _frames([first, *rest] if rest is things else things, first.sensor, settings)
    raise InputError(f"plot draws a map, a frame, a recording, a result or results, not {quote(thing)}.")


def _map(thing: RangeDoppler | RangeAzimuth | MicroDoppler) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    if isinstance(thing, MicroDoppler):
        spectra.draw_micro_doppler(axes, thing, float(thing.time[-1] - thing.time[0]), top_db=None)
    elif isinstance(thing, RangeDoppler):
        spectra.draw_range_doppler(axes, thing, [], thing.range_m[-1])
    else:
        spectra.draw_range_azimuth(axes, thing, [], thing.range_m[-1])
    return figure


def _frames(frames: Iterable[Frame], sensor: str, settings: Settings) -> Figure:
    own = (each for each in frames if each.sensor == sensor)
    subject = picture.gather(own, lambda each: process(each, settings), None)
    settings = settings.for_sensor(sensor, subject.frame.profile)
    return picture.compose(subject, picture.plain_maps(subject, frames, settings), settings, sensor)


def _results(results: Iterable[Result], sensor: str, settings: Settings) -> Figure:
    history = History()
    for each in results:
        if each.sensor == sensor:
            history.add(last := each, USUAL_PERIOD_S)
    settings, paths = settings.for_sensor(sensor), history.tracks()
    reach_m, shade = picture.reach_of(history, last, settings, 1.0), picture.shade_of(history, last)
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    above, beside = figure.subplots(1, 2)
    room.draw_top_down(above, last, paths, settings, reach_m, shade)
    above.set_title(f"{sensor}, frame {last.frame}, seen from above", loc="left")
    if history.frames > 1:
        tracks.draw_tracks(beside, history, paths, shade)
    elif len(last.measurement.spectrum.range_m):
        spectra.draw_spectrum(beside, last.measurement)
    else:
        tracks.draw_targets(beside, last)
    figure.colorbar(shade, ax=beside, label=style.VELOCITY_LABEL, pad=0.02)
    return figure
