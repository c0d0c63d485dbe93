"""Alerts from a publication to a webhook, the front page and the live scores; and slips."""

import json

from tests.support.series import ok, readings, refused
from tests.support.server import eventually
from tests.support.stand_in import StandIn

ROWS = readings(23)
DAYS = ["2023-01-30", "2023-01-31"]


def concerns(series):
    (listed,) = ok(series.http.get("/v1/overview", params={"search": series.id}))["series"]
    return {each["code"]: each["detail"] for each in listed["attention"]}


def is_counted_first(series):
    listed = ok(series.http.get("/v1/overview", params={"limit": 200}))["series"]
    codes = [[c["code"] for c in each["attention"]][:1] for each in listed]
    place = [each["series"]["id"] for each in listed].index(series.id)
    return codes[: place + 1] == [["limit_expected"]] * (place + 1)


def test_an_alert_is_published_sent_once_listed_and_scored(new_series):
    series = new_series(refit_every=None).fitted(ROWS[:-48])
    limit = 0.97 * series.forecast(day=DAYS[0])["days"][0]["peak"]
    ok(series.patch(limits={"upper": limit}))
    assert "may exceed" in concerns(series)["limit_expected"]  # before anything is published
    with StandIn(lambda _: (200, {}, "")) as receiver:
        alerts, usual = (
            ok(series.post("/webhooks", {"url": receiver.url} | events))
            for events in ({"events": ["limit.expected"]}, {})
        )
        ok(series.post("/publications", {"day": DAYS[1], "temperature_shift": -20}))
        made = [ok(series.post("/publications", {"day": DAYS[0]})) for _ in range(2)]
        sent = [
            ok(series.get(f"/webhooks/{w['id']}/deliveries"))["deliveries"] for w in (alerts, usual)
        ]
        assert [(each["event"], each["publication"]) for each in sent[0]] == [
            ("limit.expected", made[0]["id"])
        ]
        assert [each["event"] for each in sent[1]] == ["forecast.published"] * 3
        eventually(lambda: len(receiver.calls) == 4)
    bodies = [json.loads(each.body) for each in receiver.calls]
    assert [each["data"] for each in bodies if each["type"] == "limit.expected"] == [made[0]]

    risky = [each for each in made[0]["points"] if each["probability_above"] >= 0.1]
    spans = made[0]["alerts"]
    assert (spans[0]["start"], spans[-1]["end"]) == (risky[0]["start"], risky[-1]["end"])
    assert max(each["probability"] for each in spans) == max(p["probability_above"] for p in risky)
    assert "probability_above" in series.get("/forecast", format="csv").text
    ok(series.post("/publications", {"horizon": 1}))  # which says nothing of the evening
    assert is_counted_first(series)

    ok(series.send([row | {"load": min(row["load"], limit - 1)} for row in ROWS[-48:]]))
    scores = ok(series.get("/accuracy"))["limits"]
    assert scores == {
        "exceedances": 0,
        "foreseen": 0,
        "alerts": len(spans),
        "false_alerts": len(spans),
    }
    peak = max(risky, key=lambda each: each["forecast"])
    ok(series.send([{"timestamp": peak["start"], "load": limit + 1}]))
    assert ok(series.get("/accuracy"))["limits"]["foreseen"] == 1
    ok(series.patch(limits={"upper": 9 * limit}))
    assert "limit_expected" not in concerns(series)
    refused(series.post("/webhooks", {"url": "http://127.0.0.1/", "events": ["limit"]}), 422)


def test_a_slip_is_told_when_it_is_tried_made_and_published(new_series):
    series = new_series(refit_every=None).fitted(ROWS[:-48])
    evening = {"start": f"{DAYS[0]}T18:00", "end": f"{DAYS[0]}T21:00", "reason": "A match"}
    before = ok(series.get())
    assert ok(series.post("/adjustments", evening | {"add": 50}, dry_run=True))["warnings"] == []
    (warning,) = ok(series.post("/adjustments", evening | {"scale": 6}, dry_run=True))["warnings"]
    assert (ok(series.get()), ok(series.get("/adjustments"))["adjustments"]) == (before, [])
    assert ok(series.post("/adjustments", evening | {"scale": 6}))["warnings"] == [warning]
    assert warning in ok(series.post("/publications", {"day": DAYS[0]}))["warnings"]
    assert ok(new_series().post("/adjustments", evening | {"scale": 6}))["warnings"] == []
