"""The picture's contents, from results whose truth is known: someone who walks away from 3 m at 1 m/s."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from gnomp_radar._plotting.history import MAX_MOMENTS, History
from gnomp_radar._plotting.picture import Maps, compose, gather, plain_maps, render
from gnomp_radar.results import Detection, Result, Target
from gnomp_radar.settings import Settings
from radar_io.errors import InputError
from radar_io.simulator import Reflector, Scene, simulate
from tests.service import quick

SETTINGS = Settings()


def result_of(frame, ids=(1,)):
    measurement = quick.measure(frame, SETTINGS)
    range_m = measurement.detections[0].range_m
    return Result(measurement, [Target(id, 0, range_m, 0, 1, range_m, 1, 0) for id in ids], {})


def walk(frames=20, number=None, make=result_of):
    return gather(map(quick.frame, range(frames)), lambda each: map(make, each), number)


def view(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left").startswith(title))


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_the_track_follows_the_walker_in_time_and_from_above():
    figure = compose(walk(), Maps(), SETTINGS, "walk.bin")
    seconds, ranges = view(figure, "Tracks").lines[0].get_data()
    np.testing.assert_allclose(seconds, 0.04 * np.arange(20))
    np.testing.assert_allclose(ranges, 3 + 0.04 * np.arange(20))
    (path,) = (line for line in view(figure, "Seen from above").lines if len(line.get_xdata()) == 20)
    np.testing.assert_allclose(path.get_xydata(), np.column_stack([np.zeros(20), ranges]))


def test_the_detail_is_the_frame_asked_for_or_the_last_with_the_most_targets():
    def crowded_early(frame):
        return result_of(frame, ids=(1, 2) if frame.number < 6 else (1,))

    assert walk(make=crowded_early).frame.number == 5
    assert walk(number=11, make=crowded_early).result.measurement.frame == 11
    with pytest.raises(InputError, match=r"no frame 20.*from 0 to 19"):
        walk(number=20)


def test_names_stay_text_and_what_was_not_measured_is_a_dash():
    name = r"$\oops$ <b>走廊"

    def ranges_only(frame):
        measurement = replace(
            result_of(frame).measurement, detections=[Detection(3, None, None, None, None, 30)]
        )
        return Result(measurement, [Target(4, None, None, None, None, 3, None, None)], {name: [4]})

    settings = Settings(zones={name: [(0, 1), (1, 1), (1, 2)]})
    shown = texts(render(walk(3, make=ranges_only), Maps(), settings, name, "svg"))
    assert shown.count(name) == 2  # on the zone and in the table
    assert shown[shown.index("3.00") + 1 :][:2] == ["–", "–"]
    assert "One loop a frame measures no velocity." in shown


def test_a_posed_sensor_and_heights_are_drawn_in_the_room():
    """The sensor hangs at (10, 1, 2.5) and looks along -x."""
    zones = {"bed": {"corners": [(5, 0), (7, 0), (7, 2)], "floor_m": 0.4, "ceiling_m": 1.2}}
    settings = Settings(pose={"x_m": 10, "y_m": 1, "z_m": 2.5, "yaw_deg": -90}, zones=zones)

    def posed(frame):
        points = [
            Detection(4.3, 0.5, 0, 6, 1, 30, -21, 1.0, False),
            Detection(3, -2, 0, 7, 1, 40, 0, 2.5, True),
        ]
        measurement = replace(result_of(frame).measurement, detections=points)
        return Result(measurement, [Target(1, 6, 1, 0, 0, 4.3, 0, 0, 1.0, "present")], {"bed": [1]})

    figure = compose(walk(2, make=posed), Maps(), settings, "posed.bin")
    fan = view(figure, "Seen from above").patches[0]
    assert (fan.center, fan.theta1, fan.theta2) == ((10, 1), 120, 240)
    side = view(figure, "Seen from the side")
    points, target = side.collections
    assert (points.get_offsets().tolist(), target.get_offsets().tolist()) == ([[7, 2.5], [6, 1]], [[6, 1]])
    assert (
        np.ptp(points.get_facecolors()[0, :3]) < 0.1 < np.ptp(points.get_facecolors()[1, :3])
    )  # static is grey
    assert side.lines[0].get_xydata()[0].tolist() == [10, 2.5]
    assert side.patches[0].get_xy()[[0, 2]].tolist() == [[5, 0.4], [7, 1.2]]
    cells = [cell.get_text().get_text() for cell in view(figure, "Targets").tables[0].get_celld().values()]
    assert {"present", "1.00", "bed"} <= set(cells)


@pytest.mark.parametrize("loops", [2, 32])
def test_each_map_peaks_at_the_simulated_mover_on_a_centred_axis(loops):
    speed = 0.01 if loops == 2 else 1.5  # two loops show motion only from frame to frame
    mover = Reflector(x_m=1.8, y_m=2.4, amplitude=100, vx_mps=0.6 * speed, vy_mps=0.8 * speed)
    profile = quick.SMALL.replace(loops=loops, sample_rate_hz=2.5e6)
    frames = list(simulate(Scene(profile, (mover,), frames=40)))
    subject = gather(frames, lambda each: (result_of(quick.frame(frame.number)) for frame in each), 0)
    figure = compose(subject, plain_maps(subject, frames, SETTINGS), SETTINGS, "mover.bin")

    def peak(title):
        axes = view(figure, title)
        assert sum(axes.get_ylim()) == 0
        cells, corners = axes.collections[0].get_array(), axes.collections[0].get_coordinates()
        row, column = np.unravel_index(cells.argmax(), cells.shape)
        return tuple((corners[row, column] + corners[row + 1, column + 1]) / 2)

    assert peak("Range and velocity") == pytest.approx((3, speed), abs=0.1)
    assert peak("Range and azimuth") == (pytest.approx(3, abs=0.1), pytest.approx(37, abs=1))
    assert peak("Micro-Doppler")[1] == pytest.approx(speed, rel=0.1)
    assert view(figure, "Range and velocity").get_ylim()[1] == pytest.approx(profile.max_velocity_mps)


def test_an_empty_room_still_gives_a_picture():
    def nothing(frame):
        return Result(replace(result_of(frame).measurement, ranges=[], detections=[]), [], {})

    subject = walk(1, make=nothing)
    svg = render(subject, plain_maps(subject, [subject.frame], SETTINGS), SETTINGS, "empty.bin", "svg")
    assert "No target in this frame." in texts(svg)


def test_a_long_recording_is_thinned_evenly():
    history, first = History(), result_of(quick.frame())
    for number in range(5 * MAX_MOMENTS):
        history.add(
            replace(first, measurement=replace(first.measurement, frame=number, time=number / 25)), 0.04
        )
    (track,) = history.tracks()
    assert MAX_MOMENTS / 2 <= len(track.seconds) <= MAX_MOMENTS
    np.testing.assert_allclose(track.seconds, np.linspace(0, history.seconds, len(track.seconds)), atol=0.3)
    assert np.ptp(np.diff(track.seconds)) < 1e-6


def test_after_a_restart_time_goes_on_and_an_id_is_a_new_track():
    history = History()
    for number in [0, 1, 2, 0, 1]:
        history.add(result_of(quick.frame(number)), 0.04)
    seconds = [track.seconds for track in history.tracks()]
    assert seconds == [pytest.approx([0, 0.04, 0.08]), pytest.approx([0.12, 0.16])]
