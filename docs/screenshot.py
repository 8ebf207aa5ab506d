"""Make the README's picture of the explorer, from the demo's data.

Usage, in a checkout with the `dev` extra and Chromium: python -m docs.screenshot
"""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser import CHROMIUM
from tests.servers import serving

TARGET = Path(__file__).with_name("explorer.png")
PAGE = "/collections/climate#query=position&points=-96.5 38.5"


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        serving(home, command="demo") as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 860}, device_scale_factor=1.5)
        page.goto(server.url + PAGE, wait_until="networkidle")
        page.wait_for_selector(".legend .ramp")
        page.wait_for_selector(".chart .trace")
        box = page.locator("#explorer").bounding_box()
        assert box
        clip = {"x": 0, "y": 0, "width": 1280, "height": box["y"] + box["height"] + 24}
        page.screenshot(path=TARGET, clip=clip, full_page=True)


if __name__ == "__main__":
    main()
