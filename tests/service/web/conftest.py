import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.server import running_server

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium is installed.")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("site"), processes=1) as server:
        yield server.url


@pytest.fixture
def page(browser, site):
    """A page that fails its test on any console error, or any request to another host.

    Chromium logs every 4xx answer as an error, so a test that provokes one lists its status in `page.refusals`.
    """
    context = browser.new_context(viewport={"width": 1360, "height": 900})
    context.set_default_timeout(60_000)
    tab = context.new_page()
    tab.refusals, faults = [], []
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    tab.goto(site)
    yield tab
    context.close()
    assert [text for text in faults if not any(f"status of {status}" in text for status in tab.refusals)] == []
