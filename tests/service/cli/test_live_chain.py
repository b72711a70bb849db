"""A real recording from the simulated card, through `capture` and `serve`, to /v1/detections."""

import itertools
import random
import re

import httpx
import pytest

from testbed.background import Background
from testbed.devices import bench
from testbed.running import START_PATIENCE_S, Service, wait_for

# By a windowed FFT of the 16-bit samples: the spans of range, velocity and azimuth of each object.
OBJECTS = {
    "the receding mover": ((2.93, 2.93), (0.56, 0.56), (7, 7)),
    "the approaching mover": ((2.88, 3.03), (-0.81, -0.48), (-15, -12)),
    "the reflector": ((5.21, 5.21), (0, 0), (2, 2)),
}
TOLERANCES = {"range_m": 0.08, "velocity_mps": 0.1, "azimuth_deg": 4}


@pytest.fixture
def two_movers(shared):
    """The simulated card that streams it, and the `capture` command for that."""
    folder = shared / "captures/two-movers"
    frame = (folder / "adc_data.bin").read_bytes()
    with bench(lambda: itertools.repeat(frame), period_s=0.1) as (card, radar):
        yield card, ["capture", "--profile", folder / "profile.cfg", "--serial", radar.port, *card.options]


def missed(detections):
    def fits(detection, spans):
        limits = zip(TOLERANCES.items(), spans, strict=True)
        return all(low - slack <= detection[key] <= high + slack for (key, slack), (low, high) in limits)

    return [name for name, spans in OBJECTS.items() if not any(fits(each, spans) for each in detections)]


def test_a_real_recording_gives_its_detections_with_and_without_packet_loss(two_movers):
    card, command = two_movers
    with Service() as service, Background(*command, "--to", service.ingest) as capture:
        whole = service.until("/v1/result", lambda body: body.get("complete"))
        assert missed(whole["detections"]) == []

        chance = random.Random(1)
        card.lose = lambda sequence: chance.random() < 0.01
        holed = service.until("/v1/result", lambda body: not body["complete"])
        assert missed(holed["detections"]) == []
        later = service.until("/v1/detections", lambda body: body["frame"] > holed["frame"])
        assert missed(later["detections"]) == []

        card.lose = lambda sequence: False  # a lost last packet would be awaited for 3 s
        assert capture.stop() == 0
        assert service.sensor("default")["failed"] == 0


def test_one_command_leads_from_the_board_to_detections(two_movers):
    with (
        Background(*two_movers[1], GNOMP_RADAR_HTTP="127.0.0.1:0", GNOMP_RADAR_WORKERS="1") as capture,
        httpx.Client(trust_env=False, verify=False, timeout=60) as http,
    ):
        capture.wait_for_log("Ready", START_PATIENCE_S)
        url = re.search(r"Open (\S+)", capture.log)[1].rstrip("/") + "/v1/detections"
        assert missed(wait_for(lambda: http.get(url).json()["detections"])) == []
        assert capture.stop() == 0
        assert "Stopped." in capture.log  # the service went with it
