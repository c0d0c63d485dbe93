"""The main paths in headless Chromium. Any console error, or request to another host, fails."""

import re
import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import missing
from tests.support.series import Series, as_csv, ok, readings, refused
from tests.support.server import Server

HOSTILE = '<img src=x onerror="alert(1)">'
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or missing("no Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def visit(browser, server, path, **options):
    page, complaints = browser.new_page(base_url=server.url, **options), []
    page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda sent: sent.url.startswith(server.url) or complaints.append(sent.url))
    page.goto(path)
    yield page
    page.close()
    assert complaints == []


def test_from_an_empty_service_to_a_forecast_by_upload(browser, tmp_path):
    rows = [
        {"time": r["timestamp"], HOSTILE.replace('"', ""): 1, "south": r["load"]}
        for r in readings(20)
    ]
    (tmp_path / "my meter.csv").write_text(as_csv(rows))
    with Server(tmp_path) as server, visit(browser, server, "/") as page:
        page.get_by_role("link", name="Upload a file").click()
        page.get_by_label("Time zone").select_option("Europe/Paris")
        page.set_input_files("#file", tmp_path / "my meter.csv")
        expect(page.locator("#preview")).to_contain_text("<img src=x")
        expect(page.get_by_label("Load column")).to_be_focused()
        page.get_by_label("Load column").select_option("south")
        expect(page.locator("#preview")).to_contain_text("480 read")
        assert ok(server.http.get("/v1/series"))["series"] == []
        page.get_by_role("button", name="Confirm").click()
        expect(page.locator("#forecast")).to_contain_text("periodic")
        assert page.url.endswith("/series/my-meter")


def test_the_demo_and_the_controls_of_its_series_page(browser, tmp_path):
    with Server(tmp_path, "--demo") as server, visit(browser, server, "/") as page:
        expect(page.locator("tbody tr")).to_have_text(
            [re.compile(r"Simulated.*\d%", re.DOTALL)] * 3
        )
        page.get_by_role("link", name="demo-office").press("Enter")
        expect(page.locator(".chart")).to_have_count(6)
        expect(page.locator("#accuracy")).to_contain_text("promised 90%")

        peak = page.locator("#forecast dd").nth(2)
        usual = peak.text_content()
        page.get_by_label("Temperature shift").fill("-10")
        expect(peak).not_to_have_text(usual)
        page.get_by_label("Horizon").select_option("1")
        expect(page.locator("#download")).to_have_attribute("href", re.compile("horizon=24&"))
        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        assert len(download.value.path().read_text().splitlines()) == 25

        page.get_by_role("button", name="Run backtest").click()
        expect(page.locator("#backtest")).to_contain_text("Observed temperatures")
        page.get_by_role("button", name="Refit now").click()
        expect(page.locator("#models tbody tr")).to_have_count(3)
        page.get_by_role("button", name="Pin").last.click()
        expect(page.locator("#forecast")).to_contain_text("version 1, pinned")


def test_search_pages_attention_and_text_on_a_dark_phone(browser, tmp_path):
    phone = {"viewport": {"width": 375, "height": 700}, "color_scheme": "dark"}
    with Server(tmp_path) as server:
        for number in range(30):
            Series(server.http, f"feeder-{number:02d}")
        rows = readings(3)
        rows[-1]["load"] *= 10
        Series(server.http, "site", unit=HOSTILE, description=HOSTILE).fitted(rows)
        with visit(browser, server, "/", **phone) as page:
            page.get_by_role("link", name="Next").click()
            expect(page.locator("tbody tr")).to_have_count(6)
            page.get_by_label("Search by id").fill("SIT")
            expect(page.locator(".badge")).to_have_text(["Stale data", "1 flagged"])
            for path, last in (("/?search=site", ".pager"), ("/series/site", "#models table")):
                page.goto(path)
                expect(page.locator(last)).to_be_visible()
                expect(page.locator("main")).to_contain_text(HOSTILE)
                assert page.evaluate("document.documentElement.scrollWidth") <= 375
            page.goto("/series/feeder-00")
            expect(page.locator("#forecast")).to_contain_text("no load readings yet")
        assert "default-src 'none'" in server.http.get("/").headers["content-security-policy"]
        assert server.http.get("/series/nobody").status_code == 404


def test_signing_in_and_cross_site_requests(browser, tmp_path):
    with Server(tmp_path, api_keys="to-write", read_keys="to-look") as server:
        Series(server.http, "site").fitted(readings(3))
        with visit(browser, server, "/series/site") as page:
            for key, buttons in (("to-look", 0), ("to-write", 1)):
                page.get_by_label("Key").fill(key)
                page.keyboard.press("Enter")
                expect(page.locator("#forecast")).to_contain_text("Next step")
                expect(page.locator("#refit")).to_have_count(buttons)
                (cookie,) = page.context.cookies()
                page.get_by_role("button", name="Sign out").click()
                page.goto("/series/site")
        assert (cookie["httpOnly"], "to-write" in cookie["value"]) == (True, False)

        with httpx.Client(base_url=server.url, trust_env=False) as outsider:
            session = {"Cookie": f"{cookie['name']}={cookie['value']}"}
            for origin in ({}, {"Origin": "http://other.example"}):
                refused(outsider.post("/v1/series/site/refit", headers=session | origin), 403)
            assert outsider.post(
                "/v1/series/site/refit", headers=session | {"Origin": server.url}
            ).is_success
            assert outsider.post("/sign-in", data={"key": "wrong"}).status_code == 401
            signed_in = outsider.post("/sign-in?next=//other.example", data={"key": "to-look"})
            assert signed_in.headers["location"] == "/"
