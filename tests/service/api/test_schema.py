"""Schemathesis makes requests from the OpenAPI schema and checks each answer against it."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis.specs.openapi.checks import positive_data_acceptance

from tests.service import quick

ROUTES = ["targets", "detections", "ranges", "lines", "result", "spectrum", "heatmap", "config", "sensors"]
OPERATIONS = [
    *(("GET", f"/v1/{route}") for route in ("events", "history", "counts")),
    *(("GET", f"/v1/{route}") for route in ROUTES),  # /v1/stream never ends, and has tests of its own
    *(("GET", path) for path in ("/healthz", "/readyz", "/metrics")),
    ("PATCH", "/v1/config"),
]


@pytest.fixture(scope="module")
def schema(shared_service):
    quick.play(shared_service, [quick.frame(number, "schema") for number in range(6)])
    return schemathesis.openapi.from_url(f"{shared_service.url}/openapi.json")


def test_no_route_is_left_out(service):
    paths = service.get("/openapi.json")["paths"]

    assert {(m.upper(), path) for path in paths for m in paths[path]} == {*OPERATIONS, ("GET", "/v1/stream")}


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_answers_follow_the_schema(schema, service, method, path):
    operation = schema[path][method]
    cases = operation.as_strategy()
    if method == "PATCH":
        cases |= operation.as_strategy(generation_mode=schemathesis.GenerationMode.NEGATIVE)

    @given(case=cases)
    @settings(
        max_examples=60 if method == "PATCH" else 5,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    def check(case):
        # A schema can say neither which sensors exist nor that the gate's ends must be in order.
        case.call_and_validate(excluded_checks=[positive_data_acceptance])

    check()
    if operation.query:
        operation.Case(query={"sensor": "schema"}).call_and_validate()
