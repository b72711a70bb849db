"""`Sender` and `Client` against the real service."""

import socket
import subprocess
import sys
import time
from datetime import UTC, datetime

import numpy as np
import pytest

import gnomp_radar as gr
from testbed.running import Service, environment
from tests.service import quick

pytestmark = pytest.mark.usefixtures("walker")


def test_what_is_sent_comes_back_as_the_library_would_find_it(served):
    client, recording = gr.Client(served.url), gr.open("walker.bin", "walker.profile.json")
    settings = {"bits": 2, "zones": {"door": np.array([(0, 3.3), (2, 3.3), (2, 5), (0, 5)])}}
    assert client.configure(**settings) == client.configure() == served.get("/v1/config")
    stream, results = client.results(), []
    with gr.Sender(served.ingest, sensor="Tür 1", lossless=True) as sender:
        for frame in recording:
            sender.send(frame)
            results.append(next(stream))
        targets = client.targets("Tür 1")
    stream.close()

    expected = list(gr.process(recording, **settings))
    assert [(each.detections, each.targets) for each in results] == [
        (each.detections, each.targets) for each in expected
    ]
    assert targets == expected[-1].targets != []
    with pytest.raises(gr.InputError, match="closed"):
        sender.send(frame)


def test_frames_without_numbers_are_counted_and_stamped_and_their_events_are_stored(served):
    client, recording = gr.Client(served.url), gr.open("walker.bin", "walker.profile.json")
    start, stream = time.time(), client.results()
    results = (result for result in stream if result.sensor == "made")
    with gr.Sender(served.ingest, "made", lossless=True) as sender:
        sent = []
        for frame in recording:
            sender.send(gr.make_frame(gr.samples(frame), frame.profile))
            sent.append(next(results))
    stream.close()

    assert [result.frame for result in sent] == list(range(25))
    assert start <= sent[0].time <= time.time()
    appeared = next(event for result in sent for event in result.events)
    served.until("/v1/events", lambda page: page["events"], sensor="made")
    assert client.events(datetime.fromtimestamp(start, UTC), sensor="made")[0] == appeared
    assert client.events(until=start, sensor="made") == []


def test_a_script_that_never_closes_its_sender_still_delivers(served):
    script = f"""
import gnomp_radar as gr
frame = gr.open("walker.bin", "walker.profile.json")[0]
gr.Sender({served.ingest!r}, sensor="dropped at once").send(frame)
kept = gr.Sender({served.ingest!r}, sensor="kept to the end")
kept.send(frame)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True, env=environment(), timeout=60)
    for name in "dropped at once", "kept to the end":
        assert served.sensor(name)["received"] == 1


def test_refusals_carry_the_services_words(served):
    client = gr.Client(served.url)
    with pytest.raises(gr.InputError, match=r"422.*bits"):
        client.configure(bits=12)
    with pytest.raises(gr.InputError, match="No sensor is named 'absent'"):
        client.targets("absent")
    with pytest.raises(gr.InputError, match="HTTP address"):
        gr.Client(served.ingest)


def test_the_token_is_sent_and_the_stream_ends_with_the_service():
    token = "a-token-of-some-length"
    with Service(command=quick.COMMAND, env={"GNOMP_RADAR_TOKEN": token}) as service:
        with pytest.raises(gr.InputError, match="401"):
            gr.Client(service.url, token="").targets()
        stream = gr.Client(service.url, token=token).results()
    assert list(stream) == []


def test_an_absent_service_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=r"127\.0\.0\.1.*gnomp-radar serve"):
            gr.Client(f"127.0.0.1:{unused.getsockname()[1]}").targets()
