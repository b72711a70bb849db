"""The routes behind the page's pictures, and the pictures on real recordings."""

import base64
import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import gnomp_radar as gr
from radar_io.profile import REFERENCE
from radar_io.simulator import Reflector, Scene, simulate
from service.api import recent
from service.page import _comparison as comparison
from service.runtime.pipeline import Latest
from testbed.running import Service
from tests.service import quick
from tests.service.page.sensors import sending
from tests.service.page.tab import numbers

PROFILE = REFERENCE.replace(samples=64, loops=16)
# 20 m away at +30°, leaving at 1.5 m/s; and a stronger wall at 10 m.
ECHOES = Reflector(10, 17.32, 20, vx_mps=0.75, vy_mps=1.3), Reflector(0, 10, 60)

# The map's colours down a column of pixels, each with its first and last row. Rings are too thin.
BANDS = """(canvas, share) => {
  const { data } = canvas.getContext("2d").getImageData(share * canvas.width, 0, 1, canvas.height);
  const pixels = [...new Uint32Array(data.buffer)];
  return [...new Set(pixels)]
    .filter((colour) => colour && pixels.filter((pixel) => pixel === colour).length > 20)
    .map((colour) => [pixels.indexOf(colour), pixels.lastIndexOf(colour)]);
}"""


@pytest.fixture(scope="module")
def real():
    with Service() as service:
        yield service


def peak(picture):
    levels = np.frombuffer(base64.b64decode(picture["levels"]), np.uint8).reshape(len(picture["rows"]), -1)
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    return picture["rows"][row], picture["columns"][column]


@pytest.mark.parametrize("source", ["arrived", "restored", "codes"])
def test_the_maps_peak_at_the_simulated_truth(real, source):
    quick.play(real, [replace(frame, sensor=source) for frame in simulate(Scene(PROFILE, ECHOES))])

    def ask(kind, **query):
        return peak(real.get(f"/v1/page/{kind}", sensor=source, source=source, **query))

    assert ask("range-doppler") == pytest.approx((0, 10), abs=0.4)
    assert ask("range-doppler", static=False) == pytest.approx((1.5, 20), abs=0.4)
    assert ask("range-azimuth", static=False) == pytest.approx((30, 20), abs=2)
    assert ask("micro-doppler")[0] == pytest.approx(1.5, abs=0.2)


def test_micro_doppler_gives_each_frame_once(real):
    frames = [replace(frame, sensor="film") for frame in simulate(Scene(PROFILE, ECHOES, frames=4))]
    quick.play(real, frames[:1])
    (first,) = real.get("/v1/page/micro-doppler", sensor="film")["columns"]
    quick.play(real, frames[1:])
    later = real.get("/v1/page/micro-doppler", sensor="film", after=first)["columns"]

    assert len(later) == 3
    assert real.get("/v1/page/micro-doppler", sensor="film", after=later[-1])["columns"] == []


def test_a_picture_that_cannot_be_drawn_says_why(real):
    quick.play(real, [quick.frame(sensor="unknown", profile=PROFILE.replace(board="unknown"))])
    answer = real.http.get("/v1/page/range-azimuth", params={"sensor": "unknown"})

    assert answer.status_code == 409
    assert "xwr1843" in answer.json()["detail"]


def test_one_sub_frame_is_shown_at_a_time(real, open_tab):
    short = PROFILE.replace(slope_hz_per_s=100e12)  # to 15 m, so without the mover
    frames = [next(simulate(Scene(PROFILE, ECHOES))), next(simulate(Scene(short, ECHOES[1:])))]
    with sending(real, "turns", frames=frames, period_s=0.1):
        tab = open_tab(real, "?sensor=turns")
        tab.choose("Detections")
        for label, count in (("Sub-frame to 50 m", 2), ("Sub-frame to 15 m", 1)):
            tab.page.get_by_label("Sub-frame").select_option(label=label)
            tab.until(lambda count=count: len(tab.rows("detections")) == count)
            for _ in range(8):
                tab.page.wait_for_timeout(110)
                assert len(tab.rows("detections")) == count


def test_frames_are_kept_only_while_someone_asks(monkeypatch):
    frames, now = recent.RecentFrames(), 1000.0
    monkeypatch.setattr(recent, "monotonic", lambda: now)
    results = [Latest(None, quick.frame(number), None, number + 1.0, 0, {}) for number in range(200)]

    def kept(numbers, step_s=0.0, after=0):
        for number in numbers:
            frames.keep(results[number])
        return [each.frame.number for each in frames.since(results[numbers[-1]], after, step_s)[0]]

    assert kept(range(5)) == [4]
    assert kept(range(5, 10)) == [4, 5, 6, 7, 8, 9]
    assert kept(range(10, 12), step_s=0.15) == [4, 7, 10]
    now += 20  # after a slow answer, it goes on where it was
    assert kept(range(12, 150), after=12) == list(range(12, 12 + recent.MAX_COLUMNS))
    now += 60
    assert kept(range(150, 160)) == [159]


def test_the_street_shows_its_pedestrian_cyclist_and_car(real, shared, open_tab):
    folder = shared / "captures" / "street"
    with sending(
        real, "street", frames=list(gr.open(folder / "000012.mat", folder / "profile.json")), period_s=0.2
    ):
        tab = open_tab(real, "?sensor=street")
        tab.until(lambda: tab.asked("result") > 8)
        tab.page.get_by_role("button", name="Pause").click()
    assert {"+1.1 m/s", "+1.3 m/s", "−6.4 m/s"} <= set(tab.written())
    for range_m, velocity_mps, azimuth_deg in [(3.63, 1.06, 23), (3.25, 1.32, -31), (18.87, -6.42, -11)]:
        azimuth = np.radians(azimuth_deg)
        said = tab.pointed(tab.pixel(range_m * np.sin(azimuth), range_m * np.cos(azimuth)))
        assert numbers(re.findall(r"−?[\d.]+", said))[:2] == pytest.approx([range_m, velocity_mps], abs=0.4)


def test_two_loops_give_three_sharp_bands_around_zero_and_breathing_shows(real, shared, open_tab):
    folder = shared / "captures" / "breathing"
    with sending(real, "breathing", frames=list(gr.open(folder / "demo.bin", folder / "profile.json"))):
        tab = open_tab(real, "?sensor=breathing")
        expect(tab.page.locator("#notes")).to_contain_text("xwr6843isk")
        tab.until(lambda: tab.find("map", "#fff3a0"))
        # Zero velocity takes the middle half. The other cell is at both ends, and has the rest.
        (top, bottom), middle = tab.page.locator("#map canvas").evaluate(BANDS, 0.15)
        assert middle == pytest.approx([top + (bottom - top) / 4, bottom - (bottom - top) / 4], abs=2)
        assert abs(numbers(re.findall(r"−?[\d.]+", read_centre(tab)))[1]) < 0.5

        tab.choose("Micro-Doppler")
        tab.until(lambda: tab.find("map", "#fff3a0"))


def read_centre(tab):
    tab.page.locator("#map .u-over").hover()
    return tab.until(tab.page.locator("#map output").text_content)


def test_slow_time_has_every_column_once_however_late_it_is_asked_for(monkeypatch):
    frames, two_loops = recent.RecentFrames(), quick.SMALL.replace(loops=2)
    monkeypatch.setattr(recent, "monotonic", lambda: 1000.0)
    results = [Latest(None, quick.frame(n, profile=two_loops), None, n + 1.0, 0, {}) for n in range(300)]
    frames.since(results[0], 0, 0.15)
    for result in results[1:]:
        frames.keep(result)
    drawn = []
    while new := frames.since(results[-1], drawn[-1].arrived if drawn else 0, 0.15)[0]:
        drawn += new

    assert drawn == results[15:-15]


# For each column of pixels through the upper part of the map, whether it is painted.
PAINTED = """(canvas) => [...canvas.getContext("2d").getImageData(0, canvas.height / 3, canvas.width, 1).data]
  .filter((_, index) => index % 4 === 3).map((alpha) => (alpha > 250 ? "#" : " ")).join("")"""


def test_missing_time_is_a_gap_and_the_picture_outlasts_a_pause_and_a_restart(open_tab):
    def painted():
        return tab.page.locator("#map canvas").evaluate(PAINTED)

    def stretches():
        return sum("#" * 15 in part for part in re.split(" {20,}", painted()))

    frames = list(simulate(Scene(PROFILE, ECHOES, frames=4)))
    with Service() as service:
        tab = open_tab(service)
        tab.choose("Micro-Doppler")
        with sending(service, "film", frames=frames):
            tab.until(stretches)
        tab.page.wait_for_timeout(1500)
        with sending(service, "film", frames=frames):
            tab.until(lambda: stretches() >= 2)
            pause(tab)
        picture = painted()
        tab.page.get_by_label("Map made from").select_option("codes")
        expect(tab.page.locator("#maps")).to_contain_text("Resume to see it")
        tab.page.get_by_label("Map made from").select_option("arrived")
        tab.page.get_by_label("Static echoes").uncheck()
        tab.choose("Range-Doppler")
        tab.choose("Micro-Doppler")
        tab.provoke("net::ERR_")
        service.stop()
        tab.expect_state("Disconnected")
        service.start()
        tab.expect_state("Paused")
        tab.page.wait_for_timeout(1200)
        assert painted() == picture
        tab.provoke("409")
        tab.choose("Range-azimuth")
        expect(tab.page.locator("#maps")).to_contain_text("no longer has the paused frame")
        tab.page.close()


def pause(tab):
    with tab.page.expect_response("**/v1/page/hold*"):
        tab.page.get_by_role("button", name="Pause").click()
    tab.page.wait_for_timeout(1000)  # for an answer that was on its way


def test_a_map_that_is_opened_in_a_pause_shows_the_paused_frame(real, open_tab):
    runner = Reflector(0, 5, 40, vy_mps=1.5)
    frames = list(simulate(Scene(PROFILE.replace(frame_period_s=0.5), (runner,), frames=50)))
    with sending(real, "runner", frames=frames, period_s=0.1):
        tab = open_tab(real, "?sensor=runner")
        tab.choose("Detections")
        tab.until(lambda: tab.rows("detections"))
        pause(tab)
        with tab.page.expect_response("**/v1/page/range-azimuth*") as answer:
            tab.choose("Range-azimuth")
    assert peak(answer.value.json())[1] == pytest.approx(numbers(tab.rows("detections")[0][1:2])[0], abs=0.5)


def test_one_switch_sets_the_ghosts_of_the_plain_fft_beside_ours(real, shared, open_tab):
    folder = shared / "captures" / "two-movers"
    frames = list(gr.open(folder / "adc_data.bin", folder / "profile.cfg"))
    real.http.patch("/v1/config", json={"sensors": {"movers": {"bits": 1}}}).raise_for_status()
    with sending(real, "movers", frames=frames, period_s=0.5):
        tab = open_tab(real, "?sensor=movers", viewport={"width": 1366, "height": 900})
        tab.page.get_by_label("Compare").check()
        expect(tab.page.locator("#plain-map")).to_contain_text(
            re.compile(r"Plain FFT of 1 bit: \d\d+ ghosts")
        )
        for colour in ("away", "accent", "zone"):  # the crosses, our curve, and that of 16 bits
            tab.until(lambda colour=colour: tab.painted("spectrum", colour))
        curves = real.get("/v1/page/comparison", sensor="movers")
        tab.choose("16")
        expect(tab.page.locator("#compare-note")).to_be_visible()
        tab.choose("1")
        expect(tab.page.locator("#plain-map")).to_be_visible()
    near = np.array(curves["range_m"]) < 2.5  # where nothing moves
    plain, ours, exact = (np.array(curves[f"{key}_db"])[near].max() for key in ("plain", "restored", "exact"))
    assert plain - 10 > ours > exact


def test_a_frame_with_enough_bits_has_no_ghosts():
    (frame,) = simulate(Scene(PROFILE, ECHOES))
    assert comparison.ghosts(frame, gr.Settings(bits=6), static=True) == []
    assert comparison.ghosts(frame, gr.Settings(bits=1), static=True)


def test_the_source_of_the_maps_comes_back_with_its_bits(real, open_tab):
    real.http.patch("/v1/config", json={"sensors": {"menu": {"bits": 2}}}).raise_for_status()
    with sending(real, "menu", frames=list(simulate(Scene(PROFILE, ECHOES)))):
        tab = open_tab(real, "?sensor=menu")
        menu = tab.page.get_by_label("Map made from")
        menu.select_option(label="2-bit FFT")
        for bits, source in (("16", "arrived"), ("1", "codes")):
            tab.choose(bits)
            expect(menu).to_have_value(source)


def test_a_zoom_ends_with_its_recording(real, open_tab):
    with sending(real, "zoom", frames=list(simulate(Scene(PROFILE, ECHOES)))):
        tab = open_tab(real, "?sensor=zoom")
        tab.until(lambda: tab.painted("spectrum", "accent"))
        box = tab.page.locator("#spectrum .u-over").bounding_box()
        tab.page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 20)
        tab.page.mouse.down()
        tab.page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 20, steps=3)
        tab.page.mouse.up()
        expect(tab.page.get_by_role("button", name="Zoom out")).to_be_visible()
    with sending(
        real, "zoom", frames=list(simulate(Scene(PROFILE.replace(slope_hz_per_s=100e12), ECHOES[1:])))
    ):
        expect(tab.page.get_by_role("button", name="Zoom out")).to_be_hidden()
        tab.until(lambda: tab.painted("spectrum", "accent"))


def test_the_bits_say_that_they_have_no_effect_on_a_sensor_that_sends_codes(real, open_tab):
    with sending(real, "codes", frames=[gr.quantize(next(simulate(Scene(PROFILE, ECHOES))), 2)]):
        tab = open_tab(real, "?sensor=codes")
        expect(tab.page.get_by_role("group", name="Bits a sample")).to_contain_text("the sensor sends 2 bits")
