"""`shorthop plan -o html`, in a real Chromium."""

import itertools
import os
import shutil

import pytest
from selenium import webdriver

from shorthop import synthetic as make
from tests.cli.support import REPOSITORY, shop
from tests.report.worlds import backbone

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1400,950"
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser):
        self.script = browser.execute_script
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def _each(self, selector, expression):
        code = f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})"
        return self.script(code, selector)

    def texts(self, selector):
        return self._each(selector, "e.textContent")

    def boxes(self, selector):
        return self._each(selector, "e.getBoundingClientRect().toJSON()")


@pytest.fixture
def show(shorthop, browser, tmp_path):
    """Opens the page of some objects. It must log no error and ask for nothing."""

    def open_page(objects):
        file = tmp_path / "plan.html"
        file.write_text(shorthop("plan", objects, "-o", "html").out, encoding="utf-8")
        browser.get(file.as_uri())
        return Page(browser)

    yield open_page
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_page_shows_loads_instances_and_the_budget(show):
    page = show([*shop(), make.app("big", make.component("c", 99))])
    assert {"store", "cloud", "web", "db", "5 ms · 40%"} <= set(page.texts("#map .label"))
    assert page.texts(".links td") == ["store → cloud", "5 ms", "40 Mbit/s", "100 Mbit/s", "40%"]
    assert page.texts(".instances td")[:4] == ["web-a", "store-a", "store", "cam"]
    assert page.texts(".badge") == ["not admitted (InsufficientResources)", "admitted"]
    (bar,) = page.boxes(".bar")
    widths_ms = [20 * box["width"] / bar["width"] for box in page.boxes(".bar > span")]
    assert widths_ms == pytest.approx([1, 3, 5, 5, 1], abs=0.02)

    page.all("#map .site")[-1].click()
    assert page.texts("#details div") == [
        "store",
        "1 node · 1 of 1 CPUs requested · 1 device",
        "shop: web-a on store-a",
    ]


def test_the_tasks_of_queries_are_on_the_map(show):
    page = show(REPOSITORY / "examples" / "in-situ-tabu")
    assert page.texts(".queries td:first-child") == ["default/crowds", "default/market"]
    assert sum(map(int, page.texts("#map .count"))) == 8


def overlap(a, b):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    return min(across, min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])) > 2


@pytest.mark.parametrize(("size", "located"), [(5, False), (200, True), (200, False)])
def test_the_drawing_is_readable(show, size, located):
    page = show(backbone(size, located=located, apps=2 if size == 5 else 8))
    (frame,), sites, labels = (
        page.boxes("#map"),
        page.boxes("#map .disc"),
        page.boxes("#map .label"),
    )
    assert len(sites) == size
    assert bool(page.all("#map .grid line")) == located
    assert all(overlap(frame, box) for box in sites)
    assert len(labels) >= 5
    assert min(box["height"] for box in labels) >= 11
    assert not any(overlap(a, b) for a, b in itertools.combinations(labels, 2))
    assert not any(overlap(label, site) for label in labels for site in sites)
    assert page.script("return document.documentElement.scrollWidth <= innerWidth")


def test_an_app_can_be_found_and_zoomed_to_among_200_sites(show):
    page = show(backbone(200, located=True, apps=4))
    page.all("#filter")[0].send_keys("app-2")
    assert page.texts("article:not([hidden]) h3") == ["default/app-2"]
    page.all("article:not([hidden]) h3 button")[0].click()
    assert set(page.texts(".chosen .instances td:nth-child(3)")) <= set(page.texts("#map .name"))
    assert len(page.all("#map .site.dimmed")) > 180


def test_names_stay_text(show):
    name = "</script><b id=x>&amp;\"'<!--"
    objects = [
        make.node(name),
        make.device(name, name),
        make.app(name, make.component("web"), flows=[make.flow("devices", "web")], role="camera"),
    ]
    page = show(objects)
    assert page.texts("h3") == [f"default/{name}"]
    assert page.texts("#map .name") == [name]
    assert page.texts(".sites td")[0] == name
    assert not page.all("#x")


def test_an_empty_plan_is_a_page_too(show):
    assert "There is no EdgeApp to plan." in show([make.node("a")]).texts("body > header")[0]
