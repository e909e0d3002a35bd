"""The page in a real Chromium."""

import re
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from agent import load_config
from launcher import api
from launcher.monitor.following import Monitor
from launcher.sources.remote import RemoteSource
from tests.days import cases
from tests.helpers import PATIENCE, ring
from tests.launcher.web.conftest import TRICKY, ask
from tests.ports import free_ports

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM) as launched:
        yield launched


@pytest.fixture
def page(browser):
    errors = []
    with browser.new_page() as opened:
        opened.set_default_timeout(PATIENCE * 1000)
        opened.on("pageerror", lambda error: errors.append(error))
        yield opened
    assert not errors


def test_the_page_shows_a_launch_and_acts_on_it(page, network):
    hosts = set()
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    page.goto(network.url)
    setpoints, status = page.locator(".agent .number"), page.locator("#status")
    expect(setpoints).to_have_text(["2.5", "7.5", ""])
    expect(page.locator(".agent .load").last).to_have_text("demand 10")
    expect(page.locator(".agent .name")).to_have_text(["a", TRICKY, str(2**59 + 1)])
    expect(page.locator(".loss")).to_have_text([re.compile(r"^\d+%$")] * 3)
    page.locator(".node", has_text=str(2**59 + 1)).locator(".disc").click()
    page.fill("#input", "lots")
    page.click("#set")
    expect(page.locator("#refusal")).to_contain_text("'lots' is no input")
    page.fill("#input", "20")
    page.click("#set")
    expect(setpoints).to_have_text(["5", "15", ""])
    assert page.locator(".bar i").first.evaluate("bar => bar.style.width") == "50%"
    assert page.locator("#chart .curve").get_attribute("d")
    page.get_by_role("button", name="Cut").first.click()
    expect(page.locator(".link.cut")).to_have_count(1)
    assert len(network.cuts()) == 1
    page.get_by_role("button", name="Mend").click()
    page.select_option("#choice", label=TRICKY)
    page.click("#kill")
    expect(page.locator(".node.gone title")).to_have_text([TRICKY])
    expect(page.locator("#reason")).to_contain_text(f"agent {TRICKY}: was killed: to go on")
    page.click("#start")
    expect(status).to_have_text("certified")
    expect(page.locator("#notes")).to_contain_text(f"start {TRICKY}")
    assert page.locator("img").count() == 0 and page.title() != "1"
    assert hosts == {urlsplit(network.url).netloc}


def test_a_gatherers_page_is_read_only_and_fits_200_agents_on_a_phone(page):
    (port,) = free_ports(1)
    config = load_config(ring(range(200), collector=f"127.0.0.1:{port}"))
    page.set_viewport_size({"width": 360, "height": 740})
    with Monitor(RemoteSource(config, None, following=True), None, False, api.page(0)) as network:
        page.goto(network.url)
        expect(page.locator(".node")).to_have_count(200)
        page.fill("#filter", "199")
        page.locator(".agent:visible").click()
        expect(page.locator("#links .name")).to_have_text(["198 → 199", "199 → 200"])
        assert page.locator("#panel button").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert ask(network, "/act", {"action": "kill", "agent": 1})[0] == 403
    expect(page.locator("#status")).to_have_text("offline")


def test_the_page_shows_a_schedule_and_a_bar_grows_from_zero(page):
    day = cases.example()
    day["agents"][1]["id"] = TRICKY
    with api.follow(load_config(day), period=0.02, web=0) as network:
        page.goto(network.url)
        names = page.locator("#day-legend li")
        expect(names).to_have_text(
            ["diesel", re.compile(re.escape(TRICKY[:20])), "battery", "demand"]
        )
        expect(page.locator("#outputs .area")).to_have_count(6)
        for chart in ("#levels .line", "#prices .line", "#power .demand"):
            expect(page.locator(chart)).to_have_attribute("d", re.compile(r"^M[^N]+$"))
        network.set_input(
            "battery", {"min": -20, "max": 20, "storage": {"level": 0, "reserve": 4.75}}
        )
        expect(page.locator(".agent .number").nth(2)).to_have_text("-5")
        bar = page.locator(".bar i").nth(2)
        assert bar.evaluate("bar => [bar.style.marginLeft, bar.style.width]") == ["37.5%", "12.5%"]
        assert page.locator("img").count() == 0
