import errno
import re
import socket
from contextlib import closing

import pytest
from typer.testing import CliRunner

from radar_io.errors import InputError
from radar_io.live import card as card_module
from radar_io.live import uart
from radar_io.live.checks import check_buffer
from radar_io.live.doctor import check_link_speed
from radar_io.profile import REFERENCE
from service.cli import app
from testbed.devices import bench, udp_socket, write_cfg


@pytest.fixture
def devices(monkeypatch):
    # What the system grants is not this project's to test.
    monkeypatch.setattr("radar_io.live.checks.buffer_bytes", lambda udp: 2**25)
    with bench() as pair:
        yield pair


def doctor(card, *options):
    """The output, and its problems by topic."""
    result = CliRunner().invoke(app, ["doctor", *card.options, *map(str, options)], catch_exceptions=False)
    problems = dict(re.findall(r"^PROBLEM +(.{16})(.*\n +\S.*)", result.output, re.MULTILINE))
    assert len(problems) == result.output.count("PROBLEM"), "a problem has no remedy"
    assert result.exit_code == bool(problems)
    return result.output, {topic.strip(): " ".join(text.split()) for topic, text in problems.items()}


def test_a_sound_set_up_passes_and_is_left_as_it_was(devices, tmp_path):
    card, radar = devices
    output, problems = doctor(card, "--profile", write_cfg(tmp_path), "--serial", radar.port)
    assert not problems
    assert "FPGA version 2.8" in output
    assert "xWR16xx with SDK 3.3" in output
    assert (set(card.codes), set(radar.lines)) == ({0x09, 0x0E}, {"version"})


def test_what_was_not_checked_is_not_called_ok(devices):
    assert re.findall("^skipped +(Profile|Serial)", doctor(devices[0])[0], re.MULTILINE) == [
        "Profile",
        "Serial",
    ]


@pytest.mark.parametrize(
    ("old", "new", "topic", "advice"),
    [
        ("-1 0 1 0\n", "-1 0 0 0\n", "Streaming", "Make it `lvdsStreamCfg -1 0 1 0`"),
        ("lvdsStreamCfg -1 0 1 0\n", "", "Streaming", "Add `lvdsStreamCfg -1 0 1 0`"),
        ("8 0 10 1", "8 0 0.1 1", "Data rate", "123 MB/s"),
        ("77 30 7 62", "77 2 7 3", "LVDS rate", "idle time"),
        (
            "48 2500 0 0 30",
            "48 2500 0 0 30\nprofileCfg 0 77 900 7 700 0 0 5 1 4096 6000 0 0 30",
            "Frame size",
            "768",
        ),
        ("adcCfg 2 1", "adcCfg 2 7", "Profile", "ADC format"),
        ("8 0 10 1", "8 0 2 1", "Duty cycle", "at most 50 %"),
    ],
)
def test_a_fault_in_the_cfg_is_found(devices, tmp_path, old, new, topic, advice):
    assert advice in doctor(devices[0], "--profile", write_cfg(tmp_path, old, new))[1][topic]


def test_a_cfg_without_calibration_data_is_a_problem_from_sdk_3_5(devices, tmp_path):
    card, radar = devices
    radar.sdk = "03.05.00.04"
    assert (
        "calibData" in doctor(card, "--profile", write_cfg(tmp_path), "--serial", radar.port)[1]["Firmware"]
    )


def test_a_chirp_threshold_that_halts_the_firmware_is_a_problem(devices, tmp_path):
    card, radar = devices
    cfg = write_cfg(tmp_path, "-1 0 0 1 1", "-1 0 0 1 0")
    assert "threshold" in doctor(card, "--profile", cfg, "--serial", radar.port)[1]["Firmware"]


def test_silent_devices_are_both_reported(devices, monkeypatch):
    monkeypatch.setattr(card_module, "REPLY_S", 0.01)
    monkeypatch.setattr(uart, "REPLY_S", 0.01)
    card, radar = devices
    card.silent = radar.halted = True
    problems = doctor(card, "--serial", radar.port)[1]
    assert re.search(f"127.0.0.1, UDP port {card.link.card_port}.*firewall", problems["Card"])
    assert re.search("said nothing.*two serial ports", problems["Serial port"])


def test_a_missing_or_busy_serial_port_is_reported(devices, tmp_path):
    card, radar = devices
    assert "USB cable" in doctor(card, "--serial", tmp_path / "ttyACM0")[1]["Serial port"]
    with closing(uart.Radar(radar.port)):
        assert "in use" in doctor(card, "--serial", radar.port)[1]["Serial port"]


def test_a_busy_data_port_is_reported(devices):
    with devices[0].link.bind_data():
        assert "another `capture`" in doctor(devices[0])[1]["Host address"]


def test_a_missing_host_address_comes_with_the_command_that_adds_it(devices, monkeypatch):
    class Elsewhere(socket.socket):
        def bind(self, address):
            if address[0] == "127.0.0.9":
                raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")
            super().bind(address)

    monkeypatch.setattr(socket, "socket", Elsewhere)
    assert "ip addr add 127.0.0.9/24" in doctor(devices[0], "--listen", "127.0.0.9")[1]["Host address"]
    assert devices[0].events == []


def test_a_small_receive_buffer_comes_with_the_command_that_raises_it():
    with udp_socket() as udp:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 100 * 1024)
        finding = check_buffer(udp, REFERENCE)
    assert "holds 100 KiB" in finding.found
    assert "sysctl -w net.core.rmem_max=" in finding.remedy


def test_a_slow_ethernet_port_is_a_problem():
    assert check_link_speed(1000, REFERENCE).remedy is None
    assert "makes 105" in check_link_speed(100, REFERENCE).found
    assert "gigabit" in check_link_speed(100, None).remedy


def test_a_malformed_card_address_is_refused(devices):
    with pytest.raises(InputError, match="HOST:PORT"):
        doctor(devices[0], "--card", "127.0.0.1:port")
