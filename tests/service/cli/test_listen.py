"""`listen` and `doctor` on pseudo-terminals that stand for a board's two ports."""

import random
import subprocess
import termios
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

from radar_io.configs import cfg_commands, load_profile
from radar_io.design import Wish, design_cfg
from radar_io.live._data_port import DataPort
from radar_io.recordings import open_recording
from testbed.background import Background
from testbed.devices import bench
from testbed.running import COMMAND, PATIENCE_S, Service, environment, wait_for
from tests.radar_io.demo_packets import Port, packet, walk
from tests.service import quick
from tests.service.page.sensors import sending


@pytest.fixture
def cfg(tmp_path):
    (tmp_path / "radar.cfg").write_text(design_cfg("xwr1843", Wish(10, 0.1, 3), points=True))
    return tmp_path / "radar.cfg"


@pytest.fixture
def port(tmp_path):
    with Port(tmp_path / "data") as port:
        yield port


def test_every_packet_reaches_the_service_or_is_counted(port, cfg, tmp_path):
    packets, rng = walk(60), random.Random(0)
    packets[20] = packets[20][:50] + packets[20][57:]
    del packets[30]

    def write(data):
        while data:
            port.write(data[: (size := rng.choice([1, 7, 90, 1500]))])
            data = data[size:]

    with (
        Service("serve", "--record", tmp_path / "run.mcap", command=quick.COMMAND) as service,
        sending(service, "card"),
        Background(
            "listen", port.path, "--profile", cfg, "--to", service.ingest, "--sensor", "usb"
        ) as listen,
    ):
        listen.wait_for_log("Listening")
        write(b"noise" + b"".join(packets[:40]) + packets[40][:99])
        service.sensor("usb", lambda status: status["received"] == 39)
        port.pull()
        listen.wait_for_log("is gone")
        port.plug_in()
        listen.wait_for_log("is back")
        write(b"".join(packets[41:]))
        status = service.sensor("usb", lambda status: status["processed"] == 57)
        assert (status["skipped"], status["dropped"], status["failed"]) == (3, 0, 0)
        result = service.get("/v1/result", sensor="usb")
        assert (result["bits"], result["noise_var"], result["ranges"]) == (None, None, [])
        assert service.get("/v1/heatmap", sensor="usb")["power_db"] == []
        assert service.until("/v1/result", lambda body: body["frame"], sensor="card")["bits"] == 3
        (track,) = service.until("/v1/history", lambda body: body["tracks"], sensor="usb")["tracks"][-1:]
        assert track["path"][-1]["x_m"] == pytest.approx(0.5, abs=0.2)
        assert listen.stop() == 0
        assert (
            "57 packets with 342 points; damaged packets: 2; frames missing by their numbers: 3" in listen.log
        )
    assert open_recording(tmp_path / "run.mcap").frames_by_sensor()["usb"] == 57


def test_it_starts_the_board_again_after_the_cable_and_stops_it_at_the_end(port, cfg):
    with (
        bench(sdk="03.05.00.04") as (_, radar),
        Background(
            "listen", port.path, "--profile", cfg, "--serial", radar.port, GNOMP_RADAR_HTTP="127.0.0.1:0"
        ) as listen,
    ):
        listen.wait_for_log("Listening to")
        assert radar.running
        port.write(walk(1)[0])
        listen.wait_for_log("Receiving from the sensor 'default'")
        port.pull()
        listen.wait_for_log("is gone")
        radar.reboot()
        port.plug_in()
        listen.wait_for_log("is back")
        wait_for(lambda: radar.running)
        assert listen.stop() == 0
        assert not radar.running


def test_it_ends_cleanly_while_the_cable_is_out(port, cfg):
    with (
        bench(sdk="03.05.00.04") as (_, radar),
        Background(
            "listen", port.path, "--profile", cfg, "--serial", radar.port, "--to", "tcp://127.0.0.1:9"
        ) as listen,
    ):
        listen.wait_for_log("Listening to")
        port.pull()
        listen.wait_for_log("is gone")
        assert listen.stop() == 0
        assert "Traceback" not in listen.log
        port.plug_in()


def test_a_stray_byte_does_not_keep_a_silent_board_from_being_set_up_again(port, cfg, monkeypatch):
    monkeypatch.setattr("radar_io.live._data_port.RESTART_S", 0.3)
    stop = threading.Event()
    with (
        bench(sdk="03.05.00.04") as (_, radar),
        DataPort(str(port.path), load_profile(cfg), serial=radar.port, commands=cfg_commands(cfg)) as board,
        ThreadPoolExecutor() as pool,
    ):
        port.write(b"\0")
        running = pool.submit(board.run, print, stop)
        try:
            wait_for(lambda: radar.running)
            radar.reboot()
            wait_for(lambda: radar.running)
        finally:
            stop.set()
        running.result()


def test_it_fails_when_its_own_service_ends(port, cfg):
    with Background("listen", port.path, "--profile", cfg, GNOMP_RADAR_HTTP="127.0.0.1:0") as listen:
        listen.wait_for_log("Listening to")
        (service,) = psutil.Process(listen.process.pid).children()
        service.terminate()
        listen.wait_for_log("The service has stopped")
        assert listen.process.wait(PATIENCE_S) == 1


def test_another_labs_packets_are_named(port, cfg):
    with Background("listen", port.path, "--profile", cfg, "--to", "tcp://127.0.0.1:9") as listen:
        listen.wait_for_log("Listening")
        port.write(packet(1, [(6, bytes(128)), (2, bytes(64))], 99, sdk=2))
        listen.wait_for_log("another lab")


@contextmanager
def streaming(port, speed):
    """At any other speed of the terminal, the bytes come out wrong."""
    stop = threading.Event()

    def run():
        for data in walk(600):
            if stop.wait(0.1):
                return
            port.write(data if termios.tcgetattr(port)[4] == speed else data[::-3])
            termios.tcdrain(port)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        termios.tcflush(port, termios.TCIFLUSH)
        thread.join()


def doctor(*arguments):
    command = [*COMMAND, "doctor", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment()).stdout


def test_doctor_tells_a_sound_board_from_swapped_ports(port, cfg):
    with bench(sdk="03.05.00.04") as (_, radar), streaming(port, termios.B921600):
        sound = doctor(port.path, "--serial", radar.port, "--profile", cfg)
        swapped = doctor(radar.port, "--serial", port.path)
    assert "sends points, as an xWR1843 with SDK 3.5" in sound
    assert "No problem found" in sound
    assert swapped.count("the ports are swapped") == 2


def test_doctor_finds_the_baud_rate(port):
    with streaming(port, termios.B460800):
        assert "Give --baud 460800" in doctor(port.path)
