"""What the service adds to the desk's rules: storage, limits, and replies that never go stale."""

import time
from datetime import datetime

from tests.support.series import ok, readings, refused, until_now

ROWS = readings(12)
PAST = ROWS[:-24]
SPAN = {"start": ROWS[-24]["timestamp"], "end": ROWS[-21]["timestamp"]}
QUICK = {"step": "PT1H", "refit_every": None, "model": {"kind": "naive"}}


def test_a_patch_changes_only_what_it_names(new_series):
    series = new_series(floor=5, country="FR", refit_every=None, model={"kind": "plar", "q": 1})
    before = ok(series.get())
    after = ok(series.patch(floor=None, model={"q": 2}))
    assert after == before | {
        "floor": None,
        "model": before["model"] | {"q": 2},
        "revision": after["revision"],
    }
    for bad in ({"timezone": None}, {"flor": None}, {"country": "XX"}):
        refused(series.patch(**bad), 422)
    refused(series.http.patch("/v1/series/nothing-here", json={}), 404)


def test_a_horizon_may_start_now_though_the_meter_lags(new_series):
    series = new_series(**QUICK).fitted(until_now(4, late_hours=5))
    points = series.forecast(start="now", horizon=2)["points"]
    assert 0 <= time.time() - datetime.fromisoformat(points[0]["start"]).timestamp() < 3700
    assert points == series.forecast(start=points[0]["start"], horizon=2)["points"]
    assert points[0]["forecast"] in [
        each["forecast"] for each in series.forecast(horizon=7)["points"][5:]
    ]


def test_an_event_is_stored_and_changes_the_cached_forecast(new_series):
    series = new_series(**QUICK).fitted(PAST)
    before = series.forecast()
    added = ok(series.post("/events", SPAN | {"name": "match"}))
    assert ok(series.get("/events"))["events"] == [added]
    assert "never seen the event 'match'" in series.forecast()["warnings"][-1]
    refused(
        series.post("/events", {"name": "match", "start": SPAN["end"], "end": SPAN["start"]}), 422
    )
    assert series.http.delete(f"{series.path}/events/{added['id']}").status_code == 204
    assert series.forecast() == before


def test_an_adjustment_is_published_scored_and_kept_on_record(new_series):
    series = new_series(**QUICK).fitted(PAST)
    before = series.point()
    refused(series.post("/adjustments", SPAN | {"reason": "x", "add": 1, "set": 2}), 422)
    added = ok(series.post("/adjustments", SPAN | {"reason": "a fair", "add": 300}))
    assert (series.point()["forecast"], series.point()["unadjusted"]) == (
        before["forecast"] + 300,
        before["forecast"],
    )
    published = ok(series.post("/publications", {"horizon": 6}))
    assert (
        "<type>A65</type>" in series.get(f"/publications/{published['id']}", format="entsoe").text
    )

    assert series.http.delete(f"{series.path}/adjustments/{added['id']}").status_code == 204
    assert (series.point(), ok(series.get("/adjustments"))["adjustments"]) == (before, [])
    (kept,) = ok(series.get("/adjustments", withdrawn=True))["adjustments"]
    assert kept["withdrawn_at"]
    assert kept | {"withdrawn_at": None} == added
    ok(series.send([row | {"load": row["load"] + 300} for row in ROWS[-24:-18]]))
    scores = ok(series.get("/accuracy"))["adjustments"]
    assert (scores["n"], scores["helped"]) == (3, True)


def test_scenarios_have_a_limit(new_series):
    series = new_series(**QUICK).fitted(PAST)
    assert len(ok(series.get("/scenarios", horizon=24, count=3))["paths"]) == 3
    refused(series.get("/scenarios", horizon=168, count=10_000), 413)
