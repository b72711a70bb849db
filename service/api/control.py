"""Routes about the service itself: its settings, its sensors and its health."""

import asyncio
import logging
from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import ValidationError

from gnomp_radar.settings import Settings
from service.api.models import Health, problem
from service.runtime.metrics import Metrics
from service.runtime.pipeline import Pipeline, SensorStatus

log = logging.getLogger(__name__)


def control_routes(pipeline: Pipeline) -> APIRouter:
    router = APIRouter(tags=["service"])
    one_change_at_a_time = asyncio.Lock()

    @router.get("/config")
    async def config() -> Settings:
        """The settings in force."""
        return pipeline.settings.current

    @router.patch(
        "/config",
        responses={
            400: problem("The body cannot be read"),
            413: problem("The body is too large"),
            507: problem("The change could not be saved, and was not made"),
        },
    )
    async def change_config(changes: Settings) -> Settings:
        """Change the settings given and keep the rest. The change applies whole, from the next frame."""
        try:
            async with one_change_at_a_time:
                given = _meant(changes, pipeline.settings.current)
                settings = await asyncio.to_thread(pipeline.settings.change, given)
        except ValidationError as error:
            problems = [each | {"loc": ("body", *each["loc"])} for each in error.errors()]
            raise RequestValidationError(problems) from None
        except OSError as error:
            raise HTTPException(
                507, f"Nothing changed: the state directory says {error.strerror!r}."
            ) from None
        log.info("Settings changed: %.200s", given)
        return settings

    @router.get("/sensors")
    def sensors() -> list[SensorStatus]:
        """Every sensor heard so far, with its profile and the account of its frames."""
        return pipeline.statuses()

    return router


def _meant(changes: Settings, current: Settings) -> dict[str, Any]:
    """A client that sends back all of the settings means only those that it has altered.

    The rest must stay as they were: unstated, a default gives way to a .cfg's pose and to the TOML file.
    """
    given, shown = changes.model_dump(exclude_unset=True), current.model_dump()
    if given.keys() != shown.keys():
        return given
    return {key: value for key, value in given.items() if value != shown[key]}


def health_routes(pipeline: Pipeline) -> APIRouter:
    router = APIRouter(tags=["health"])

    @router.get("/healthz")
    async def healthz() -> Health:
        """The process answers."""
        return Health(status="alive")

    @router.get("/readyz", responses={503: problem("Not ready")})
    async def readyz() -> Health:
        """The workers have started, and there is one now."""
        if not pipeline.pool.started:
            raise HTTPException(503, "The workers are starting.")
        if not pipeline.pool.ready:
            raise HTTPException(503, "There is no worker at the moment.")
        return Health(status="ready")

    return router


def metrics_routes(metrics: Metrics) -> APIRouter:
    router = APIRouter(tags=["service"])

    @router.get("/metrics", response_class=PlainTextResponse)
    def prometheus_metrics() -> PlainTextResponse:
        """In Prometheus's text format."""
        return PlainTextResponse(metrics.render(), media_type=CONTENT_TYPE_LATEST)

    return router
