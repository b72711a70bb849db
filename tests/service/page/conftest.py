import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.running import PATIENCE_S, Service
from tests.service import quick
from tests.service.page.sensors import NAME, sending
from tests.service.page.tab import Tab

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic"]  # Playwright itself turns the background traffic off


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("the page's tests need chromium on PATH")
    return path


# Not for the whole session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser(chromium):
    expect.set_options(timeout=1000 * PATIENCE_S)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser,
    ):
        yield browser


@pytest.fixture(scope="module")
def running(chromium):
    with Service(command=quick.COMMAND) as service, sending(service, "first", NAME):
        service.until("/v1/sensors", lambda sensors: len(sensors) == 2)
        yield service


@pytest.fixture
def service(running):
    """With a quick worker. Its sensors "first" and NAME see someone walk away at 1 m/s."""
    defaults = running.get("/v1/config")
    yield running
    own = dict.fromkeys(running.get("/v1/config")["sensors"])
    running.http.patch("/v1/config", json=defaults | {"sensors": own}).raise_for_status()


@pytest.fixture
def open_tab(browser):
    """Opens the page of a service. The test fails if the page reports an error or leaves that service."""
    tabs = []

    def open_tab(service, query="", **options):
        tabs.append(Tab(browser, service.url, query, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        if not tab.page.is_closed():
            tab.page.unroute_all(behavior="ignoreErrors")
        tab.page.context.close()
    for tab in tabs:
        assert tab.errors() == []
        assert [url for url in tab.requests if not url.startswith((tab.url, "data:", "blob:"))] == []
