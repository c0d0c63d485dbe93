"""What the service adds to the desk's rules: storage, limits, and replies that never go stale."""

import time
from datetime import datetime

import pytest

from tests.support.series import ok, readings, refused, until_now

ROWS = readings(12)
PAST = ROWS[:-24]
SPAN = {"start": ROWS[-24]["timestamp"], "end": ROWS[-21]["timestamp"]}
QUICK = {"step": "PT1H", "refit_every": None, "model": {"kind": "naive"}}


def patch(series, **changes):
    headers = {"Content-Type": "application/merge-patch+json"}
    return series.http.patch(series.path, json=changes, headers=headers)


def loads(series):
    return [row["load"] for row in series.stored() if row["load"] is not None]


def test_a_patch_changes_only_what_it_names(new_series):
    series = new_series(floor=5, country="FR", refit_every=None, model={"kind": "plar", "q": 1})
    before = ok(series.get())
    after = ok(patch(series, floor=None, model={"q": 2}))
    assert after == before | {
        "floor": None,
        "model": before["model"] | {"q": 2},
        "revision": after["revision"],
    }
    for bad in ({"timezone": None}, {"flor": None}, {"country": "XX"}):
        refused(patch(series, **bad), 422)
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


def test_a_total_stores_the_sum_of_its_parts_until_it_has_loads_of_its_own(new_series):
    north, south, west = (new_series(**QUICK) for _ in range(3))
    ok(north.send(ROWS))
    area = new_series(parts=[north.id, south.id], refit_every=None)
    total = new_series(parts=[area.id, west.id], **QUICK)
    for part in (south, west):
        ok(part.send(PAST))
    assert loads(total) == pytest.approx([3 * row["load"] for row in PAST])

    for part in (west, south):
        ok(part.send([row | {"load": 0} if part is south else row for row in ROWS[-24:-18]]))
    assert len(loads(total)) == len(PAST)
    ok(south.send(ROWS[-24:-18]))
    ok(west.post("/exclusions", SPAN))
    assert len(loads(total)) == len(PAST) + 3

    ok(area.send(ROWS[:50]))
    assert (ok(area.get())["summed"], len(loads(area)), len(loads(total))) == (False, 50, 50)
    ok(patch(total, parts=[]))
    assert loads(total) == []


def test_a_reconciled_tree_adds_up_and_can_be_published(new_series):
    parts = [new_series(**QUICK).fitted(readings(12, seed=k)[: -24 - 2 * k]) for k in range(3)]
    total = new_series(parts=[each.id for each in parts], **QUICK)
    total.refit()
    found = ok(total.get("/reconciled", horizon=12))["forecasts"]
    values = {name: [p["forecast"] for p in each["points"]] for name, each in found.items()}
    assert values.pop(total.id) == pytest.approx(list(map(sum, zip(*values.values(), strict=True))))
    for series in (total, parts[0]):
        published = ok(series.post("/publications", {"horizon": 12, "reconciled": True}))
        assert (published["points"], published["reconciled"]) == (found[series.id]["points"], True)


def test_trees_that_cannot_add_up_are_refused(new_series):
    part, other = new_series(step="PT1H"), new_series(step="PT30M")
    area = new_series(parts=[part.id])
    total = new_series(parts=[area.id])
    refused(patch(part, parts=[total.id]), 422, "parts_cycle")
    refused(patch(part, parts=[part.id]), 422, "parts_cycle")
    refused(patch(total, parts=[area.id, part.id]), 422, "part_counted_twice")
    refused(patch(total, parts=[area.id, other.id]), 422, "parts_differ")
    refused(patch(part, unit="kW"), 422, "parts_differ")
    refused(patch(total, parts=["nothing-here"]), 422, "unknown_part")
    refused(part.http.delete(part.path), 409, "part_in_use")
    assert part.id in refused(total.get("/reconciled"), 409)["detail"]
    for series in (total, area, part):
        assert series.http.delete(series.path).status_code == 204
