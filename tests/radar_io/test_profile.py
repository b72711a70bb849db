import pytest
from pydantic import ValidationError

from radar_io.profile import REFERENCE, Profile

FIELDS = REFERENCE.model_dump(exclude_defaults=True, exclude={"board"})


def test_reference_frame_has_its_known_figures():
    assert REFERENCE.shape == (64, 2, 4, 256)
    assert REFERENCE.frame_bytes == 524288
    assert REFERENCE.range_resolution_m == pytest.approx(0.1953, abs=1e-4)
    assert REFERENCE.wavelength_m == pytest.approx(299792458 / (77e9 + 29.982e12 * 18.8e-6))
    assert REFERENCE.max_velocity_mps == pytest.approx(REFERENCE.wavelength_m / (4 * 320e-6))


@pytest.mark.parametrize(
    ("changes", "board"),
    [
        ({}, "awr1642"),
        ({"board": None}, "awr1642"),
        ({"tx_masks": [1, 4]}, "unknown"),
        ({"start_hz": 60e9}, "unknown"),
        ({"board": "unknown"}, "unknown"),
        ({"board": "IWR6843-ISK"}, "iwr6843isk"),
    ],
)
def test_board_is_assumed_only_when_absent_and_survives_json(changes, board):
    profile = Profile(**FIELDS | changes)
    assert profile.board == board
    assert {Profile.model_validate_json(profile.model_dump_json())} == {profile}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"samples": 10**9}, "samples"),
        ({"loops": 0}, "loops"),
        ({"rx": 1000}, "rx"),
        ({"tx_masks": [1] * 513}, "tx_masks"),
        ({"samples": 16384, "loops": 4096}, "over the limit"),
        ({"start_hz": 77}, "start_hz"),
        ({"slope_hz_per_s": 30}, "30e12"),
        ({"slope_hz_per_s": float("nan")}, "finite"),
        ({"tx_masks": [0]}, "no transmitter"),
        ({"bpm": True}, "two transmitters"),
        ({"rx_mask": 5}, "rx_mask"),
        ({"channel_gains": [[1, 0]] * 4}, "TX1 to TX2"),
        ({"layout": {"chirps_per_block": 3}}, "divide"),
        ({"board": "1642"}, "name a TI board"),
        ({"sample": 256}, "Extra"),
    ],
)
def test_impossible_or_oversized_profiles_are_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        Profile(**FIELDS | changes)


def test_limits_leave_room_for_ten_times_the_reference_frame():
    assert REFERENCE.replace(samples=2560).frame_bytes == REFERENCE.replace(loops=640).frame_bytes == 5242880
