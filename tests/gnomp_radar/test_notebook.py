"""What a notebook's user meets: pictures, used-up generators, and messages in Python's terms."""

import io
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest
from matplotlib.image import imread

import gnomp_radar as gr

THINGS = {
    "range-Doppler": (lambda frames: gr.range_doppler(frames[0]), "Velocity (m/s)"),
    "range-azimuth": (lambda frames: gr.range_azimuth(frames[0]), "Azimuth (°)"),
    "micro-Doppler": (gr.micro_doppler, "Velocity (m/s)"),
    "frame": (lambda frames: frames[3], "Power (dB)"),
    "recording": (lambda frames: frames, "Range (m)"),
    "frames": (iter, "Range (m)"),
    "result": (lambda frames: next(gr.process(frames)), "Power (dB)"),
    "results": (gr.process, "Range (m)"),
}


@pytest.fixture
def recording(walker):
    return gr.open("walker.bin", "walker.profile.json")


@pytest.mark.parametrize("name", THINGS)
def test_each_thing_shows_itself_as_a_picture(recording, name):
    make, label = THINGS[name]
    figure = gr.plot(make(recording))
    assert label in [axes.get_ylabel() for axes in figure.axes]
    assert imread(io.BytesIO(figure._repr_png_())).std() > 0.03


def test_the_track_that_is_drawn_is_the_walker_s(recording):
    (line,) = gr.plot(gr.process(recording, bits=16)).axes[1].lines
    assert np.polyfit(*line.get_data(), 1) == pytest.approx([1.0, 2.9], abs=0.15)


def test_a_tripwire_is_drawn_with_its_counts_and_an_ignored_area_with_its_name(recording):
    shapes = {"tripwires": {"door": [[-3, 3.3], [3, 3.3]]}, "ignore": {"fan": [[2, 5], [3, 5], [3, 6]]}}
    above = gr.plot(gr.process(recording, bits=16, **shapes), **shapes).axes[0]
    assert {"door: 1 in, 0 out", "fan"} <= {text.get_text() for text in above.texts}


@pytest.mark.parametrize("thing", [3, "walker.bin", [], np.zeros((2, 2))], ids=repr)
def test_anything_else_is_refused(thing):
    with pytest.raises(gr.InputError, match="plot"):
        gr.plot(thing)


def test_a_name_is_drawn_in_a_font_that_has_it_or_else_there_is_a_warning(recording, caplog):
    for name, is_drawn in ("Küche ⌬ ⟁", True), ("\U00020001", False):
        caplog.clear()
        gr.plot(next(gr.process([replace(recording[0], sensor=name)], bits=16)))._repr_png_()
        assert ("shows as boxes" not in caplog.text) == is_drawn


@pytest.mark.parametrize("use", [gr.table, gr.plot])
def test_used_up_results_are_refused(recording, use):
    results = gr.process(recording, bits=16)
    assert len(gr.table(results)["frame"]) > 25
    with pytest.raises(gr.InputError, match="used up"):
        use(results)
    assert len(gr.table(gr.process([]))["frame"]) == 0


def test_messages_name_keywords(tmp_path, recording):
    (tmp_path / "alone.bin").write_bytes(bytes(4096))
    with pytest.raises(gr.InputError, match="Give `profile`"):
        gr.open(tmp_path / "alone.bin")
    with pytest.raises(gr.InputError, match="`axes` and `array` are"):
        gr.open("walker.bin", "walker.profile.json", axes="loop")


def test_the_version_is_the_distribution_s():
    assert gr.__version__ == version("gnomp-radar")
