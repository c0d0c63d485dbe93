"""The main paths in headless Chromium. Any console error, or request to another host, fails."""

import re
import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import missing
from tests.support.series import Series, as_csv, ok, only, readings, refused
from tests.support.server import Server

HOSTILE = '<img src=x onerror="alert(1)">'
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or missing("no Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The demo, behind keys."""
    keys = {"api_keys": "to-write", "read_keys": "to-look", "webhook_hosts": "127.0.0.1"}
    with Server(tmp_path_factory.mktemp("dashboard"), "--demo", **keys) as started:
        yield started


@contextmanager
def visit(browser, server, path, key="to-write", refusals=0, **options):
    """Signed in by keyboard. Only the public API, pages and static files may be fetched."""
    page, complaints = browser.new_page(base_url=server.url, **options), []
    public = [
        re.sub(r"\{\w+\}", "[^/]+", each) for each in ok(server.http.get("/openapi.json"))["paths"]
    ]

    def check(sent):
        route = sent.url.removeprefix(server.url).partition("?")[0]
        is_public = sent.resource_type != "fetch" or any(
            re.fullmatch(each, route) for each in public
        )
        if not (sent.url.startswith(server.url) and is_public):
            complaints.append(sent.url)

    page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
    page.on("pageerror", complaints.append)
    page.on("request", check)
    page.on("dialog", lambda asked: asked.accept())
    page.goto(path)
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")
    page.wait_for_url(server.url + path)  # in whole, as the sign-in page's also ends with it
    yield page
    page.close()
    assert [bool(re.search("status of 4(09|22)", str(each))) for each in complaints] == [
        True
    ] * refusals, complaints


def fill(form, **by_label):
    for label, value in by_label.items():
        form.get_by_label(label.replace("_", " ")).fill(value)


def press(page, name):
    page.get_by_role("button", name=name).first.press("Enter")


def drag(page, chart, start, end):
    (plot := page.locator(f"{chart} .u-over").first).scroll_into_view_if_needed()
    box = plot.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()


def error_beside(page, label):
    return page.locator(".field", has=page.get_by_label(label)).locator(".error")


def test_uploading_a_first_file_and_then_one_that_overlaps(browser, server, tmp_path):
    rows = [
        {"time": r["timestamp"], HOSTILE.replace('"', "") + " (kWh)": 1, "south (kWh)": r["load"]}
        for r in readings(20)
    ]
    (tmp_path / "my meter.csv").write_text(as_csv(rows))
    (tmp_path / "more.csv").write_text(as_csv(readings(22, seed=1)[-72:]))
    (tmp_path / "weather.csv").write_text(as_csv(only("temperature", readings(22)[-48:])))
    with visit(browser, server, "/upload") as page:
        page.get_by_label("Time zone").select_option("Europe/Paris")
        page.set_input_files("#file", tmp_path / "my meter.csv")
        expect(page.locator("#preview")).to_contain_text("<img src=x")
        expect(page.get_by_role("heading", name="Which column holds the load?")).to_be_focused()
        expect(page.locator("#preview tbody tr")).to_have_count(5)
        expect(page.get_by_label("Load column")).to_be_hidden()
        press(page, "south")
        expect(page.locator("#preview")).to_contain_text("480 read")
        expect(page.get_by_role("img", name="The file's load", exact=True)).to_be_visible()
        refused(server.http.get("/v1/series/my-meter"), 404)
        page.get_by_label("Series id").fill("meter")
        page.get_by_role("button", name="Confirm").click()  # which also leaves the field
        expect(page.locator("#forecast")).to_contain_text("Next step")
        expect(page.get_by_role("button", name="Fetch the weather")).to_be_visible()
        page.get_by_role("link", name="Upload weather forecasts").click()
        page.set_input_files("#file", tmp_path / "weather.csv")
        expect(page.locator("#preview")).to_contain_text("counts as issued")
        press(page, "Confirm")
        expect(page.locator("#forecast")).to_contain_text("Next step")

        page.get_by_role("link", name="Add readings").click()
        page.set_input_files("#file", tmp_path / "more.csv")
        expect(page.get_by_role("img", name="load, over what is stored")).to_be_visible()
        expect(page.locator("#preview")).to_contain_text("24 stored values would be replaced")
    expected = {"loads": 480, "unit": "kWh", "quantity": "energy", "country": "FR"}
    assert expected.items() <= ok(server.http.get("/v1/series/meter")).items()
    assert len(ok(server.http.get("/v1/series/meter/weather"))["points"]) == 48


def test_making_a_series_and_editing_its_settings(browser, server):
    with visit(browser, server, "/new", refusals=3) as page:
        expect(page.locator("#settings")).to_have_attribute("aria-busy", "false")
        fill(page, Series_id="demo", Parts="nobody")
        press(page, "Create")
        expect(error_beside(page, "Series id")).to_contain_text("taken")
        fill(page, Series_id="edited")
        press(page, "Create")
        expect(error_beside(page, "Parts")).to_contain_text("no series 'nobody'")
        fill(page, Parts="")
        page.get_by_label("Time zone").select_option("Australia/Sydney")
        press(page, "Create")
        page.get_by_role("link", name="Settings").click()
        expect(page.get_by_label("Time zone")).to_have_value("Australia/Sydney")

        ok(server.http.patch("/v1/series/edited", json={"floor": 2}))  # someone else, meanwhile
        page.get_by_label("Public holidays").select_option(label="Australia")
        page.get_by_label("Region").select_option("NSW")
        page.get_by_label("Fetch the weather from").select_option("open-meteo")
        press(page, "Save")
        expect(error_beside(page, "Latitude")).to_contain_text("needs a location")
        page.get_by_label("Fetch the weather from").select_option("")
        fill(page, Further_days_off="2027-01-04, soon", Versions_to_keep="0")
        press(page, "Save")
        expect(page.locator(".error")).to_have_count(2)
        expect(page.get_by_label("Further days off")).to_be_focused()
        fill(page, Further_days_off="2027-01-04", Versions_to_keep="30", Upper_limit="9")
        press(page, "Save")
        expect(page.locator("output")).to_have_text("Saved.")
    expected = {
        "subdivision": "NSW",
        "extra_holidays": ["2027-01-04"],
        "keep_models": 30,
        "floor": 2,
        "limits": {"upper": 9, "lower": None, "probability": 0.1},
    }
    assert expected.items() <= ok(server.http.get("/v1/series/edited")).items()


def test_excluding_accepting_and_naming_spans(browser, server):
    rows = readings(21)
    rows[400]["load"] *= 5
    series = Series(server.http, refit_every=None).fitted(rows[:300] + rows[306:])
    with visit(browser, server, f"/series/{series.id}/quality", refusals=1) as page:
        expect(page.locator("#findings .badge")).to_have_text(["Spike", "Gap", "Gap"])
        press(page, "Select")
        press(page, "Accept as real")
        expect(page.locator("#findings .badge")).to_have_text(["Gap", "Gap"])
        drag(page, "#readings", 0.2, 0.3)
        press(page, "Name as an event")
        expect(error_beside(page, "Reason")).to_contain_text("a name")
        fill(page, Reason=HOSTILE)
        press(page, "Name as an event")
        expect(page.locator("#marked")).to_contain_text(HOSTILE)
        fill(page, From="2023-01-10T08:00", Until="2023-01-10T12:00")
        press(page, "Exclude")
        expect(page.locator("#marked .badge")).to_have_text(["Accepted", "Event", "Excluded"])
        assert ok(series.get("/acceptances"))["acceptances"][0]["start"] == rows[400]["timestamp"]
        press(page, "Withdraw")
        expect(page.locator("#findings")).to_contain_text("Spike")
    assert ok(series.get("/exclusions"))["exclusions"][0]["start"] == "2023-01-10T08:00:00+01:00"
    (event,) = ok(series.get("/events"))["events"]
    assert (event["start"][:10], event["end"][:10]) == ("2023-01-13", "2023-01-15")


def test_looking_at_tomorrow_adjusting_and_publishing_it(browser, server):
    with visit(browser, server, "/series/demo-office/tomorrow") as page:
        expect(page.locator("#day .u-label", has_text="°C")).to_have_count(3)  # the similar days
        assert "Open evening" in server.http.get("/v1/series/demo-office/events").text
        page.get_by_role("checkbox", name="Scenarios").check()
        fill(page, Probability_of_exceeding="0")
        page.keyboard.press("Tab")
        expect(page.locator("#day .figures")).to_contain_text("100%")
        drag(page, "#day", 0.5, 0.75)
        page.get_by_label("Change").select_option("set")
        fill(page, How_much="987", Reason=HOSTILE)
        questions = []
        page.on("dialog", lambda asked: questions.append(asked.message))
        press(page, "Adjust")
        expect(page.locator("#day dd").nth(1)).to_contain_text("987 kW")
        expect(page.locator("#adjustments")).to_contain_text(HOSTILE)
        press(page, "Publish")
        with page.expect_download() as download:
            page.locator("#publications tr", has_text="By hand").get_by_role("link").click()
        assert 5 <= download.value.path().read_text().count(",987.0,") <= 8
        assert ["far outside" in questions[0], "Publish it" in questions[1]] == [True, True]
        expect(page.locator("#values tr", has_text="987").first).to_contain_text("100%")
        press(page, "Withdraw")
        expect(page.locator("#day")).not_to_contain_text("987")


def test_the_forecast_model_accuracy_and_totals(browser, server):
    with visit(browser, server, "/") as page:
        expect(page.locator("tr", has_text="demo-substation")).to_contain_text("dead meter")
        page.get_by_role("link", name="demo", exact=True).press("Enter")
        expect(page.locator(".chart")).to_have_count(3)
        peak = page.locator("#forecast dd").nth(2)
        usual = peak.text_content()
        page.get_by_label("Temperature shift").fill("-10")
        expect(peak).not_to_have_text(usual)
        page.get_by_label("Horizon").select_option("1")
        expect(page.locator("#download")).to_have_attribute("href", re.compile("horizon=P1D&"))
        page.get_by_label("Horizon").select_option("92")
        expect(page.locator("#forecast th")).to_contain_text(["Month", "Energy, MWh", "Peak, MW"])
        page.get_by_role("link", name="Model").click()
        members = ok(server.http.get("/v1/series/demo/model"))["members"]
        fixed = (each for each in members if each["name"] not in ("pretrained", "interactions"))
        heaviest = max(fixed, key=lambda each: each["weight"])["name"]
        expect(page.locator("#theta")).to_contain_text(f"“{heaviest}”")
        expect(page.get_by_role("heading", name="other inputs")).to_be_hidden()

        page.get_by_role("link", name="Accuracy").click()
        expect(page.locator("#accuracy")).to_contain_text("promised 90%")
        expect(page.locator("#adjustments")).to_contain_text(re.compile("Helped.*cup final"))
        expect(page.locator("#weather")).to_contain_text("Under a day")
        page.goto("/series/demo-north/afterwards")
        expect(page.get_by_label("From")).not_to_have_value("")
        press(page, "Run backtest")
        expect(page.locator("#backtest")).to_contain_text("Observed temperatures")

        page.get_by_role("link", name="Totals").click()
        page.get_by_role("link", name="demo-total").click()
        expect(page.locator("#stack .u-label")).to_have_text(
            ["Time", "demo-north", "demo-south", "Total"]
        )
        expect(page.locator(".tree a")).to_have_count(2)


def test_schedules_webhooks_models_and_keys(browser, server):
    series = Series(server.http, refit_every=None).fitted(readings(3))
    with visit(browser, server, f"/series/{series.id}/running", refusals=1) as page:
        page.get_by_label("When").select_option("after")
        page.get_by_label("Publish").select_option("")
        page.locator("[name=horizon]").fill("4")
        press(page, "Add schedule")
        expect(page.locator("#schedules")).to_contain_text("the next 4 steps")
        fill(page, Address="http://not-allowed.example/")
        press(page, "Add webhook")
        expect(error_beside(page, "Address")).to_contain_text("PLAR_WEBHOOK_HOSTS")
        fill(page, Address=f"{server.url}/nowhere")
        press(page, "Add webhook")
        expect(page.locator(".secret")).to_contain_text("whsec_")
        ok(series.post("/publications"))
        press(page, "Refit now")
        expect(page.locator("#models tbody tr")).to_have_count(2)
        expect(page.locator("#webhooks tbody")).to_contain_text("401")
        press(page, "Pin version 1")
        expect(page.locator("#models tbody tr").last).to_contain_text("Pinned")
        press(page, "Remove After")
        expect(page.locator("#schedules")).to_contain_text("no schedules")
        press(page, "Remove http")
        expect(page.locator("#webhooks")).to_contain_text("no webhooks")

        page.get_by_role("link", name="Keys").click()
        page.get_by_label("Name").fill(HOSTILE)
        page.get_by_role("textbox", name="Series").fill("demo-*")
        press(page, "Make key")
        made = {"Authorization": f"Bearer {page.locator('.secret').text_content()}"}
        assert len(ok(server.http.get("/v1/series", headers=made))["series"]) == 5
        press(page, "Revoke")
        expect(page.locator("#keys")).to_contain_text("No keys")
    refused(server.http.get("/v1/series", headers=made), 401)


def test_a_read_key_on_a_dark_phone_sees_every_page_and_no_control(browser, server):
    phone = {"viewport": {"width": 375, "height": 700}, "color_scheme": "dark"}
    for number in range(30):
        Series(server.http, f"feeder-{number:02d}")
    rows = readings(3)
    rows[-1]["load"] *= 10
    Series(server.http, "feeder-zz", unit=HOSTILE, description=HOSTILE).fitted(rows)
    with visit(browser, server, "/", "to-look", **phone) as page:
        page.get_by_label("Search").fill("FEEDER")
        expect(page.locator("#counts")).to_have_text("31 series; 31 of them need attention")
        expect(page.locator("tbody tr").first.locator(".badge")).to_have_text(
            ["Suspect readings", "Stale data"]
        )
        page.get_by_role("link", name="Next").click()
        expect(page.locator("tbody tr")).to_have_count(6)
        tabs = [
            "",
            "/tomorrow",
            "/quality",
            "/accuracy",
            "/model",
            "/totals",
            "/operations",
            "/settings",
        ]
        paths = [f"/series/feeder-{each}{tab}" for each in ("zz", "00") for tab in tabs]
        for path in ("/", "/upload", "/new", "/keys", *paths):
            page.goto(path)
            expect(page.locator("[aria-busy=true]")).to_have_count(0)
            expect(page.locator(".notice.bad:visible, main img")).to_have_count(0)
            expect(page.get_by_role("button")).to_have_text(["Sign out"])
            assert page.evaluate("document.documentElement.scrollWidth") <= 375, path
            if "zz" in path:
                expect(page.locator("#about")).to_contain_text(HOSTILE)
    assert "default-src 'none'" in server.http.get("/").headers["content-security-policy"]
    assert {server.http.get(each).status_code for each in ("/series/nobody", "/series/demo/x")} == {
        404
    }


def test_signing_out_and_cross_site_requests(browser, server):
    Series(server.http, "site", refit_every=None).fitted(readings(3))
    with visit(browser, server, "/series/site/running") as page:
        (cookie,) = page.context.cookies()
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        press(page, "Sign out")
        expect(page.get_by_label("Key")).to_be_visible()
        assert page.context.cookies() == []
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
