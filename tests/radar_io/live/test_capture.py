"""The card and the radar under `Capture`, both simulated."""

import itertools
import logging
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from radar_io.configs import cfg_commands, load_profile
from radar_io.errors import InputError
from radar_io.live import capture as capture_module
from radar_io.live import card as card_module
from radar_io.live import receiver, uart
from radar_io.live.capture import Capture
from radar_io.profile import REFERENCE
from testbed.devices import CFG, Card, bench, noise, two_lanes, wait_until, write_cfg

PROFILE = REFERENCE.replace(samples=48, loops=8, frame_period_s=0.01)  # the shape of CFG
TRUTH = noise(PROFILE, 5)
FRAMES = [two_lanes(frame) for frame in TRUTH]


def endless():
    return itertools.cycle(FRAMES)


@pytest.fixture
def cfg(tmp_path):
    return write_cfg(tmp_path)


@pytest.fixture(autouse=True)
def _talkative_and_brisk(caplog, monkeypatch):
    monkeypatch.setattr(receiver, "IDLE_S", 0.01)
    caplog.set_level(logging.INFO, "radar_io")


def open_capture(cfg, card, radar, frames):
    serial = radar and radar.port
    return Capture(load_profile(cfg), card.link, frames.append, serial=serial, commands=cfg_commands(cfg))


@contextmanager
def capturing(cfg, card, radar=None):
    """The frames as they come, and the counts."""
    frames, stop = [], threading.Event()
    with open_capture(cfg, card, radar, frames) as capture, ThreadPoolExecutor(1) as thread:
        capture.set_up()
        running = thread.submit(capture.run, stop)
        try:
            wait_until(lambda: card.recording)
            yield frames, capture.counts
        finally:
            stop.set()
            running.result()


def failure(cfg, card, radar=None):
    stop = threading.Event()
    stop.set()
    with pytest.raises(InputError) as caught, open_capture(cfg, card, radar, []) as capture:  # noqa: PT012
        capture.set_up()
        capture.run(stop)
    return str(caught.value)


def assert_true_frames(frames):
    assert frames
    assert all(frame.complete and any(np.array_equal(frame.data, true) for true in TRUTH) for frame in frames)


def test_devices_get_the_documented_bytes_in_the_documented_order(cfg):
    with bench(lambda: FRAMES) as (card, radar), capturing(cfg, card, radar) as (frames, _):
        wait_until(lambda: len(frames) == 5)
    np.testing.assert_array_equal([frame.data for frame in frames], TRUTH)
    assert (
        [event for event, _ in itertools.groupby(card.events)]
        == [  # a slow reply repeats a request
            "5a a5 09 00 00 00 aa ee",
            "5a a5 06 00 00 00 aa ee",
            "5a a5 02 00 00 00 aa ee",
            "5a a5 01 00 00 00 aa ee",
            "5a a5 03 00 06 00 01 02 01 02 03 1e aa ee",
            "5a a5 09 00 00 00 aa ee",
            "5a a5 0b 00 06 00 be 05 35 0c 00 00 aa ee",
            *CFG.splitlines()[1:-1],
            "5a a5 05 00 00 00 aa ee",
            "sensorStart",
            "sensorStop",
            "5a a5 06 00 00 00 aa ee",
        ]
    )


def test_the_card_is_set_for_the_lanes_width_and_rate_of_the_profile():
    fast = REFERENCE.replace(frame_period_s=0.008).with_layout(lanes=4, adc_bits=12)  # 66 MB/s
    with Card() as card, Capture(fast, card.link, print) as capture:
        capture.set_up()
    assert "5a a5 03 00 06 00 01 01 01 02 01 1e aa ee" in card.events
    assert "5a a5 0b 00 06 00 be 05 71 02 00 00 aa ee" in card.events


def test_data_that_comes_the_instant_the_card_starts_is_kept(tmp_path, caplog):
    cfg = write_cfg(tmp_path, "0 10 1 0", "0 250 1 0")  # "at once" is within a frame period
    with Card() as card:
        card.on_start = lambda: card.feed(b"".join(FRAMES))
        with capturing(cfg, card) as (frames, _):
            wait_until(lambda: len(frames) == 5)
    np.testing.assert_array_equal([frame.data for frame in frames], TRUTH)
    assert "If the radar ran before the card started" in caplog.text


def test_stopping_waits_for_the_tail_that_comes_two_seconds_late(cfg):
    with bench(lambda: FRAMES[:3]) as (card, radar):
        card.tail_s = 2.0
        with capturing(cfg, card, radar) as (frames, _):
            wait_until(lambda: radar.sent == 3)
        assert not card.recording
        assert not radar.running
    np.testing.assert_array_equal([frame.data for frame in frames], TRUTH[:3])


def test_every_frame_of_a_steady_run_comes_and_its_rate_is_reported(cfg):
    with (
        bench(lambda: FRAMES * 20, period_s=0.004) as (card, radar),
        capturing(cfg, card, radar) as (frames, counts),
    ):
        wait_until(lambda: len(frames) == 100)
    assert [frame.number for frame in frames] == list(range(100))
    assert str(counts).startswith(
        f"100 frames at {99 / (frames[-1].time - frames[0].time):.1f} a second, 0 of"
    )


def test_an_earlier_run_is_ended_and_none_of_it_is_taken(cfg):
    with bench(lambda: itertools.repeat(b"\7" * 5000)) as (card, radar):
        card.recording = True
        radar.start()
        radar.frames = lambda: FRAMES
        with capturing(cfg, card, radar) as (frames, _):
            wait_until(lambda: len(frames) == 5)
    np.testing.assert_array_equal([frame.data for frame in frames], TRUTH)


def test_without_the_serial_port_a_running_stream_is_joined_not_restarted(tmp_path):
    slow_cfg = write_cfg(tmp_path, "0 10 1 0", "0 2000 1 0")  # makes it listen long, even on a busy machine
    with bench(endless) as (card, radar):
        card.recording = True
        radar.start()
        wait_until(lambda: radar.sent > 2)
        with capturing(slow_cfg, card) as (frames, _):
            wait_until(lambda: len(frames) > 3)
    assert_true_frames(frames)
    assert frames[0].number > 2
    assert set(card.codes) == {0x09, 0x06}


@pytest.mark.parametrize("fault", ["card loses power", "radar reboots", "card overflows"])
def test_the_stream_comes_back_by_itself(cfg, monkeypatch, fault):
    with bench(endless) as (card, radar), capturing(cfg, card, radar) as (frames, counts):
        wait_until(lambda: len(frames) > 2)
        {
            "card loses power": card.power_cycle,
            "radar reboots": radar.reboot,
            "card overflows": lambda: (card.feed(b"\7" * 104), card.report(0x0080)),
        }[fault]()
        if fault != "card overflows":
            monkeypatch.setattr(capture_module, "RESTART_S", 0.1)
        wait_until(lambda: radar.lines.count("sensorStart") > 1)
        monkeypatch.undo()
        wait_until(lambda: counts.restarts)
        before = len(frames) + 1
        wait_until(lambda: len(frames) > before + 2)
    assert_true_frames(frames[before:])
    assert all(earlier.number < later.number for earlier, later in itertools.pairwise(frames))


def test_a_run_of_fixed_length_ends_idle_and_is_not_restarted(tmp_path, monkeypatch, caplog):
    cfg = write_cfg(tmp_path, "frameCfg 0 1 8 0", "frameCfg 0 1 8 3")
    with bench(lambda: FRAMES[:3]) as (card, radar), capturing(cfg, card, radar) as (frames, _):
        wait_until(lambda: len(frames) == 3)
        monkeypatch.setattr(capture_module, "RESTART_S", 0.0)
        monkeypatch.setattr(capture_module, "ENDED_S", 0.2)
        wait_until(lambda: "has ended the run" in caplog.text)
    assert radar.lines.count("sensorStart") == 1


def test_no_packets_give_advice_and_valid_statistics(cfg, monkeypatch, caplog):
    monkeypatch.setattr(capture_module, "ENDED_S", 0.1)
    with bench() as (card, radar), capturing(cfg, card, radar) as (_, counts):
        wait_until(lambda: "gnomp-radar doctor" in caplog.text)
    assert f"No data has reached 127.0.0.1, UDP port {card.link.data_port}" in caplog.text
    assert str(counts) == "0 frames, 0 of them incomplete; 0 packets, about 0 lost"


def test_a_silent_card_is_asked_a_few_times_and_then_named(cfg, monkeypatch):
    monkeypatch.setattr(card_module, "REPLY_S", 0.01)
    with Card() as card:
        card.silent = True
        message = failure(cfg, card)
        wait_until(lambda: len(card.codes) >= card_module.ATTEMPTS)
    assert f"127.0.0.1, UDP port {card.link.card_port}, does not answer" in message
    assert card.codes == [0x09] * card_module.ATTEMPTS


def test_our_own_request_is_not_taken_for_the_cards_reply(cfg, monkeypatch):
    monkeypatch.setattr(card_module, "REPLY_S", 0.01)
    with Card() as card:
        card.link = replace(card.link, card_port=card.link.control_port)
        assert "does not answer" in failure(cfg, card)


def test_a_card_that_is_deaf_for_a_moment_is_asked_again(cfg):
    with bench(lambda: FRAMES) as (card, radar):
        card.deaf_after_mode, card.refused = 1, {0x06}
        with capturing(cfg, card, radar) as (frames, _):
            wait_until(lambda: len(frames) == 5)
    assert card.codes.count(0x09) >= 3


def test_a_card_that_refuses_its_mode_is_reported(cfg):
    with Card() as card:
        card.refused = {0x03}
        assert re.search("refused 'set mode'.*SW2.5", failure(cfg, card))


def test_a_refused_start_shows_the_radars_reply_and_stops_the_card(shared):
    with bench(sdk="03.05.00.04") as (card, radar):
        message = failure(shared / "configs/1642_sdk3.3_lvds.cfg", card, radar)
    assert "Full configuration must be provided" in message
    assert "calibData 0 0 0" in message
    assert card.codes[-1] == 0x06


def test_streaming_switched_off_is_a_warning(shared, caplog):
    with Card() as card, open_capture(shared / "configs/1642_sdk3.5_profile_2d.cfg", card, None, []):
        assert re.search("streaming off.*lvdsStreamCfg -1 0 1 0", caplog.text)


def test_junk_before_the_first_command_is_survived(cfg):
    with bench() as (card, radar), open_capture(cfg, card, radar, []) as capture:
        radar.junk = b"\xff\xfe\x80"
        capture.set_up()
    assert radar.lines[:3] == ["sensorStop", "sensorStop", "flushCfg"]


@pytest.mark.parametrize(
    "reply",
    [
        "Error: Invalid usage of the CLI command\nError -1",
        "'adcbufCfg' is not recognized as a CLI command",
        "Ignored: This command is not allowed after sensor has started\nDone",
    ],
)
def test_a_refused_command_is_named_by_its_line(cfg, reply):
    with bench() as (card, radar):
        radar.replies[b"adcbufCfg"] = reply.encode() + b"\n\rmmwDemo:/>"
        message = failure(cfg, card, radar)
    assert "line 7 of the .cfg, `adcbufCfg -1 0 0 1 1`" in message
    assert reply.replace("\n", " ") in message
    assert "sensorStart" not in radar.lines


@pytest.mark.parametrize("prompt", [b"", b"\rmmwDemo:/>"])
def test_a_calibration_line_without_done_is_no_success(cfg, monkeypatch, prompt):
    monkeypatch.setattr(uart, "START_S", 0.3)
    with bench() as (card, radar):
        radar.replies[b"sensorStart"] = b"Debug: Init Calibration Status = 0x7fe\n" + prompt
        assert re.search("did not complete `sensorStart`.*768 KiB", failure(cfg, card, radar))


def test_halted_firmware_is_reset_through_the_card(cfg, monkeypatch):
    monkeypatch.setattr(uart, "REPLY_S", 0.05)
    with bench() as (card, radar), open_capture(cfg, card, radar, []) as capture:
        radar.halted = True
        card.on_radar_reset = lambda: (monkeypatch.undo(), radar.reboot())
        capture.set_up()
    assert 0x02 in card.codes
    assert radar.lines[-1] == "lvdsStreamCfg -1 0 1 0"


def test_what_follows_sensor_start_in_a_cfg_is_not_sent(shared):
    cfg = shared / "configs/1642_lvds_stream_firmware.cfg"
    with bench() as (card, radar), open_capture(cfg, card, radar, []) as capture:
        radar.replies[b"sensorStop"] = b"Error -1\n\rLVDS Stream:/>"
        capture.set_up()
    assert radar.lines[-1] == "setProfileCfg enable ADC enable"


@pytest.mark.parametrize(
    ("stream", "sign"),
    [
        (np.tile(np.array([5, -7, -1, -1], "<i2"), 4000).tobytes(), "four-lane mode"),
        ((bytes.fromhex("dc0adc0ada0cda0c") + FRAMES[0][:824]) * 40, "HSI headers"),
    ],
    ids=["lanes", "headers"],
)
def test_a_stream_of_another_layout_is_a_warning(cfg, caplog, stream, sign):
    with bench(lambda: [stream[: len(FRAMES[0])]]) as (card, radar), capturing(cfg, card, radar):
        wait_until(lambda: sign in caplog.text)


def test_a_second_run_with_other_channels_does_not_halt_the_firmware(tmp_path):
    with bench(lambda: FRAMES) as (card, radar):
        for channels in ("15 3 0", "15 7 0"):
            with capturing(write_cfg(tmp_path, "15 3 0", channels), card, radar) as (frames, _):
                wait_until(lambda: len(frames) == 5)
        assert not radar.halted


def test_a_halt_at_the_start_is_reported_in_the_firmwares_words(cfg):
    with bench() as (card, radar):
        radar.replies[b"sensorStart"] = b"Exception: ./mss/mss_main.c, line 763.\n"
        assert 'halted with "Exception: ./mss/mss_main.c, line 763."' in failure(cfg, card, radar)


def test_a_halt_in_mid_run_is_reported_and_the_radar_restarted(cfg, caplog):
    with bench(endless) as (card, radar), capturing(cfg, card, radar) as (frames, counts):
        wait_until(lambda: len(frames) > 2)
        radar.halt()
        wait_until(lambda: counts.restarts)
    assert "Exception: ./mss/mss_main.c, line 2305." in caplog.text


def test_a_chirp_threshold_is_refused_only_where_it_would_halt_the_firmware(tmp_path):
    cfg = write_cfg(tmp_path, "-1 0 0 1 1", "-1 0 0 1 0")
    with bench(sdk="03.05.00.04") as (card, radar):
        assert re.search("threshold.*comes to 8.*adcbufCfg 1", failure(cfg, card, radar))
        assert radar.lines == ["version"]
    with bench(sdk="02.01.00.04") as (card, radar), capturing(cfg, card, radar):
        wait_until(lambda: radar.running)


def test_real_samples_arrive_as_the_analytic_signal(tmp_path):
    cfg = write_cfg(tmp_path, "adcCfg 2 1\nadcbufCfg -1 0", "adcCfg 2 0\nadcbufCfg -1 1")
    tone = 1000 * np.exp(2j * np.pi * 7 * np.arange(48) / 48) * np.ones((8, 2, 4, 1))
    words = np.rint(tone.real).astype("<i2").tobytes()
    with bench(lambda: [words] * 3) as (card, radar), capturing(cfg, card, radar) as (frames, _):
        wait_until(lambda: len(frames) == 3)
    np.testing.assert_allclose(frames[2].data @ [1, 1j], tone, atol=2)


def test_sub_frames_arrive_each_with_its_own_profile(tmp_path):
    advanced = "dfeDataOutputMode 3\nadvFrameCfg 2 0 0 1 0\n"
    advanced += "subFrameCfg 0 0 0 2 8 10 0 1 1 10\nsubFrameCfg 1 0 0 1 4 5 0 1 1 5"
    cfg = write_cfg(tmp_path, "frameCfg 0 1 8 0 10 1 0", advanced)
    truth = [TRUTH[0], TRUTH[1, :4, :1], TRUTH[2], TRUTH[3, :4, :1]]
    with bench(lambda: map(two_lanes, truth)) as (card, radar), capturing(cfg, card, radar) as (frames, _):
        wait_until(lambda: len(frames) == 4)
    assert [frame.profile.tx_masks for frame in frames] == [(1, 2), (1,)] * 2
    for frame, true in zip(frames, truth, strict=True):
        np.testing.assert_array_equal(frame.data, true)
