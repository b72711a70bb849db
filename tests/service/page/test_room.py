"""The views from above and from the side, and the tables, on results made to measure."""

import math

import pytest
from playwright.sync_api import expect

from tests.service import quick
from tests.service.page.sensors import point, sending, stage
from tests.service.page.tab import numbers

# How many pixels of the view from above differ from the background, in a box of 3 x 3 around a pixel.
INK = """(canvas, [x, y]) => canvas.getContext("2d").getImageData(x - 1, y - 1, 3, 3).data
  .filter((value, index) => index % 4 === 3 && value > 128).length"""


@pytest.fixture
def tab(service, open_tab):
    return open_tab(service, "?sensor=first")


def after_some_frames(tab):
    asked = tab.asked("result")
    tab.until(lambda: tab.asked("result") > asked + 5)


def reach_m(tab):
    """At the top of the fan, which stands 26 pixels below the canvas's."""
    return 1 + (tab.pixel(0, 1)[1] - 26) / (tab.pixel(0, 0)[1] - tab.pixel(0, 1)[1])


def test_a_point_is_drawn_at_its_azimuth_and_one_without_azimuth_still_shows(service, tab):
    mover = point(3, 4, snr_db=19, id=7, state="moving")
    stage(tab, service, detections=[mover], targets=[mover])
    after_some_frames(tab)
    sensor, dot = tab.painted("top-down", "accent"), tab.painted("top-down", "away")
    assert (dot[0] - sensor[0]) / (sensor[1] - dot[1]) == pytest.approx(3 / 4, abs=0.03)
    assert tab.pointed(dot) == "5.00 m, 1.00 m/s, 37°, 19 dB"

    mover |= {"velocity_mps": None, "azimuth_deg": None, "x_m": None, "y_m": None}
    tab.until(lambda: tab.targets() == {"#7": [5, None, None, None, None]})
    assert tab.painted("top-down", "text")


def test_moving_present_and_coasting_targets_differ(service, tab):
    target = point(1, 2.6, id=1, state="moving")
    stage(tab, service, detections=[point(0, 3.5, 0)], targets=[target])

    def look(state):
        """Whether it has the colour of a live target, and a corner."""
        target["state"] = state
        tab.until(lambda: tab.rows("targets") and tab.rows("targets")[0][9] == state)
        x, y = tab.pixel(1, 2.6)
        corner = tab.page.locator("#top-down canvas").evaluate(INK, [round(x - 11), round(y + 11)])
        return bool(tab.painted("top-down", "text")), corner > 0

    assert [look(state) for state in ("moving", "present", "coasting")] == [
        (True, False),
        (True, True),
        (False, False),
    ]


def test_the_table_has_movers_first_and_the_switch_hides_static_echoes(service, tab):
    stage(tab, service, detections=[point(0, 9, 0, 50), point(0, 2, -1.5, 41.26), point(0, 3, 1, 20)])
    tab.choose("Detections")
    rows = tab.until(lambda: tab.rows("detections"))
    assert [numbers(row[:3]) for row in rows] == [[41.3, 2, -1.5], [20, 3, 1], [50, 9, 0]]
    assert tab.pointed(tab.pixel(0, 9)).endswith("50 dB")

    tab.page.get_by_label("Static echoes").uncheck()
    tab.until(lambda: len(tab.rows("detections")) == 2)
    expect(tab.page.locator("#beyond")).to_be_empty()
    assert reach_m(tab) == pytest.approx(4, abs=0.1)
    tab.until(lambda: any("static=false" in url for url in tab.requests))


def test_the_automatic_range_ignores_strays_and_marks_them_at_the_edge(service, tab):
    def detections(number):
        false_alarm = point(0, (20, 30, 45)[number % 3], -1, 25)
        return [point(0, 3.5, 0), point(0, 38, 0, snr_db=12), false_alarm]

    found = stage(tab, service, detections=detections)
    after_some_frames(tab)
    assert reach_m(tab) == pytest.approx(4, abs=0.1)
    expect(tab.page.locator("#beyond")).to_have_text("2 detections beyond the edge")
    assert tab.painted("top-down", "closer")[1] < 12

    found["detections"] = [point(0, 3.5, 0), point(0, 18, snr_db=12), point(1, 18.5, snr_db=12)]
    after_some_frames(tab)
    assert reach_m(tab) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("width", [340, 1280])
def test_a_detection_far_to_the_side_at_full_range_shows_whole(service, open_tab, width):
    tab = open_tab(service, "?sensor=first", viewport={"width": width, "height": 1000})
    far_m, azimuth = quick.SMALL.max_range_m, math.radians(88)
    place = far_m * math.sin(azimuth), far_m * math.cos(azimuth)
    stage(tab, service, detections=[point(*place, snr_db=19)])
    after_some_frames(tab)
    assert tab.painted("top-down", "away") == pytest.approx(tab.pixel(*place), abs=1.5)
    expect(tab.page.locator("#beyond")).to_be_empty()


def test_a_warning_of_one_frame_shows_for_a_while(service, tab):
    warning = {"code": "clipping", "message": "<b>3%</b> of the samples are clipped."}
    stage(tab, service, warnings=lambda number: [warning] * (number == 3))
    note = tab.page.locator("#notes .warning")
    expect(note).to_have_text("Clipping<b>3%</b> of the samples are clipped.×")
    after_some_frames(tab)
    assert note.is_visible()
    expect(note).to_have_count(0)


def test_an_assumed_board_is_noted_with_the_choices_and_the_profile_is_shown(service, open_tab):
    profile = type(quick.SMALL)(**quick.SMALL.model_dump(exclude={"board"}))
    with sending(service, "assumed", frames=[quick.frame(profile=profile, do=quick.CLIP)]):
        tab = open_tab(service, "?sensor=assumed")
        notes = tab.page.locator("#notes")
        for text in ("assume the antennas of an awr1642", "xwr1843", "3% of the samples are clipped"):
            expect(notes).to_contain_text(text)
        tab.page.get_by_role("button", name="Dismiss").click()
        after_some_frames(tab)
        expect(notes).not_to_contain_text("awr1642")

        tab.choose("Profile")
        # c·fs / (2·S·N); λ / (2·8·2·160 µs) at 77.28 GHz; λ / (8 · 1.948 mm).
        for text in (
            "Range resolution0.781 m",
            "Velocity resolution0.758 m/s",
            "±3.03 m/s",
            "14°",
            "awr1642",
        ):
            expect(tab.page.locator("#profile")).to_contain_text(text)


def test_posed_sensors_share_a_room_and_heights_show_from_the_side(service, tab):
    poses = {
        "first": {"x_m": -2, "z_m": 2.5, "pitch_deg": -30},
        "other": {"x_m": 4, "y_m": 6, "yaw_deg": 180},
    }
    service.http.patch("/v1/config", json={"sensors": {k: {"pose": v} for k, v in poses.items()}})
    target = point(1, 3, z_m=1, id=4, state="present")
    with sending(service, "other"):
        stage(tab, service, detections=[point(1, 3, z_m=1)], targets=[target])
        tab.until(lambda: {"first #4", "other #4"} <= tab.targets().keys())
        tab.page.get_by_label("Whole room").uncheck()
        tab.until(lambda: list(tab.targets()) == ["#4"])
    assert tab.rows("targets")[0][6] == "1.00"
    assert tab.painted("top-down", "accent") == pytest.approx(tab.pixel(-2, 0), abs=4)

    tab.choose("From the side")
    sensor, dot = tab.painted("side", "accent"), tab.painted("side", "away")
    assert (dot[1] - sensor[1]) / (dot[0] - sensor[0]) == pytest.approx((2.5 - 1) / 3, abs=0.03)


def test_a_target_beyond_the_edge_is_an_arrowhead_on_its_bearing(service, tab):
    far = point(23 * math.sin(math.radians(17)), 23 * math.cos(math.radians(17)), id=7, state="coasting")
    stage(tab, service, targets=[far | {"state": "moving"}])
    tab.page.get_by_label("Range shown").select_option(label="To 6 m")
    tab.until(lambda: "#7, 23 m" in tab.written())
    x, y = tab.pixel(0, 0)
    canvas, bearing = tab.page.locator("#top-down canvas"), round(x + (y - 2) * math.tan(math.radians(17)))
    assert canvas.evaluate(INK, [bearing, 2])  # its tip


def test_the_detections_are_sorted_and_enlarged_and_nothing_is_cut_off(service, open_tab):
    zone = "the whole of the hall between the front door and the stairs"
    tab = open_tab(service, "?sensor=first", viewport={"width": 1366, "height": 650})
    points = [point(-12.5, 100 + index, snr_db=20 + index * 7 % 31) for index in range(89)]
    stage(
        tab, service, detections=points, targets=[points[0] | {"id": 1, "state": "moving"}], zones={zone: [1]}
    )
    cut_off = "cells => cells.filter((cell) => cell.scrollWidth > cell.clientWidth).length"
    expect(tab.page.locator("#targets")).to_contain_text(zone)
    assert tab.page.locator("#targets, #targets td").evaluate_all(cut_off) == 0

    tab.choose("Detections")
    tab.page.get_by_role("button", name="Enlarge").click()
    expect(tab.page.locator("#detections tbody tr").nth(14)).to_be_in_viewport()
    assert tab.page.locator("#detections, #detections td").evaluate_all(cut_off) == 0
    for is_descending in (False, True):
        tab.page.locator("#detections").get_by_role("button", name="Range").click()
        ranges = numbers(row[1] for row in tab.rows("detections"))
        assert ranges == sorted(ranges, reverse=is_descending)


def test_a_tap_shows_the_figures(service, open_tab):
    tab = open_tab(service, "?sensor=first", viewport={"width": 390, "height": 800}, has_touch=True)
    stage(tab, service, detections=[point(0, 4, snr_db=40)])
    tab.page.get_by_label("Range shown").select_option(label="To 6 m")
    pixel = dict(zip("xy", tab.pixel(0, 4), strict=True))
    tab.page.mouse.move(0, 0)
    tab.page.locator("#top-down canvas").tap(position=pixel)
    after_some_frames(tab)
    expect(tab.page.locator("#top-down output")).to_have_text("4.00 m, 1.00 m/s, 0°, 40 dB")
    tab.page.locator("#spectrum .u-over").tap()
    expect(tab.page.locator("#spectrum output")).to_contain_text("dB")


def test_the_vital_signs_of_the_chosen_target_are_shown(service, tab):
    def sitters(number):
        rest = {"state": "present", "displacement_mm": math.sin(number / 3), "heart_per_min": None}
        return [
            point(-1, 2, 0, id=1, breathing_per_min=12.2, **rest),
            point(1, 2, 0, id=2, breathing_per_min=19.8, **rest | {"heart_per_min": 71.0}),
        ]

    stage(tab, service, targets=sitters, time=lambda number: number / 10)
    tab.choose("Vital signs")
    expect(tab.page.locator("#rates")).to_have_text("Breathing 12, heart – a minute")
    tab.page.locator("#vitals-target").select_option(label="#2")
    expect(tab.page.locator("#rates")).to_have_text("Breathing 20, heart 71 a minute")
    expect(tab.page.locator("#targets").get_by_role("cell", name="71", exact=True)).to_be_visible()
    tab.until(lambda: tab.painted("vitals", "accent"))
