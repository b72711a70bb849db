import numpy as np
import pytest
from typer.testing import CliRunner

from gnomp_radar.processing import process_frame
from gnomp_radar.settings import Settings
from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.quantizing import quantize_frame
from service.cli import app
from testbed.background import Background
from testbed.devices import noise, two_lanes, write_cfg
from testbed.listener import Listener


@pytest.fixture
def recording(tmp_path):
    """The command's first arguments, and the frames in the file."""
    cfg, path = write_cfg(tmp_path), tmp_path / "adc_data.bin"
    profile = load_profile(cfg)
    truth = noise(profile, 3)
    path.write_bytes(two_lanes(truth))
    frames = [Frame(profile, samples, number) for number, samples in enumerate(truth)]
    return ["replay", str(path), "--profile", str(cfg)], frames


def replayed(arguments, count):
    with Listener() as listener:
        result = CliRunner().invoke(app, [*arguments, "--to", listener.address], catch_exceptions=False)
        assert f"Sent {count} frame" in result.output
        return listener.take(count)


def test_every_frame_is_sent_as_int16_whatever_the_services_settings(recording, monkeypatch):
    monkeypatch.setenv("GNOMP_RADAR_BITS", "2")
    arguments, truth = recording
    frames = replayed([*arguments, "--sensor", "gate"], 3)
    assert [(each.sensor, each.number, each.time) for each in frames] == [
        ("gate", n, n / 100) for n in range(3)
    ]
    np.testing.assert_array_equal([each.data for each in frames], [each.data for each in truth])


def test_with_bits_the_codes_are_those_the_service_would_make(recording):
    arguments, truth = recording
    frames = replayed([*arguments, "--bits", "1", "--thresholds", "background"], 3)
    for got, true in zip(frames, truth, strict=True):
        expected = quantize_frame(true, 1, "background").data
        np.testing.assert_array_equal(got.data.values, expected.values)
        np.testing.assert_array_equal(got.data.background, expected.background)
        assert (got.data.dither, got.data.seed) == (expected.dither, expected.seed)


@pytest.mark.parametrize(("bits", "thresholds"), [(1, "background"), (2, "fixed")])
def test_results_are_the_same_on_whichever_side_of_the_link_a_frame_is_quantized(shared, bits, thresholds):
    path, cfg = (shared / "captures/two-movers" / name for name in ("adc_data.bin", "profile.cfg"))
    arguments = ["replay", str(path), "--profile", str(cfg)]
    (samples,) = replayed(arguments, 1)
    (codes,) = replayed([*arguments, "--bits", str(bits), "--thresholds", thresholds], 1)
    in_service = process_frame(samples, Settings(bits=bits, thresholds=thresholds))
    at_sensor = process_frame(codes, Settings())
    assert in_service.detections
    for key in ("bits", "noise_var", "ranges", "detections"):
        assert getattr(at_sensor, key) == getattr(in_service, key)


def test_it_says_that_nobody_listens_then_loops_from_the_first_frame(recording, tmp_path_factory):
    address = f"ipc://{tmp_path_factory.mktemp('s')}/in"
    with Background(*recording[0], "--to", address, "--loop") as replay:
        replay.wait_for_log(f"Nobody takes frames at {address}; waiting")
        with Listener(address=address) as listener:
            frames = listener.take(8)
            assert replay.stop() == 0
    assert [frame.number for frame in frames] == list(range(8))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(8) / 100)
    np.testing.assert_array_equal(frames[7].data, recording[1][1].data)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--bits", "9"], "bits is 9"),
        (["--bits", "2", "--thresholds", "random"], "thresholds is 'random'"),
        (["--thresholds", "dither"], "Give --bits too"),
        (["--sensor", ""], "name takes 0 bytes"),
        (["--to", "127.0.0.1:5555"], "such as tcp://"),
    ],
)
def test_a_bad_option_is_named(recording, options, cause):
    with Listener() as listener, pytest.raises(InputError, match=cause):
        CliRunner().invoke(app, [*recording[0], "--to", listener.address, *options], catch_exceptions=False)
