"""Routes that show a sensor's latest frame."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query

from radar_io.errors import quote
from service.api import models
from service.api.drawing import Drawing
from service.page.pictures import shrink
from service.runtime import jobs
from service.runtime.pipeline import Latest, LiveRoom, Pipeline, Sensor

SensorName = Annotated[
    str | None, Query(description="May be left out while there is one sensor, or one room with all.")
]
NAMES_SHOWN = 10
MAX_VELOCITIES, MAX_RANGES = 128, 256  # cells of a heat map


def find_sensor(pipeline: Pipeline, name: str) -> Sensor:
    if name in pipeline.settings.current.rooms:
        pipeline.follow_rooms()  # it may have been made just now
    if (sensor := pipeline.sensors.get(name)) is None:
        raise HTTPException(404, f"No sensor is named {quote(name)}. /v1/sensors lists those heard so far.")
    return sensor


def latest_routes(pipeline: Pipeline, drawing: Drawing) -> APIRouter:
    router = APIRouter(
        tags=["results"],
        responses={
            400: models.problem("There are several sensors, and none was named"),
            404: models.problem("Unknown sensor"),
        },
    )

    async def select(sensor: SensorName = None) -> Latest | None:
        if sensor:
            return find_sensor(pipeline, sensor).latest
        sensors = [each for each in pipeline.sensors.values() if not isinstance(each, LiveRoom)]
        if len(sensors) > 1:
            names = ", ".join(quote(each.name) for each in list(pipeline.sensors.values())[:NAMES_SHOWN])
            raise HTTPException(
                400, f"There are {len(sensors)} sensors. Choose one with ?sensor=NAME: {names}."
            )
        return sensors[0].latest if sensors else None

    async def select_with_targets(sensor: SensorName = None) -> Latest | None:
        """Without a name, a room that holds every sensor is meant."""
        rooms, heard = pipeline.settings.current.rooms, pipeline.sensors
        whole = [name for name, members in rooms.items() if heard.keys() - rooms.keys() <= set(members)]
        return await select(sensor or (whole[0] if len(whole) == 1 else None))

    Selected = Annotated[Latest | None, Depends(select)]
    WithTargets = Annotated[Latest | None, Depends(select_with_targets)]

    @router.get("/targets")
    async def targets(latest: WithTargets) -> models.Targets:
        """Tracked objects with lasting ids."""
        return models.Targets() if latest is None else models.Targets(**_with_targets(latest))

    @router.get("/detections")
    async def detections(latest: Selected) -> models.Detections:
        """Points from the whole frame, moving and static, strongest first."""
        if latest is None:
            return models.Detections()
        return models.Detections(**_envelope(latest), detections=latest.result.measurement.detections)

    @router.get("/ranges")
    async def ranges(latest: Selected) -> models.Ranges:
        """The chirps' lines merged over the frame, leakage included."""
        if latest is None:
            return models.Ranges()
        return models.Ranges(**_envelope(latest), ranges=latest.result.measurement.ranges)

    @router.get("/lines")
    async def lines(latest: Selected) -> models.Lines:
        """What GNOMP found in each chirp of each receiver."""
        if latest is None:
            return models.Lines()
        rows = await asyncio.to_thread(latest.result.measurement.lines.rows)  # thousands of them
        return models.Lines(**_envelope(latest), lines=rows)

    @router.get("/result")
    async def result(latest: WithTargets) -> models.WholeResult:
        """Ranges, detections and targets, all of one frame."""
        return models.WholeResult() if latest is None else whole_result(latest)

    @router.get("/spectrum")
    async def spectrum(latest: Selected) -> models.Spectrum:
        """The plain range FFT of what the estimator saw."""
        if latest is None:
            return models.Spectrum()
        spectrum = latest.result.measurement.spectrum
        return models.Spectrum(
            **_envelope(latest), range_m=spectrum.range_m.tolist(), power_db=spectrum.power_db.tolist()
        )

    @router.get("/heatmap", responses={503: models.problem("No worker could draw it")})
    async def heatmap(latest: Selected) -> models.HeatMap:
        """The plain range-velocity FFT, for display. Empty for a frame of one loop, or of points."""
        if latest is None:
            return models.HeatMap()
        if not latest.frame.has_samples:
            return models.HeatMap(**_envelope(latest))
        drawn = await drawing.once(latest, "heat map", jobs.draw_heat_map, latest.frame, latest.settings)
        if drawn is None:
            return models.HeatMap(**_envelope(latest))
        cells, velocity_mps = shrink(drawn.power_db, drawn.velocity_mps, MAX_VELOCITIES, 0)
        cells, range_m = shrink(cells, drawn.range_m, MAX_RANGES, 1)
        power_db = cells.astype(float).round(1).tolist()
        return models.HeatMap(
            **_envelope(latest), range_m=range_m, velocity_mps=velocity_mps, power_db=power_db
        )

    return router


def whole_result(latest: Latest) -> models.WholeResult:
    keys = ("bits", "noise_var", "complete", "ranges", "detections", "warnings", "ego_velocity_mps")
    measured = {key: getattr(latest.result.measurement, key) for key in keys}
    return models.WholeResult(
        **_with_targets(latest), **measured, events=latest.result.events, tripwires=latest.result.tripwires
    )


def _envelope(latest: Latest) -> dict[str, Any]:
    frame = latest.frame
    return {
        "sensor": frame.sensor,
        "frame": frame.number,
        "time": frame.time,
        "age_s": latest.age_s,
        "stale": latest.stale,
    }


def _with_targets(latest: Latest) -> dict[str, Any]:
    """A client that ignores `stale` must not act on someone who stood there minutes ago."""
    envelope, result = _envelope(latest), latest.result
    if envelope["stale"]:
        return envelope | {"targets": [], "zones": {name: [] for name in result.zones}}
    return envelope | {"targets": result.targets, "zones": result.zones}
