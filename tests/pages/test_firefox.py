"""The main pages in Debian's Firefox, which Selenium drives."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.pages.data import cell

pytestmark = pytest.mark.slow
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
DRIVER = shutil.which(os.environ.get("GECKODRIVER", "geckodriver"))
PAINTED = """const canvas = document.querySelector("[data-layer=data]");
    if (!canvas?.width || document.querySelector("[aria-busy=true]")) return false;
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some(Boolean);
"""


@pytest.fixture
def firefox(live_server):
    if not (FIREFOX and DRIVER):
        pytest.skip("Firefox and geckodriver are not both installed.")
    options = webdriver.FirefoxOptions()
    options.binary_location = FIREFOX
    for argument in "-headless", "-width=1280", "-height=1000":
        options.add_argument(argument)
    # It can then reach no host by name.
    options.set_preference("network.dns.disabled", True)
    with webdriver.Firefox(options, webdriver.FirefoxService(DRIVER)) as driver:
        driver.implicitly_wait(20)
        driver.root = live_server.url.replace("localhost", "127.0.0.1")
        yield driver


def test_the_explorers_the_answers_and_the_admin(firefox, world, admin_user):
    def find(selector):
        return firefox.find_element(By.CSS_SELECTOR, selector)

    def open_map(path):
        firefox.get(f"{firefox.root}/collections/{path}")
        WebDriverWait(firefox, 20).until(lambda _: firefox.execute_script(PAINTED))

    series = world[:, -1, *cell(-100, 40)].tolist()
    open_map("world#view=40,-100,3")
    find("#map").click()
    find(".chart svg")
    cells = firefox.find_elements(By.CSS_SELECTOR, ".panel td:last-child")
    assert [float(own.get_property("textContent")) for own in cells] == series

    open_map("world/dggs/H3#level=4&view=40,-100,5")
    find("#map").click()
    assert find(".figure").text == f"{series[-1]:g} K"
    open_map("world/cube?bbox=0,0,40,40")

    for path, selector in ("/", ".ogc-shape"), ("/api?f=html", ".opblock"):
        firefox.get(firefox.root + path)
        find(selector)
    firefox.get(f"{firefox.root}/admin/ogcapi_catalog/collection/")
    find("#id_username").send_keys("admin")
    find("#id_password").send_keys("password")
    find("[type=submit]").click()
    firefox.find_element(By.LINK_TEXT, "world").click()
    find(".ogc-extent .ogc-shape")
