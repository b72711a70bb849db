import httpx
import pytest

from gnomp_radar.settings import MAX_CORNERS, MAX_ZONES
from service.api.guard import MAX_BODY_BYTES
from testbed.running import Service
from tests.service import quick

TOKEN = "correct-horse-battery"


@pytest.fixture(scope="module")
def locked():
    flags = ("--allow-host", "Radar.example")
    with Service("serve", *flags, command=quick.COMMAND, env={"GNOMP_RADAR_TOKEN": TOKEN}) as service:
        yield service


@pytest.fixture(scope="module")
def stranger(locked):
    with httpx.Client(base_url=locked.url, trust_env=False, timeout=60) as client:
        yield client


def test_every_route_needs_the_token_but_the_probes_and_the_page(locked, stranger):
    routes = {*locked.get("/openapi.json")["paths"], "/docs", "/openapi.json"} - {"/healthz", "/readyz"}
    assert len(routes) > 10

    for route in routes:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": TOKEN}):
            answer = stranger.get(route, headers=headers)
            assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
            assert "Authorization" in answer.json()["detail"]
    assert stranger.patch("/v1/config", json={"bits": 1}).status_code == 401
    assert locked.get("/v1/config")["bits"] == 3
    assert all(stranger.get(route).is_success for route in ("/healthz", "/readyz", "/", "/static/main.js"))


def test_the_token_shows_nowhere_and_refusals_do_not_flood_the_log(locked, stranger):
    for _ in range(50):
        stranger.get("/v1/targets", params={"token": TOKEN}, headers={"Authorization": f"Basic {TOKEN}"})
    locked.logged("Refused a request")

    shown = [
        locked.log,
        *(locked.http.get(path).text for path in ("/v1/config", "/metrics", "/openapi.json")),
    ]
    assert not any(TOKEN in text for text in shown)
    assert locked.metric("gnomp_radar_refusals_total", reason="token") >= 50
    assert locked.log.count("Refused a request") < 25


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1234", 200),
        ("[::1]:1234", 200),
        ("radar.example", 200),
        ("other.example", 403),
        ("localhost.other.example", 403),
        ("127.0.0.1.other.example:80", 403),
    ],
)
def test_only_this_machines_names_are_answered(locked, host, status):
    assert locked.http.get("/v1/config", headers={"Host": host}).status_code == status


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_another_sites_page_can_neither_read_nor_change(service, origin):
    for method in ("GET", "PATCH", "OPTIONS"):
        answer = service.http.request(method, "/v1/config", json={"bits": 1}, headers={"Origin": origin})
        assert answer.status_code == 403
        assert "access-control-allow-origin" not in answer.headers

    assert service.get("/v1/config")["bits"] == 3
    assert service.http.patch("/v1/config", json={"bits": 1}, headers={"Origin": service.url}).is_success


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_past_the_limit_is_refused(service, declared):
    body = b" " * MAX_BODY_BYTES + b"{}"

    answer = service.http.patch(
        "/v1/config", content=body if declared else iter([body]), headers={"Content-Type": "application/json"}
    )

    assert answer.status_code == 413
    assert "limit" in answer.json()["detail"]


def test_the_largest_settings_fit_within_the_limit(service):
    zones = {f"{n:064}": [[-1 / 3, -1 / 7]] * MAX_CORNERS for n in range(MAX_ZONES)}

    assert service.http.patch("/v1/config", json={"zones": zones}).json()["zones"] == zones
