"""The `capture` command, on a simulated card and radar."""

import itertools
import signal

import numpy as np
import pytest
from typer.testing import CliRunner

from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.quantizing import quantize_frame
from radar_io.recordings import open_recording
from service.cli import app
from service.cli._sensor import until_signalled
from testbed.background import Background
from testbed.devices import bench, noise, two_lanes, write_cfg
from testbed.listener import Listener


def test_it_sends_codes_records_samples_and_stops_both_devices_on_sigterm(tmp_path):
    cfg, record = write_cfg(tmp_path), tmp_path / "run.mcap"
    truth = noise(load_profile(cfg), 4)
    options = ["--sensor", "gate", "--bits", "2", "--thresholds", "dither", "--record", record]
    with (
        bench(lambda: itertools.cycle(map(two_lanes, truth)), period_s=0.02) as (card, radar),
        Listener() as listener,
        Background(
            "capture",
            "--profile",
            cfg,
            "--to",
            listener.address,
            "--serial",
            radar.port,
            *card.options,
            *options,
        ) as capture,
    ):
        sent = listener.take(5)
        assert capture.stop(signal.SIGTERM) == 0
        assert (radar.running, card.recording) == (False, False)
        assert f"Captured {radar.sent} frames" in capture.log

    recorded = list(open_recording(record))
    assert [(frame.sensor, frame.number) for frame in recorded] == [("gate", n) for n in range(radar.sent)]
    np.testing.assert_array_equal([frame.data for frame in recorded], truth[np.arange(radar.sent) % 4])
    for frame in sent:
        expected = quantize_frame(recorded[frame.number], 2, "dither")
        np.testing.assert_array_equal(frame.data.values, expected.data.values)


def refusal(card, *options):
    arguments = ["capture", *card.options, *map(str, options)]
    with Listener() as listener, pytest.raises(InputError) as caught:
        CliRunner().invoke(app, [*arguments, "--to", listener.address], catch_exceptions=False)
    return str(caught.value)


def test_an_existing_recording_is_kept_and_nothing_is_started(tmp_path):
    (record := tmp_path / "run.mcap").write_text("precious")
    with bench() as (card, radar):
        options = ["--profile", write_cfg(tmp_path), "--serial", radar.port, "--record", record]
        assert "--overwrite" in refusal(card, *options)
    assert record.read_text() == "precious"
    assert 0x05 not in card.codes


def test_a_failed_start_leaves_no_empty_recording(tmp_path):
    with bench(sdk="03.05.00.04") as (card, radar):
        options = [
            "--profile",
            write_cfg(tmp_path),
            "--serial",
            radar.port,
            "--record",
            tmp_path / "run.mcap",
        ]
        assert "refused `sensorStart`" in refusal(card, *options)
    assert not (tmp_path / "run.mcap").exists()


def test_only_a_cfg_can_go_over_the_serial_port(tmp_path):
    (profile := tmp_path / "profile.json").write_text(load_profile(write_cfg(tmp_path)).model_dump_json())
    with bench() as (card, radar):
        assert "Only an SDK .cfg" in refusal(card, "--profile", profile, "--serial", radar.port)
    assert card.events == []


def test_two_runs_into_one_folder_are_both_kept(tmp_path):
    cfg, folder = write_cfg(tmp_path), tmp_path / "runs"
    folder.mkdir()
    truth = noise(load_profile(cfg), 3)
    for _ in range(2):
        with bench(lambda: map(two_lanes, truth)) as (card, radar), Listener() as listener:
            options = ["--to", listener.address, "--serial", radar.port, "--record", folder, "--keep", "1GB"]
            with Background("capture", "--profile", cfg, *options, *card.options) as capture:
                listener.take(3)
                assert capture.stop(signal.SIGTERM) == 0
    np.testing.assert_array_equal([frame.data for frame in open_recording(folder)], [*truth, *truth])


def test_it_warns_of_a_missing_folder_and_leaves_the_services_variables_alone(tmp_path):
    cfg, record = write_cfg(tmp_path), tmp_path / "runs"
    truth = noise(load_profile(cfg), 3)
    with bench(lambda: map(two_lanes, truth)) as (card, radar), Listener() as listener:
        options = ["--to", listener.address, "--serial", radar.port, "--record", record, *card.options]
        with Background("capture", "--profile", cfg, *options, GNOMP_RADAR_KEEP="1GB") as capture:
            capture.wait_for_log("give --record a folder that exists")


@pytest.mark.parametrize(
    ("stream", "options", "cause"),
    [("-1 0 1 0\n", ["--keep", "7d"], "folder"), ("-1 1 1 1\n", [], "other data")],
)
def test_what_cannot_work_is_refused_before_any_device_is_touched(tmp_path, stream, options, cause):
    with bench() as (card, _):
        assert cause in refusal(card, "--profile", write_cfg(tmp_path, "-1 0 1 0\n", stream), *options)
    assert not card.events


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_signal_whose_interrupt_is_lost_in_a_finalizer_is_still_noted():
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    went_on = False
    with until_signalled() as stop:
        Finalized()
        went_on = True
    assert went_on
    assert stop.is_set()
