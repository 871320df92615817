"""The page of `report` in chromium."""

import os
from pathlib import Path

import pytest

import netrel
from tests.browser import CHROMIUM, Browser
from tests.reports.test_pages import CAMPAIGN

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no chromium")

SCRIPT = "</script><script>console.error(1)</script>"
IMAGE = '"><img src=missing.png>'
MAP = "figure:not(.behind)"


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    assert CHROMIUM, "CI must have chromium"
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def browser(chromium):
    yield chromium
    assert chromium.complaints == []
    assert chromium.requests == []


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """A ring. Links 0 and 1 are the likeliest cut, and only link 3 leads one way."""
    network = netrel.Network(
        ["plant", SCRIPT, "n10", "n9", IMAGE],
        [(0, 1), (1, 2), (2, 3), (4, 3), (4, 0)],
        link_failure=[0.2, 0.1, 2e-5, 0.003, 0.01],
        one_way=[False, False, False, True, False],
        coordinates=[(0, 0), (4, 1), (5, 4), (2, 6), (-1, 3)],
        name=SCRIPT,
    )
    path = tmp_path_factory.mktemp("page") / "report.html"
    netrel.report(network, netrel.Supply(["plant"]), output=path, store=False)
    return path


def lines(browser, selector):
    return browser.each(f"{MAP} {selector}", "x.getAttribute('points')")


def test_names_stay_text(browser, page):
    browser.open(page)
    browser.click(f"{MAP} [data-link='0']")
    assert browser.each("#readout strong") == [f"plant - {SCRIPT}"]
    assert browser.each("h1") == [SCRIPT]
    assert {SCRIPT, IMAGE} < set(browser.each("#loads td:first-child"))
    assert IMAGE in browser.each(f"{MAP} .wide text")
    assert browser.each("script, img", "x.type") == ["application/json", ""]


def test_tables_sort_by_value_and_names_naturally(browser, page):
    browser.open(page)
    for expected in ([0.2, 0.1, 0.01, 0.003, 2e-5], [2e-5, 0.003, 0.01, 0.1, 0.2]):
        browser.click("#parts th:nth-child(3)")
        assert browser.each("#parts td:nth-child(3)", "+x.textContent") == expected
    browser.click("#loads th")
    assert browser.each("#loads td:first-child")[2:] == ["n9", "n10"]


@pytest.mark.parametrize("width", [1280, 375])
def test_rows_and_the_map_mark_each_other(browser, page, width):
    browser.open(page, width, 800)
    assert browser.value("document.documentElement.scrollWidth") <= width
    browser.click("#cuts tbody tr")
    cut = lines(browser, "[data-link='0']") + lines(browser, "[data-link='1']")
    assert [numbers(x) for x in lines(browser, ".chosen polyline")] == list(map(numbers, cut))
    browser.click(f"{MAP} [data-link='3']")
    assert browser.each("#parts .is-chosen td:first-child") == [f"{IMAGE} - n9"]
    assert len(lines(browser, ".arrow")) == 1
    browser.click("#loads tbody tr")
    assert browser.each(MAP, "x.dataset.layer") == ["loads"]
    browser.point_at(f"{MAP} .nodes circle")
    assert "chance of being cut off" in browser.each("#readout")[0]
    before = browser.each(f"{MAP} .map", "x.viewBox.baseVal.width")
    browser.click("[data-zoom='2']")
    assert browser.each(f"{MAP} .map", "2 * x.viewBox.baseVal.width") == pytest.approx(before)


def numbers(points):
    return [float(each) for each in points.replace(",", " ").split()]


def test_a_campaigns_curves_show(browser):
    Path("study.toml").write_text(CAMPAIGN)
    netrel.run_campaign("study.toml")
    netrel.report(campaign="<b>study", output="study.html")
    browser.open("study.html")
    assert browser.each("img", "x.naturalWidth > 0") == [True, True]
    assert browser.each("h1") == ["<b>study"]
