"""`serve` as an operator meets it: started as a command, fed over ZeroMQ, ended by a signal."""

import json
import signal
import subprocess

import psutil
import pytest
import zmq

from radar_io import wire
from radar_io.layout import encode_frame
from radar_io.recordings import open_recording
from radar_io.sender import Sender
from testbed.running import Service, environment, wait_for
from tests.service import quick


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    profile = tmp_path_factory.mktemp("serve") / "profile.json"
    profile.write_text(quick.SMALL.model_dump_json())
    flags = ("--profile", profile, "--publish", "tcp://127.0.0.1:0", "--frame-timeout-s", 2)
    with Service("serve", *flags, command=quick.COMMAND, workers=2) as service:
        yield service


@pytest.fixture
def push(service):
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger = 0
        socket.connect(service.ingest)
        yield socket


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_message_of_one_part_is_read_with_the_profile_and_stamped(service, push):
    for _ in range(2):
        push.send(encode_frame(quick.frame().data, quick.SMALL))

    body = service.until("/v1/ranges", lambda body: body["frame"] == 1, sensor="default")

    assert body["time"] > psutil.Process(service.process.pid).create_time()


def test_garbage_is_counted_logged_sparingly_and_harms_nothing(service, push):
    name, header, body = wire.encode(quick.frame(0, "noisy"))
    garbage = [
        [b"x"],
        [name, header],
        [name, b"[" * 999, body],
        [name, header, body[1:]],
        [b"\xff", header, body],
    ]
    for parts in [*garbage * 40, [name, header, body]]:
        push.send_multipart(parts)

    assert service.sensor("noisy", lambda status: status["processed"])["received"] == 1
    assert service.metric("gnomp_radar_refusals_total", reason="bad_message") == 200
    service.logged("Refused a message from 'noisy'. The header nests deeper")
    assert service.log.count("Refused a message") < 25


def test_an_oversized_message_is_cut_off_before_it_is_held(service, push):
    refused = service.metric("gnomp_radar_refusals_total", reason="bad_message")
    with push.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        push.send(bytes(wire.MAX_MESSAGE_BYTES + 1), copy=False)
        assert monitor.poll(60_000)
        push.disable_monitor()

    service.logged("over the limit of 64 MiB")
    assert wait_for(lambda: service.metric("gnomp_radar_disconnects_total"))
    assert service.metric("gnomp_radar_refusals_total", reason="bad_message") == refused  # never decoded


def test_a_sender_that_leaves_gets_one_plain_line():
    with Service(command=quick.COMMAND) as service:
        with Sender(service.ingest, lossless=True) as sender:
            sender.send(quick.frame())
        service.logged("A sender has left")
    assert [line.endswith("A sender has left.") for line in service.log.splitlines() if "sender" in line] == [
        True
    ]


def test_a_flood_is_accounted_for_and_ends_on_its_newest_frame(service):
    with Sender(service.ingest, lossless=True) as sender:
        for number in range(500):
            sender.send(quick.frame(number, "flood", takes_ms=50))

    status = service.sensor("flood", lambda status: (status["received"], status["in_flight"]) == (500, 0))

    assert status["processed"] + status["dropped"] + status["failed"] == 500
    assert service.metric("gnomp_radar_frames_dropped_total", sensor="flood") == status["dropped"] > 0
    assert service.get("/v1/ranges", sensor="flood")["frame"] == 499


@pytest.mark.parametrize("fault", [quick.DIE, quick.HANG])
def test_a_worker_that_dies_or_hangs_costs_one_frame_and_is_replaced(service, fault):
    name, main = f"fault {fault}", psutil.Process(service.process.pid)
    before = set(main.children())

    quick.play(service, [quick.frame(0, name, do=fault), quick.frame(1, name)])
    wait_for(lambda: set(main.children()) - before and service.metric("gnomp_radar_worker_slots") == 2)

    status = service.sensor(name)
    assert (status["failed"], status["processed"]) == (1, 1)
    assert len(before & set(main.children())) == 1


def test_results_are_published_under_the_sensors_name(service):
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.subscribe("published")
        socket.connect(service.logged(r"Publishing results at (\S+)")[1])
        # A subscription takes a moment to arrive.
        wait_for(lambda: quick.play(service, [quick.frame(4, "published")]) or socket.poll(50))
        name, result = socket.recv_multipart()

    assert (name, json.loads(result)["frame"]) == (b"published", 4)


def test_a_port_in_use_is_one_plain_error(service):
    command = [*quick.COMMAND, "serve", "--workers", "1", "--http", "127.0.0.1:0", "--ingest", service.ingest]

    second = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=60)

    assert second.returncode == 1
    (message,) = second.stderr.splitlines()
    assert message.endswith(
        f"{service.ingest}: Address already in use. Choose another address with --ingest."
    )


def test_sigterm_closes_the_recording_keeps_the_settings_and_leaves_no_process(tmp_path):
    flags = ("--record", tmp_path / "run.mcap", "--overwrite", "--state-dir", tmp_path / "state")
    with Service("serve", *flags, "--log-format", "json", command=quick.COMMAND) as service:
        service.http.patch("/v1/config", json={"bits": 1})
        quick.play(service, map(quick.frame, range(3)))
        with Sender(service.ingest, lossless=True) as sender:
            sender.send(quick.frame(3, do=quick.HANG))
        service.sensor("default", lambda status: status["in_flight"])
        workers = psutil.Process(service.process.pid).children()

        with service.http.stream("GET", "/v1/stream"):
            assert service.stop(signal.SIGTERM) == 0

        assert workers
        assert all(map(gone, workers))
        assert {json.loads(line)["level"] for line in service.log.splitlines()} == {"info"}
        assert (tmp_path / "run.mcap").read_bytes().endswith(b"\x89MCAP0\r\n")
        assert [frame.number for frame in open_recording(tmp_path / "run.mcap")] == [0, 1, 2, 3]
        assert service.start().get("/v1/config")["bits"] == 1


def test_while_its_workers_start_it_is_alive_and_not_ready_and_ctrl_c_works(tmp_path):
    env = {"QUICK_GO": str(tmp_path / "never")}
    with Service(command=quick.COMMAND, env=env, ready=False) as service:
        workers = wait_for(psutil.Process(service.process.pid).children)

        assert [service.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        assert service.stop(signal.SIGINT) == 0
        assert all(map(gone, workers))
        assert "Traceback" not in service.log


def test_a_busy_worker_does_not_outlive_a_service_that_is_killed():
    with Service(command=quick.COMMAND) as service, Sender(service.ingest, lossless=True) as sender:
        sender.send(quick.frame(do=quick.HANG))
        service.sensor("default")
        (worker,) = psutil.Process(service.process.pid).children()

        service.stop(signal.SIGKILL)

        assert wait_for(lambda: gone(worker))
