"""Chromium for tests. Import `browser` and `page` into a conftest, and mark the tests `slow`."""

import shutil
from urllib.parse import urlsplit

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def browser(django_db_setup):
    """For one module, because Playwright's event loop would disturb the tests that follow."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed.")
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Django takes that loop for asynchronous code, and would refuse queries.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        chromium = playwright.chromium.launch(executable_path=CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, live_server):
    """A tab on the live server. An error in its console or a request to another host fails the
    test; one that expects an error takes it out of `page.problems`.
    """
    context = browser.new_context(base_url=live_server.url, viewport={"width": 1280, "height": 900})
    context.set_default_timeout(20_000)
    tab = context.new_page()
    tab.problems = problems = []

    def refuse(route):
        problems.append(f"A request to another host: {route.request.url}")
        route.abort()

    context.route(lambda url: urlsplit(url).netloc != urlsplit(live_server.url).netloc, refuse)
    tab.on("console", lambda line: problems.append(line.text) if line.type == "error" else None)
    tab.on("pageerror", lambda error: problems.append(error.stack or error.message))
    yield tab
    context.close()
    assert problems == []
