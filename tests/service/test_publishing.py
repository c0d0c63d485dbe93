import csv
import json
import time
from datetime import datetime

import pytest
from sqlalchemy import select, update
from standardwebhooks import Webhook

from plar.time import clock
from service.base.database import Database
from service.jobs.tables import jobs
from service.models.store import KEPT
from tests.support.series import ZONE, Series, ok, readings, refused, until_now
from tests.support.server import Server, eventually
from tests.support.stand_in import StandIn

ROWS = readings(76)


def published(series):
    return ok(series.get("/publications"))["publications"]


def test_a_publication_never_changes_and_keeps_its_model(series):
    first = series.fitted(ROWS[:72]).post("/publications", {"horizon": 3})
    assert first.status_code == 201
    ok(series.send([ROWS[71] | {"load": 900}]))
    for _ in range(KEPT + 1):
        series.refit()
    second = ok(series.post("/publications", {"horizon": 3}))
    assert ok(series.http.get(first.headers["location"])) == first.json()
    assert [each["revision"] for each in published(series)] == [2, 1]
    assert second["points"] != first.json()["points"]
    assert [series.get(f"/models/{version}").status_code for version in (1, 2)] == [200, 404]


def test_csv_numbers_the_periods_of_a_short_day_and_keeps_text_as_text(new_series):
    series = new_series(unit="=1+1;@A1").fitted(ROWS)
    reply = series.http.get(
        f"{series.path}/forecast?day=2023-03-26", headers={"Accept": "text/csv"}
    )
    rows, forecast = (
        list(csv.DictReader(reply.text.splitlines())),
        series.forecast(day="2023-03-26"),
    )
    assert [int(row["period"]) for row in rows] == list(range(1, 24))
    assert rows[0]["unit"] == "'=1+1;'@A1"
    values, (day,) = [float(row["forecast"]) for row in rows], forecast["days"]
    assert (day["peak"], day["peak_at"]) == (max(values), rows[values.index(max(values))]["start"])
    assert (day["energy"], day["complete"]) == (
        pytest.approx(sum(float(row["mean"]) for row in rows)),
        True,
    )


def test_tomorrow_is_served_after_the_feed_stopped(new_series):
    fresh, stopped = new_series().fitted(until_now(30)), new_series().fitted(until_now(30, 48))
    near, far = (each.forecast(day="tomorrow")["points"] for each in (fresh, stopped))
    assert all("stale" in point["flags"] for point in far)
    assert not any("stale" in point["flags"] for point in near)
    assert sum(p["upper"] - p["lower"] for p in far) > sum(p["upper"] - p["lower"] for p in near)


@pytest.mark.floors
def test_webhooks_are_signed_retried_and_never_redirected(series):
    answers = [(302, {"Location": "/elsewhere"}, ""), (204, {}, "")]
    with StandIn(lambda _: answers.pop(0)) as receiver:
        hook = ok(series.post("/webhooks", {"url": f"{receiver.url}/in"}))
        ok(series.send(ROWS[:5]))  # too few for any model, and long ago
        publication = ok(series.post("/publications", {"horizon": 2}))
        route = f"/webhooks/{hook['id']}/deliveries"
        eventually(lambda: ok(series.get(route))["deliveries"][0]["state"] == "delivered")
    assert [each["status"] for each in ok(series.get(route))["deliveries"][0]["attempts"]] == [
        302,
        204,
    ]
    assert {(call.url.path, call.headers["webhook-id"]) for call in receiver.calls} == {
        ("/in", receiver.calls[0].headers["webhook-id"])
    }
    event = Webhook(hook["secret"]).verify(receiver.calls[-1].body, receiver.calls[-1].headers)
    assert event["data"] == publication
    assert all(
        words in json.dumps(publication["warnings"]) for words in ("No model is usable", "stale")
    )
    assert hook["secret"] not in series.get("/webhooks").text


@pytest.mark.parametrize(
    "url",
    [
        "http://localhost/",
        "http://127.0.0.1@localhost/",
        "ftp://127.0.0.1/",
        "127.0.0.1",
        "http://[/",
    ],
)
def test_only_listed_hosts_can_be_webhooks(series, url):
    refused(series.post("/webhooks", {"url": url}), 422)


def test_a_schedule_publishes_after_each_new_reading(new_series):
    series = new_series().fitted(ROWS[:72])
    ok(series.put(schedules=[{"after": "reading", "horizon": 4}]))
    for count, row in enumerate(ROWS[72:74], 1):
        ok(series.send([row]))
        ok(series.send([row | {"load": row["load"] + 1}]))  # a correction is no new reading
        eventually(lambda count=count: len(published(series)) == count)
    assert [each["origin"] for each in published(series)] == [
        ROWS[k]["timestamp"] for k in (74, 73)
    ]


def test_a_gate_missed_in_an_outage_fires_once_on_two_replicas(tmp_path, database_url):
    at = clock.stamp(time.time() - 600, ZONE)[11:16]
    with Server(tmp_path, database_url=database_url) as server:
        series = Series(server.http, schedules=[{"at": at, "day": "tomorrow"}]).fitted(until_now(3))
        server.kill()
        db = Database(database_url)
        with db.write() as connection:  # as if the timer had been set three days ago
            job = connection.execute(select(jobs).filter_by(kind="publish")).one()
            gate = job.arguments["gate"] - 3 * 86400
            values = {"due_at": gate, "arguments": job.arguments | {"gate": gate}}
            connection.execute(update(jobs).filter_by(id=job.id), values)
            connection.execute(jobs.insert(), job._asdict() | values | {"id": "twin"})
        db.close()
        server.launch()
        with Server(tmp_path, database_url=database_url):
            eventually(server.answers)
            assert all(series.ended({"id": each})["state"] == "done" for each in (job.id, "twin"))
        (publication,) = published(series)
        assert "late" in publication["warnings"][-1]
        assert publication["points"][0]["start"][:10] > clock.stamp(time.time() - 600, ZONE)[:10]
        timers = [each for each in ok(series.get("/jobs"))["jobs"] if each["state"] == "queued"]
        assert [datetime.fromisoformat(each["due_at"]).timestamp() for each in timers] == [
            job.arguments["gate"]
        ]


def test_live_scores_warn_when_they_degrade(new_series):
    series, errors = new_series(refit_every=None).fitted(ROWS[: 60 * 24]), []
    for day in range(60, 74):
        points = ok(series.post("/publications", {"horizon": 24}))["points"]
        factor = 1 if day < 70 else 1 + 0.25 * (-1) ** day
        rows = [row | {"load": factor * row["load"]} for row in ROWS[24 * day :][:24]]
        ok(series.send(rows))
        errors += [point["forecast"] - row["load"] for point, row in zip(points, rows, strict=True)]
        if day == 69:
            assert ok(series.get("/accuracy"))["warnings"] == []
    found = ok(series.get("/accuracy"))
    assert found["scores"]["bias"] == pytest.approx(sum(errors) / len(errors))
    assert found["by_lead"]["24"]["mae"] == pytest.approx(sum(map(abs, errors[23::24])) / 14)
    assert "The error has degraded" in found["warnings"][0]
    assert ok(series.get("/accuracy", days=2))["scores"]["n"] == 48
    assert eventually(lambda: ok(series.get())["live"])["mae_percent"] > 0


def test_one_reading_and_one_temperature_still_publish_an_honest_band(series):
    ok(series.send(ROWS[:1]))
    (point,) = ok(series.post("/publications", {"temperature": 5, "quantile": 0.5}))["points"]
    assert point["upper"] - point["lower"] > 0.5 * point["forecast"]
