"""The application: its routes, the page, and the guard around them."""

from __future__ import annotations

import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from service.api._query import refuse_repeats
from service.api.control import control_routes, health_routes, metrics_routes
from service.api.drawing import Drawing
from service.api.guard import Access, Guard
from service.api.history import history_routes
from service.api.latest import latest_routes
from service.api.models import problem
from service.api.page import page_routes
from service.api.stream import Streams
from service.runtime.history import Database
from service.runtime.metrics import Metrics
from service.runtime.pipeline import Pipeline

PAGE = Path(__file__).parents[1] / "page" / "static"
MAX_PROBLEMS = 20


def create_app(
    pipeline: Pipeline,
    metrics: Metrics,
    streams: Streams,
    history: Database,
    access: Access,
    ingest_address: Callable[[], str],
) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="gnomp-radar",
        summary="Ranges, detections and targets from few-bit FMCW radar frames.",
        version=version("gnomp-radar"),
        redoc_url=None,
        static_url="/static/swagger",  # static/api.html loads it before it can send a token
        separate_input_output_schemas=False,  # or the models' names would depend on pydantic's version
        swagger_ui_parameters={"validatorUrl": None},  # its badge would load from the internet
        exception_handlers={RequestValidationError: _refuse_invalid, 405: _refuse_method},
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, access=access, metrics=metrics)

    guarded = APIRouter(
        # The guard checks the token; this only tells the schema's readers about it.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if access.token else [],
        responses={
            401: problem("A token is set, and this request lacks it"),
            403: problem("An unknown Host, or another site's Origin"),
        },
    )
    drawing = Drawing(pipeline.pool)
    for router in (
        latest_routes(pipeline, drawing),
        page_routes(pipeline, drawing, ingest_address),
        streams.router,
        history_routes(history),
        control_routes(pipeline),
    ):
        guarded.include_router(router, prefix="/v1", dependencies=[Depends(refuse_repeats)])
    guarded.include_router(metrics_routes(metrics))
    app.include_router(guarded)
    app.include_router(health_routes(pipeline))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(PAGE / "index.html")

    app.mount("/static", StaticFiles(directory=PAGE))
    return app


async def _refuse_method(request: Request, error: Exception) -> Response:
    """FastAPI's own answer names only the first of a path's methods."""
    allowed = ", ".join(request.app.openapi()["paths"].get(request.scope["path"], ["get"])).upper()
    return JSONResponse({"detail": f"This route takes {allowed}."}, 405, {"Allow": allowed})


async def _refuse_invalid(request: Request, error: RequestValidationError) -> Response:
    """As FastAPI's own answer, less the echo of the input, which need not be valid JSON (NaN)."""
    detail = [
        {"loc": each["loc"], "msg": each["msg"].removeprefix("Value error, "), "type": each["type"]}
        for each in error.errors()[:MAX_PROBLEMS]
    ]
    if request.method == "PATCH" and "json" not in request.headers.get("content-type", "json"):
        detail[0]["msg"] = "Send the settings as JSON, with the header Content-Type: application/json"
    return Response(json.dumps({"detail": detail}), 422, media_type="application/json")
