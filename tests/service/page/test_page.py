"""The page on the real service with a quick worker, whose frames hold someone walking away at 1 m/s."""

import pytest
from playwright.sync_api import expect

from testbed.running import Service
from tests.service import quick
from tests.service.page.sensors import NAME, sending

ZONE = "<b>hall</b>"
EVERYWHERE = [[-200, 0], [200, 0], [200, 200], [-200, 200]]


def test_waiting_stale_and_live_each_say_so_and_recover(service, open_tab):
    tab = open_tab(service, "?sensor=late")
    notice = tab.page.locator("#notice")
    tab.expect_state("Waiting")
    expect(notice).to_contain_text(f"--loop --to {service.ingest}")
    expect(notice).to_contain_text("gnomp-radar demo")
    with sending(service, "late"):
        tab.expect_state("Live")
        tab.until(tab.targets)
    tab.expect_state("Stale")
    expect(notice).to_contain_text("Check that its capture or replay is still running")
    tab.until(lambda: not tab.targets())
    with sending(service, "late"):
        tab.expect_state("Live")
        expect(notice).to_be_hidden()


def test_names_are_shown_as_text(service, open_tab):
    service.http.patch("/v1/config", json={"zones": {ZONE: EVERYWHERE}}).raise_for_status()
    tab = open_tab(service)
    tab.page.get_by_label("Sensor").select_option(label=NAME)
    tab.until(lambda: any("result?sensor=%3Cimg" in url for url in tab.requests))
    tab.page.reload()
    expect(tab.page.get_by_label("Sensor")).to_have_value(NAME)
    expect(tab.page.locator("#targets td.zone")).to_have_text(ZONE)
    tab.choose("Events")
    expect(tab.page.locator("#events")).to_contain_text(ZONE)
    assert tab.page.locator("main img, main b, select img").count() == 0


def test_the_keyboard_alone_changes_every_setting(service, open_tab):
    tab = open_tab(service)
    tab.expect_state("Live")
    tab.page.get_by_label("Range shown").focus()
    for key in ["Tab", "ArrowLeft", "ArrowLeft", "Tab", "ArrowRight"]:
        tab.page.keyboard.press(key)
    for text in ["1e-3", "0,5", "12"]:
        tab.page.keyboard.press("Tab")
        tab.page.keyboard.type(text)
    tab.page.keyboard.press("Enter")
    wanted = {"bits": 1, "thresholds": "dither", "pfa": 0.001, "min_range_m": 0.5, "max_range_m": 12}
    tab.until(lambda: wanted.items() <= service.get("/v1/config").items())

    service.http.patch(
        "/v1/config", json={"bits": 4, "pfa": 0.05}
    ).raise_for_status()  # someone else's change
    expect(tab.page.get_by_role("radio", name="4")).to_be_checked()
    expect(tab.page.get_by_label("False-alarm rate")).to_have_value("0.05")


def test_a_refusal_shows_at_its_control_until_it_is_mended(service, open_tab):
    tab = open_tab(service)
    tab.provoke("422")
    tab.expect_state("Live")

    def enter(label, text):
        tab.page.get_by_label(label).fill(text)
        tab.page.keyboard.press("Enter")

    rate, gate = (tab.page.get_by_role("group", name=name) for name in ("False-alarm rate", "Range gate"))
    enter("False-alarm rate", "2")
    expect(rate).to_contain_text("It must be less than 1.")
    enter("Maximum range", "4")
    enter("Minimum range", "6")
    expect(gate).to_contain_text("The near end must be less than the far end, which is 4.")
    assert service.get("/v1/config")["min_range_m"] is None

    enter("Maximum range", "9")
    expect(gate).not_to_contain_text("Not applied")
    expect(tab.page.get_by_label("False-alarm rate")).to_have_value("2")
    config = service.get("/v1/config")
    assert (config["min_range_m"], config["max_range_m"], config["pfa"]) == (6, 9, 0.01)


def test_a_paused_page_asks_for_no_frames(service, open_tab):
    tab = open_tab(service)
    tab.until(tab.targets)

    def asked_after_the_next_status():
        statuses = tab.asked("sensors")
        tab.until(lambda: tab.asked("sensors") > statuses)
        return tab.asked("result"), tab.asked("page/spectrum"), tab.asked("page/range"), tab.targets()

    tab.page.get_by_role("button", name="Pause").click()
    tab.expect_state("Paused")
    asked_after_the_next_status()  # the pictures catch up with the last frame
    paused = asked_after_the_next_status()
    assert asked_after_the_next_status() == paused
    tab.page.get_by_role("button", name="Resume").click()
    tab.until(lambda: tab.targets() != paused[-1])


def test_a_tab_that_is_not_painted_asks_for_nothing(service, open_tab):
    tab = open_tab(service)
    tab.until(tab.targets)
    # As in a hidden tab, where the browser holds back animation frames.
    tab.page.evaluate("() => { window.held = []; window.requestAnimationFrame = (next) => held.push(next); }")
    tab.until(lambda: tab.page.evaluate("held.length"))
    asked, frame = tab.asked(""), service.get("/v1/result", sensor="first")["frame"]
    tab.until(lambda: service.get("/v1/result", sensor="first")["frame"] > frame + 30)
    assert tab.asked("") == asked
    tab.page.evaluate("held.pop()()")
    tab.until(lambda: tab.asked("") > asked)


def test_a_dark_phone_fits_and_asks_only_for_what_is_in_sight(service, open_tab):
    tab = open_tab(service, viewport={"width": 340, "height": 640}, color_scheme="dark")
    tab.until(lambda: tab.asked("result") > 3)
    assert tab.page.evaluate("document.documentElement.scrollWidth") == 340
    expect(tab.page.locator("body")).to_have_css("background-color", "rgb(12, 17, 23)")
    assert tab.asked("page/range-doppler") == 0
    tab.page.locator("#maps").scroll_into_view_if_needed()
    tab.until(lambda: tab.asked("page/range-doppler"))


def test_the_page_asks_for_the_token_and_keeps_it_out_of_addresses(open_tab):
    with Service(command=quick.COMMAND, env={"GNOMP_RADAR_TOKEN": "open-sesame"}, ready=False) as service:
        tab = open_tab(service)
        tab.provoke("401")
        tab.page.goto(tab.page.url.rstrip("/") + "/static/api.html")  # as in a new tab, which has no token
        dialog = tab.page.get_by_role("dialog")
        dialog.get_by_label("Token").fill("wröng 走")
        tab.page.keyboard.press("Enter")
        expect(dialog).to_contain_text("refused that token")
        tab.page.keyboard.press("Escape")
        dialog.get_by_label("Token").fill("open-sesame")
        dialog.get_by_role("button", name="Connect").click()
        expect(tab.page.locator("#notice")).to_contain_text("Waiting for a sensor")
        tab.page.reload()
        tab.expect_state("Waiting")
        tab.page.get_by_role("link", name="API").click()
        expect(tab.page.get_by_text("/v1/targets", exact=True)).to_be_visible()
        assert not [url for url in tab.requests if "sesame" in url]
        tab.page.close()


def test_a_gate_beyond_the_sensors_reach_says_so(service, open_tab):
    service.http.patch("/v1/config", json={"min_range_m": 80}).raise_for_status()
    tab = open_tab(service, "?sensor=first")
    expect(tab.page.locator("#gate-note")).to_have_text("empty: the sensor reaches 50.0 m")


def test_a_change_that_found_the_service_down_is_sent_again_by_enter(open_tab):
    with Service(command=quick.COMMAND) as service:
        tab = open_tab(service)
        tab.provoke("net::ERR_")
        tab.expect_state("Waiting")
        service.stop()
        tab.page.get_by_role("radio", name="2").click()
        tab.page.get_by_label("False-alarm rate").fill("0.2")
        tab.page.keyboard.press("Enter")
        expect(tab.page.get_by_text("Not applied")).to_have_count(2)
        service.start()
        expect(tab.page.get_by_text("Not applied")).to_have_count(0)
        expect(tab.page.get_by_role("radio", name="3")).to_be_checked()
        tab.page.keyboard.press("Enter")
        service.until("/v1/config", lambda config: config["pfa"] == 0.2)
        tab.page.close()


def test_stored_events_show_without_a_sensor_and_each_leads_to_its_own_path(open_tab, tmp_path):
    with Service("serve", "--state-dir", tmp_path, command=quick.COMMAND) as service:
        for frames in (60, 15):  # the same times and the same id, twice
            quick.play(service, quick.walk(frames=frames))
            service.restart()
        tab = open_tab(service)
        tab.choose("Events")
        tab.until(lambda: [row[2] for row in tab.rows("events")] == ["vanished", "appeared"] * 2)
        ends = []
        for row in (1, 3):
            with tab.page.expect_response("**/v1/history*") as answer:
                tab.page.get_by_role("button", name="Show").nth(row).click()
            ends.append(answer.value.json()["tracks"][0]["path"][-1]["y_m"])
        tab.until(lambda: tab.painted("top-down", "path"))
        tab.page.close()
    assert ends == pytest.approx([4.4, 8.9], abs=0.2)
