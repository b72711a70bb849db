"""Routes that feed only the live page. They change with it, so the API's description leaves them out."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException

from radar_io.frame import Codes
from radar_io.quantizing import UNQUANTIZED_BITS
from service.api._held import HeldFrames
from service.api.drawing import Drawing
from service.api.latest import find_sensor, whole_result
from service.api.models import WholeResult
from service.api.recent import RecentFrames
from service.api.sub_frames import SubFrames
from service.page import _comparison as comparison
from service.page import pictures
from service.page.harmonics import harmonic_ranges
from service.page.sensors import Setup, setup_of
from service.runtime.pipeline import Latest, Pipeline

# Between the columns of micro-Doppler. Restoring a frame costs about as much as processing it.
STEP_S, RESTORED_STEP_S = 0.025, 0.15


def page_routes(pipeline: Pipeline, drawing: Drawing, ingest_address: Callable[[], str]) -> APIRouter:
    router = APIRouter(prefix="/page", include_in_schema=False)
    recent = RecentFrames()
    pipeline.listeners.append(recent.keep)
    sub_frames, held = SubFrames(pipeline), HeldFrames()

    async def select(
        sensor: str, sub_frame: int = 0, frame: int | None = None, time: float | None = None
    ) -> Latest:
        """The latest frame, or one that is held."""
        if frame is not None:
            if (found := held.find(sensor, frame, time)) is None:
                raise HTTPException(409, "The service no longer has the paused frame. Resume to see this.")
            return found
        if not (results := sub_frames.of(find_sensor(pipeline, sensor))):
            raise HTTPException(404, "This sensor has no result yet.")
        return results[sub_frame % len(results)]

    Selected = Annotated[Latest, Depends(select)]

    async def with_samples(latest: Selected) -> Latest:
        if not latest.frame.has_samples:
            raise HTTPException(409, "This sensor sends its board's own points, and no samples.")
        return latest

    Sampled = Annotated[Latest, Depends(with_samples)]

    @router.get("/service")
    async def service() -> dict[str, str]:
        return {"ingest": ingest_address()}

    @router.get("/sensors")
    def setups() -> dict[str, list[Setup]]:
        """Of each sub-frame, or else one."""
        found = {}
        for name, sensor in pipeline.sensors.items():
            frames = [latest.frame for latest in sub_frames.of(sensor)]
            found[name] = [setup_of(each, pipeline.settings.current) for each in frames or [sensor.newest]]
        return found

    @router.get("/result")
    async def sub_frame_result(latest: Selected) -> WholeResult:
        return whole_result(latest)

    @router.get("/hold")
    async def hold(latest: Selected) -> WholeResult:
        held.hold(latest)
        return whole_result(latest)

    async def ghosts(latest: Latest, static: bool) -> list[comparison.Ghost]:
        return await drawing.once(
            latest, ("ghosts", static), comparison.ghosts, latest.frame, latest.settings, static
        )

    @router.get("/comparison")
    async def compared_spectra(latest: Sampled) -> dict[str, Any]:
        """Of what moves, where the loops can tell: static echoes in every range would cover the ghosts."""
        static = latest.frame.profile.loops == 1
        arguments = latest.frame, latest.settings, static
        curves = await drawing.once(latest, ("comparison", static), comparison.compare, *arguments)
        return {
            **asdict(curves),
            "bits": latest.result.measurement.bits,
            "ghosts": await ghosts(latest, static),
            "movers": not static,
        }

    @router.get("/spectrum")
    async def marked_spectrum(latest: Sampled) -> dict[str, Any]:
        measurement = latest.result.measurement
        plain, harmonics = measurement.spectrum, list[float]()
        if measurement.bits != UNQUANTIZED_BITS:
            found_m = [point.range_m for point in measurement.detections]
            harmonics = await drawing.once(latest, "harmonics", harmonic_ranges, latest.frame, plain, found_m)
        return {
            "bits": measurement.bits,
            "range_m": plain.range_m.tolist(),
            "power_db": plain.power_db.tolist(),
            "ranges": measurement.ranges,
            "harmonics_m": harmonics,
        }

    @router.get("/micro-doppler")
    async def micro_doppler(
        latest: Sampled,
        source: pictures.Source = "arrived",
        compare: bool = False,
        reach_m: float = math.inf,
        after: float = 0.0,
    ) -> dict[str, Any]:
        """Its columns are times of arrival, on a clock of the service's own. Give the last one as `after`."""
        restores = source == "restored" or (source == "arrived" and isinstance(latest.frame.data, Codes))
        new, needed = recent.since(latest, after, RESTORED_STEP_S if restores else STEP_S)
        frames, times = [each.frame for each in needed], tuple(each.arrived for each in new)

        async def draw(source: pictures.Source) -> pictures.Picture:
            if not new:
                return pictures.Picture([], [], "")
            return await drawing.afresh(
                pictures.draw_micro_doppler, frames, times, latest.settings, source, reach_m
            )

        return {**asdict(await draw(source)), "plain": await draw("codes") if compare else None}

    @router.get("/{kind}")
    async def picture(
        kind: pictures.Kind,
        latest: Sampled,
        source: pictures.Source = "arrived",
        compare: bool = False,
        static: bool = True,
    ) -> dict[str, Any]:
        """With the detections of the same frame: later ones would run ahead of their echoes."""

        async def draw(source: pictures.Source) -> pictures.Picture:
            arguments = kind, latest.frame, latest.settings, source, static
            return await drawing.once(latest, (kind, source, static), pictures.draw_map, *arguments)

        return {
            **asdict(await draw(source)),
            "detections": latest.result.measurement.detections,
            "plain": await draw("codes") if compare else None,
            "ghosts": await ghosts(latest, static) if compare and kind == "range-doppler" else None,
        }

    return router
