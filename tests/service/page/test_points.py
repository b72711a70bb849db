"""A board's own points on the page, beside a sensor with samples."""

from playwright.sync_api import expect

from radar_io._points import BoardStream
from testbed.running import Service
from tests.radar_io.demo_packets import walk
from tests.service import quick
from tests.service.page.sensors import sending


def test_the_views_that_need_samples_give_way_and_the_page_says_why(open_tab):
    frames = list(BoardStream(None).feed(b"".join(walk(80))))
    with (
        Service(command=quick.COMMAND) as service,
        sending(service, "usb", frames=frames, period_s=0.1),
        sending(service, "card"),
    ):
        tab = open_tab(service, "?sensor=usb")
        page = tab.page
        expect(page.locator("#targets tbody tr").first).to_contain_text("moving")
        expect(page.locator("#cost")).to_contain_text("need ADC samples")
        expect(page.locator("#side canvas")).to_be_visible()
        for hidden in ("#maps", "#spectrum", "#pfa"):
            expect(page.locator(hidden)).to_be_hidden()
        page.select_option("#sensor", "card")
        for shown in ("#maps", "#spectrum", "#pfa"):
            expect(page.locator(shown)).to_be_visible()
        page.close()
