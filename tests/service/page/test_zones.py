"""Zones under the mouse, and the events that they bring."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service import quick
from tests.service.page.sensors import sending

SQUARE = [[-2, 3], [1, 3], [1, 6], [-2, 6]]


@pytest.fixture
def editing(service, open_tab):
    def editing(**settings):
        service.http.patch("/v1/config", json=settings).raise_for_status()
        tab = open_tab(service, "?sensor=first")
        tab.expect_state("Live")
        tab.page.get_by_label("Range shown").select_option(label="To 10 m")
        tab.page.get_by_role("button", name="Edit zones").click()
        return tab

    return editing


def saved(tab, service, act):
    """The settings once `act` has changed them, and the page has heard."""
    with tab.page.expect_response(lambda response: response.request.method == "PATCH"):
        act()
    tab.page.wait_for_timeout(50)
    return service.get("/v1/config")


def enter(tab, label, text):
    tab.page.get_by_label(label, exact=True).fill(text)
    tab.page.keyboard.press("Enter")


def test_a_zone_is_drawn_named_and_deleted(service, editing):
    tab = editing()
    zones = saved(tab, service, lambda: tab.drag((-2, 3), (1, 6)))["zones"]
    np.testing.assert_allclose(zones["zone 1"], SQUARE, atol=0.1)

    service.http.patch("/v1/config", json={"zones": zones | {"theirs": quick.DOOR}})
    renamed = saved(tab, service, lambda: enter(tab, "Name", "__proto__"))["zones"]
    assert renamed == {"__proto__": zones["zone 1"], "theirs": quick.DOOR}
    enter(tab, "Name", "theirs")
    expect(tab.page.locator("#zone-form")).to_contain_text("Another zone has that name")

    assert saved(tab, service, tab.page.get_by_role("button", name="Delete").click)["zones"] == {
        "theirs": quick.DOOR
    }


def test_floor_and_ceiling_survive_every_edit(service, editing):
    heights = {"floor_m": 0, "ceiling_m": 1.8}
    tab = editing(zones={"desk": {"corners": SQUARE} | heights})

    def expect_corners(act, corners):
        zone = saved(tab, service, act)["zones"]["desk"]
        np.testing.assert_allclose(zone.pop("corners"), corners, atol=0.15)
        assert zone == heights

    expect_corners(lambda: tab.drag((0, 4), (2, 5)), [[0, 4], [3, 4], [3, 7], [0, 7]])
    expect_corners(lambda: tab.drag((3, 7), (4, 8)), [[0, 4], [3, 4], [4, 8], [0, 7]])
    expect_corners(lambda: tab.drag((1.5, 4), (1.5, 2)), [[0, 4], [1.5, 2], [3, 4], [4, 8], [0, 7]])
    corner = dict(zip("xy", tab.pixel(0, 4), strict=True))
    expect_corners(
        lambda: tab.page.dblclick("#top-down canvas", position=corner), [[1.5, 2], [3, 4], [4, 8], [0, 7]]
    )

    tab.provoke("422")
    enter(tab, "Floor (m)", "2")
    expect(tab.page.locator("#zone-form")).to_contain_text("The floor must be less than the ceiling")
    zone = saved(tab, service, lambda: enter(tab, "Ceiling (m)", "2,5"))["zones"]["desk"]
    assert (zone["floor_m"], zone["ceiling_m"]) == (2, 2.5)


def test_what_a_sensor_has_for_itself_changes_there(service, editing):
    tab = editing(zones={"common": quick.DOOR}, sensors={"first": {"zones": {"own": SQUARE}, "bits": 2}})
    expect(tab.page.get_by_role("radio", name="2", exact=True)).to_be_checked()
    saved(tab, service, lambda: tab.choose("1"))
    config = saved(tab, service, lambda: tab.drag((3, 3), (5, 5)))

    assert (config["zones"], config["bits"]) == ({"common": quick.DOOR}, 3)
    assert (list(config["sensors"]["first"]["zones"]), config["sensors"]["first"]["bits"]) == (
        ["own", "zone 1"],
        1,
    )


def test_a_zone_shows_its_count(service, open_tab):
    zones = {"hall": [[-9, 0], [9, 0], [9, 40], [-9, 40]], "porch": [[5, 1], [6, 1], [6, 2]]}
    service.http.patch("/v1/config", json={"zones": zones}).raise_for_status()
    with sending(service, "counted"):
        tab = open_tab(service, "?sensor=counted")
        tab.until(lambda: [row[:2] for row in tab.rows("zones")] == [["hall", "1"], ["porch", "0"]])
        assert {"hall: 1", "porch: 0"} <= set(tab.written())


def test_events_are_listed_newest_first_and_show_the_path(service, open_tab):
    service.http.patch("/v1/config", json={"zones": {"door": quick.DOOR}}).raise_for_status()
    quick.play(service, quick.walk("walker"))
    tab = open_tab(service, "?sensor=walker")
    tab.choose("Events")
    story = [["vanished", ""], ["left", "door"], ["entered", "door"], ["appeared", ""]]
    tab.until(lambda: [row[2:4] for row in tab.rows("events")] == story)

    for row in (0, 3):
        tab.page.get_by_role("button", name="Show").nth(row).click()
        centre = tab.until(lambda: tab.painted("top-down", "path"))
        assert tab.pixel(0, 5.4)[1] < centre[1] < tab.pixel(0, 3.6)[1]
        tab.page.get_by_role("button", name="Path of #1").click()
        assert tab.painted("top-down", "path") is None


def test_a_name_that_is_typed_before_a_drag_renames_the_zone_that_moves(service, editing):
    tab = editing(zones={"desk": SQUARE})
    tab.page.get_by_role("button", name="desk").click()
    tab.page.get_by_label("Name", exact=True).fill("table")
    tab.drag((0, 4), (2, 5))
    tab.until(lambda: service.get("/v1/config")["zones"].get("table", SQUARE) != SQUARE)
    ((name, corners),) = service.get("/v1/config")["zones"].items()
    assert (name, corners[0]) == ("table", pytest.approx([0, 4], abs=0.15))


def test_delete_takes_the_selected_zone_whatever_the_form_says_and_can_be_undone(service, editing):
    zones = {"desk": {"corners": SQUARE, "floor_m": 0.5, "ceiling_m": None}, "door": quick.DOOR}
    tab = editing(zones=zones)
    tab.page.get_by_role("button", name="desk").click()
    expect(tab.page.locator("#no-heights")).to_be_visible()
    tab.page.get_by_label("Name", exact=True).fill("door")
    assert saved(tab, service, tab.page.get_by_role("button", name="Delete").click)["zones"] == {
        "door": quick.DOOR
    }
    assert saved(tab, service, tab.page.get_by_role("button", name="Undo").click)["zones"] == zones


def test_a_small_zone_moves_when_dragged_by_its_middle(service, editing):
    tab = editing(zones={"shelf": [[0, 4], [0.9, 4], [0.9, 4.4], [0, 4.4]]})
    tab.page.get_by_role("button", name="shelf").click()
    corners = saved(tab, service, lambda: tab.drag((0.45, 4.2), (2.45, 5.2)))["zones"]["shelf"]
    np.testing.assert_allclose(corners, [[2, 5], [2.9, 5], [2.9, 5.4], [2, 5.4]], atol=0.15)


def test_the_form_follows_another_clients_change(service, editing):
    tab = editing(zones={"desk": {"corners": SQUARE, "floor_m": 0.1, "ceiling_m": 1}})
    tab.page.get_by_role("button", name="desk").click()
    service.http.patch(
        "/v1/config", json={"zones": {"desk": {"corners": SQUARE, "floor_m": 0.4, "ceiling_m": 1}}}
    )
    expect(tab.page.get_by_label("Floor (m)")).to_have_value("0.4")
    zone = saved(tab, service, lambda: enter(tab, "Ceiling (m)", "2"))["zones"]["desk"]
    assert (zone["floor_m"], zone["ceiling_m"]) == (0.4, 2)


def test_a_zone_is_selected_moved_and_deleted_by_the_keyboard(service, editing):
    tab = editing(zones={"desk": SQUARE})
    tab.page.get_by_role("button", name="desk").press("Enter")
    assert saved(tab, service, lambda: tab.page.keyboard.press("ArrowRight"))["zones"]["desk"][0] == [
        -1.95,
        3,
    ]
    assert saved(tab, service, lambda: tab.page.keyboard.press("Delete"))["zones"] == {}


def test_keys_in_another_list_leave_the_selected_zone_alone(service, editing):
    tab = editing(zones={"desk": SQUARE})
    tab.page.get_by_role("button", name="desk").click()
    tab.choose("Detections")
    for key in ("ArrowDown", "Delete"):
        tab.page.locator("#detections").press(key)
    tab.choose("Zones")
    zones = saved(tab, service, lambda: enter(tab, "Name", "table"))["zones"]
    assert zones == {"table": SQUARE}


def test_a_new_zone_leaves_the_deleted_ones_name_for_undo(service, editing):
    tab = editing(zones={"zone 1": SQUARE})
    tab.page.get_by_role("button", name="zone 1").click()
    saved(tab, service, tab.page.get_by_role("button", name="Delete").click)
    saved(tab, service, lambda: tab.drag((3, 6), (5, 7)))
    zones = saved(tab, service, tab.page.get_by_role("button", name="Undo").click)["zones"]
    assert (sorted(zones), zones["zone 1"]) == (["zone 1", "zone 2"], SQUARE)


def test_the_form_comes_into_sight_with_the_last_of_many_zones(editing):
    tab = editing(zones={f"desk {number}": SQUARE for number in range(16)})
    tab.page.get_by_role("button", name="desk 15").click()
    expect(tab.page.get_by_label("Name", exact=True)).to_be_in_viewport()


def test_a_zone_that_another_client_renames_during_a_drag_stays_one(service, editing):
    tab = editing(zones={"desk": SQUARE})
    box = tab.page.locator("#top-down canvas").bounding_box()
    x, y = np.add(tab.pixel(-0.5, 4.5), (box["x"], box["y"]))
    tab.page.mouse.move(x, y)
    tab.page.mouse.down()
    tab.page.mouse.move(x + 30, y)
    service.http.patch("/v1/config", json={"zones": {"table": SQUARE}}).raise_for_status()
    assert saved(tab, service, tab.page.mouse.up)["zones"] == {"table": SQUARE}


def test_a_tripwire_and_an_ignored_area_are_drawn_like_zones(service, editing):
    tab = editing(zones={"desk": SQUARE})
    tab.page.get_by_label("Draw").select_option(label="Tripwire")
    config = saved(tab, service, lambda: tab.drag((-1, 4), (3, 4)))
    np.testing.assert_allclose(config["tripwires"]["tripwire 1"], [[-1, 4], [3, 4]], atol=0.1)
    tab.page.get_by_label("Draw").select_option(label="Ignored area")
    config = saved(tab, service, lambda: tab.drag((3, 6), (5, 7)))
    np.testing.assert_allclose(config["ignore"]["ignored 1"], [[3, 6], [5, 6], [5, 7], [3, 7]], atol=0.1)
    assert config["zones"] == {"desk": SQUARE}
