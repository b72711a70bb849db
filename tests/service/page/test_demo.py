"""The page on the real demo: a simulated cyclist closes from 7 m to 2 m at 2 m/s."""

import pytest
from playwright.sync_api import expect

from testbed.running import Service


@pytest.fixture(scope="module")
def demo(chromium):
    with Service("demo") as service:
        yield service


def see_the_cyclist_approach(tab):
    first_seen = {}

    def came_closer():
        # When the scene starts over, the last cyclist's track coasts on for a moment.
        rows = {name: row for name, row in tab.targets().items() if row[0] > 2}
        return [row for name, row in rows.items() if first_seen.setdefault(name, row[0]) - row[0] > 0.5]

    range_m, velocity_mps, azimuth_deg, *_ = tab.until(came_closer)[0]
    assert 1 < range_m < 7
    assert velocity_mps == pytest.approx(-2, abs=0.5)
    assert azimuth_deg == pytest.approx(0, abs=10)


def test_targets_move_and_every_view_is_drawn(demo, open_tab):
    tab = open_tab(demo)
    see_the_cyclist_approach(tab)
    first = tab.until(lambda: tab.painted("top-down", "text"))
    tab.until(lambda: abs((tab.painted("top-down", "text") or first)[1] - first[1]) > 10)
    tab.until(lambda: tab.painted("spectrum", "accent"))
    tab.until(lambda: tab.find("map", "#fff3a0"))  # the top of its colour scale
    expect(tab.page.locator("#link")).to_contain_text("B/s")
    expect(tab.page.locator("#latency")).to_contain_text("ms")


def test_one_bit_gives_the_fft_peaks_that_are_marked_as_harmonics(demo, open_tab):
    tab = open_tab(demo)
    tab.page.get_by_role("radio", name="1", exact=True).check()
    expect(tab.page.locator("#cost")).to_contain_text("1 bit a sample: 6% of the raw data")
    assert demo.get("/v1/result")["bits"] == 1
    tab.until(lambda: tab.painted("spectrum", "away"))

    tab.page.get_by_role("radio", name="16").check()
    expect(tab.page.locator("#cost")).to_contain_text("16 bits a sample")
    tab.until(lambda: tab.painted("spectrum", "away") is None)


def test_the_page_outlives_a_restart_of_the_service(demo, open_tab):
    tab = open_tab(demo)
    tab.expect_state("Live")
    tab.provoke("net::ERR_")
    demo.stop()
    tab.expect_state("Disconnected")
    expect(tab.page.locator("#notice")).to_contain_text("keeps trying")
    demo.start()
    tab.expect_state("Live")
    expect(tab.page.locator("#notice")).to_be_hidden()
    see_the_cyclist_approach(tab)


def test_the_api_page_loads_nothing_from_the_internet(demo, open_tab):
    tab = open_tab(demo)
    tab.page.get_by_role("link", name="API").click()
    expect(tab.page.get_by_text("/v1/targets", exact=True)).to_be_visible()


def test_the_room_demo_lists_each_person_once_and_counts_crossings(open_tab):
    with Service("demo", "--scene", "room") as service:
        tab = open_tab(service)
        tab.until(lambda: [row[-1] for row in tab.rows("targets")] == ["door, window"] * 2)
        expect(tab.page.locator("#summary")).to_contain_text("2 targets")
        tab.until(lambda: "middle: 1 in, 1 out" in tab.written())
        tab.page.select_option("#sensor", "window")
        expect(tab.page.get_by_label("Whole room")).to_be_checked()
        tab.until(lambda: [row[-1] for row in tab.rows("targets")] == ["door, window"] * 2)

        service.http.patch("/v1/config", json={"rooms": {"room": ["door", "window", "attic"]}})
        expect(tab.page.locator("#notes")).to_contain_text("No frames come from “attic”")
        tab.page.close()
