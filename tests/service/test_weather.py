import json
import time
from datetime import datetime

import numpy as np
import pytest

from plar.settings.series import Location
from service.base.settings import Settings
from service.weather.open_meteo import OpenMeteo
from tests.support.series import ZONE, Series, as_csv, ok, only, readings, refused, until_now
from tests.support.server import Server, eventually, plar
from tests.support.stand_in import StandIn

ROWS = readings(50)  # to the end of 27 February


def issue(series, issued_at, rows, error=0):
    points = [{"timestamp": r["timestamp"], "temperature": r["temperature"] + error} for r in rows]
    return ok(series.post("/weather", {"issued_at": issued_at, "points": points}))


def test_replays_and_backtests_use_the_forecast_issued_before_the_gate(series):
    ok(series.fitted(ROWS[:-36]).put(refit_every=None))
    issue(series, "2023-02-26T06:00:00+01:00", ROWS[-36:], 1)
    replayed = series.forecast(day="2023-02-27")
    issue(series, "2023-02-26T13:00:00+01:00", ROWS[-36:], -10)
    assert series.forecast(day="2023-02-27", as_of="2023-02-26T12:00:00+01:00") == replayed
    point = series.point(day="2023-02-27")
    assert (point["temperature"], point["temperature_source"]) == (
        ROWS[-24]["temperature"] - 10,
        "forecast",
    )

    ok(series.send(ROWS))
    day = {"from": "2023-02-27", "to": "2023-02-27", "temperatures": "forecast"}
    errors = [
        p["forecast"] - row["load"] for p, row in zip(replayed["points"], ROWS[-24:], strict=True)
    ]
    scores = ok(series.post("/backtests", day, wait=True))["result"]["scores"]
    assert scores["bias"] == pytest.approx(np.mean(errors), rel=1e-6)


def test_fresh_weather_is_used_when_the_meter_is_a_day_late(series):
    series.fitted(until_now(30, late_hours=24))
    coming = [row | {"temperature": 3} for row in until_now(4, late_hours=-60)[::3]]
    file = as_csv(only("temperature", coming))
    assert ok(series.http.post(f"{series.path}/weather", content=file))["points"] == len(coming)
    points = series.forecast(day="tomorrow")["points"]
    assert {(p["temperature"], p["temperature_source"]) for p in points} == {(3, "forecast")}


def test_a_further_input_gets_its_curve(new_series):
    sun = np.repeat(np.random.default_rng(0).uniform(0, 800, 50), 24) * np.tile(np.hanning(24), 50)
    rows = [
        row | {"load": row["load"] - s / 2, "irradiance": s}
        for row, s in zip(ROWS, sun, strict=True)
    ]
    series = new_series()
    assert "`inputs`" in refused(series.send(rows), 422)["detail"]
    ok(series.put(inputs=["irradiance"]))
    series.fitted(rows[:-24])
    assert series.stored()[12] == rows[12]
    assert any(curve["input"] == "irradiance" for curve in ok(series.get("/model"))["b"])
    noon = []
    for share in (0, 600):
        points = [
            {"timestamp": r["timestamp"], "temperature": 5, "irradiance": share * h}
            for r, h in zip(rows[-24:], np.hanning(24), strict=True)
        ]
        ok(series.post("/weather", {"issued_at": "2023-02-26T12:00:00Z", "points": points}))
        noon.append(series.forecast(horizon=24)["points"][12]["forecast"])
    assert noon[0] - noon[1] == pytest.approx(300, rel=0.2)


def test_components_sum_and_normal_weather_takes_a_cold_spell_out(new_series):
    rows = readings(400)
    series = new_series().fitted(rows)
    usual, colder = (
        series.forecast(horizon=30, components=True, temperature_shift=t)["points"] for t in (0, -3)
    )
    assert [sum(p["components"].values()) for p in usual] == pytest.approx(
        [p["forecast"] for p in usual]
    )
    assert colder[-1]["components"]["weather"] > usual[-1]["components"]["weather"] + 20
    assert colder[-1]["components"]["base"] == pytest.approx(usual[-1]["components"]["base"])

    days = ok(series.get("/normalized", by="day"))["points"]
    coldest = min(days[:50], key=lambda day: day["temperature"] - day["normal_temperature"])
    degrees = coldest["normal_temperature"] - coldest["temperature"]
    assert coldest["load"] - coldest["normalized"] == pytest.approx(18 * degrees, rel=0.3)
    assert days[0]["load"] == pytest.approx(np.mean([row["load"] for row in rows[:24]]))
    months = ok(series.get("/normalized", by="month", limit=13))
    assert ok(series.http.get(months["next"]))["points"][0]["start"] == "2024-02-01T00:00:00+01:00"


def open_meteo(troubles):
    def answer(call):
        if troubles:
            return troubles.pop(0)
        query, today = call.url.params, int(time.time()) // 86400 * 86400
        assert (query["timezone"], query["timeformat"]) == ("GMT", "unixtime")
        if call.url.path == "/v1/archive":
            first, last = (
                int(datetime.fromisoformat(f"{query[k]}T00:00Z").timestamp())
                for k in ("start_date", "end_date")
            )
        else:
            first, last = (
                today - 86400 * int(query["past_days"]),
                today + 86400 * (int(query["forecast_days"]) - 1),
            )
        times = list(range(first, last + 86400, 3600))
        values = [None, *(round(10 + 5 * np.sin(t / 40_000), 1) for t in times[1:])]
        return 200, {}, json.dumps({"hourly": {"time": times, query["hourly"]: values}})

    return StandIn(answer)


@pytest.mark.floors
def test_a_meter_file_and_a_location_are_enough(tmp_path):
    refusal = (400, {}, '{"error": true, "reason": "Key s3cret is out of credit"}')
    troubles = [refusal, (429, {"Retry-After": "0"}, ""), (200, {}, '{"hourly": {"ti')]
    with open_meteo(troubles) as source:
        urls = {"open_meteo_url": source.url, "open_meteo_archive_url": source.url}
        with Server(tmp_path, open_meteo_key="s3cret", **urls) as server:
            place = {
                "location": {"latitude": 48.9, "longitude": 2.3},
                "weather_source": "open-meteo",
            }
            series, rows = Series(server.http, **place), until_now(30)
            failed = eventually(lambda: [j for j in ok(series.get("/jobs"))["jobs"] if j["error"]])
            assert "out of credit" in failed[0]["error"]
            ok(series.send(only("load", rows[:-1]) + rows[-1:]))
            eventually(lambda: sum(row["temperature"] is not None for row in series.stored()) > 700)
            assert series.stored(start=rows[-1]["timestamp"])[0] == rows[-1]
            assert series.fitted([]).point(day="tomorrow")["temperature_source"] == "forecast"
    assert source.calls[-1].url.params["apikey"] == "s3cret"
    assert "s3cret" not in server.log.read_text() + failed[0]["error"]


PLACE = {"location": {"latitude": 48.9, "longitude": 2.3}, "weather_source": "open-meteo"}


def weather_jobs(series, state):
    jobs = ok(series.get("/jobs"))["jobs"]
    return [job for job in jobs if (job["kind"], job["state"]) == ("weather", state)]


def hours_until(job):
    return (datetime.fromisoformat(job["due_at"]).timestamp() - time.time()) / 3600


def test_open_meteos_refusals_are_shown_and_waited_out(tmp_path):
    troubles = []
    with (
        open_meteo(troubles) as source,
        StandIn(lambda _: (403, {}, '{"reason": "Only for the Professional plan"}')) as archive,
        Server(tmp_path, open_meteo_url=source.url, open_meteo_archive_url=archive.url) as server,
    ):
        for status, reason, shown, hours in [
            (429, "Minutely API request limit exceeded.", "Minutely", 1 / 60),
            (429, "Hourly API request limit exceeded.", "Hourly", 1),
            (429, "Daily API request limit exceeded.", "Daily", 24),
            (303, "", "PLAR_OPEN_METEO_URL", 3),
        ]:
            troubles.append((status, {}, json.dumps({"reason": reason})))
            series = Series(server.http, **PLACE)
            assert shown in eventually(lambda s=series: ok(s.get())["warnings"])[0]
            assert hours_until(*weather_jobs(series, "queued")) == pytest.approx(hours, abs=0.01)

        troubles.append((429, {}, '{"reason": "Too many concurrent requests"}'))
        series = Series(server.http, inputs=["price"], **PLACE)
        eventually(lambda: weather_jobs(series, "done"))  # by a second try in the same job
        assert ["supply the input 'price'" in each for each in ok(series.get())["warnings"]] == [
            True
        ]

        series = Series(server.http)
        ok(series.send(only("load", until_now(30))))
        ok(series.put(**PLACE))
        (failed,) = eventually(lambda: weather_jobs(series, "failed"))
        assert failed["result"]["hours_filled"] > 100
        assert hours_until(*weather_jobs(series, "queued")) == pytest.approx(3, abs=0.01)
        ok(series.put(unit="kW"))  # which fetches at once
        eventually(lambda: weather_jobs(series, "done"))
        assert "Professional plan" in ok(series.get())["warnings"][0]
        assert len(archive.calls) == 1


@pytest.mark.parametrize(("key", "prefix"), [(None, ""), ("s3cret", "customer-")])
def test_open_meteos_hosts_follow_the_key(monkeypatch, key, prefix):
    source = OpenMeteo(Settings(open_meteo_key=key), Location(**PLACE["location"]), [])
    monkeypatch.setattr(source, "_get", lambda url, _: url)
    assert source.forecast() == f"https://{prefix}api.open-meteo.com/v1/forecast"
    assert source.history("", "") == f"https://{prefix}archive-api.open-meteo.com/v1/archive"


def test_stored_forecasts_are_paged_and_picked_as_of_a_time(series):
    early, late = ROWS[0]["timestamp"], ROWS[6]["timestamp"]
    assert ok(series.get("/weather"))["points"] == []
    issue(series, late, ROWS[11:14], 1)
    issue(series, early, ROWS[10:13])

    def listed(**query):
        page, points = {"next": str(series.get("/weather", limit=2, **query).url)}, []
        while page["next"]:
            points += (page := ok(series.http.get(page["next"])))["points"]
        return [tuple(point.values()) for point in points]

    def expected(*pairs):
        return [
            (at, ROWS[k]["timestamp"], ROWS[k]["temperature"] + (at == late)) for k, at in pairs
        ]

    assert listed() == expected(
        (10, early), (11, early), (11, late), (12, early), (12, late), (13, late)
    )
    assert listed(as_of=late) == expected((10, early), (11, late), (12, late), (13, late))
    assert listed(as_of=early, start=ROWS[11]["timestamp"]) == expected((11, early), (12, early))


def test_the_service_and_the_command_correct_a_feed_alike(series, tmp_path):
    feed = [
        {"issued_at": ROWS[day - 18]["timestamp"], "timestamp": row["timestamp"]}
        | {"temperature": round(row["temperature"] + 3 + np.sin(day), 1)}
        for day in range(24 * 25, len(ROWS), 24)
        for row in ROWS[day:][:24]
    ]
    (tmp_path / "weather.csv").write_text(as_csv(feed))
    (tmp_path / "loads.csv").write_text(as_csv(ROWS))
    flags = ["--timezone", ZONE, "--from", "2023-02-22", "--to", "2023-02-27"]
    ended = plar(
        "backtest",
        "loads.csv",
        *flags,
        "--weather",
        "weather.csv",
        "--output",
        "out.csv",
        cwd=tmp_path,
    )
    assert "issued by each gate" in ended.stdout, ended.stderr
    written = np.genfromtxt(tmp_path / "out.csv", delimiter=",")[-24:, 2:]

    ok(series.put(refit_every=None))
    ok(series.http.post(f"{series.path}/weather", content=as_csv(feed[: -5 * 24])))
    (shown,) = ok(series.fitted(ROWS[: -6 * 24 - 12]).get("/model"))["weather_feeds"]
    assert shown["by_lead"][1]["bias"] == pytest.approx(3, abs=0.3)
    assert shown["by_lead"][1]["corrected_error"] < shown["by_lead"][1]["error"] / 2
    ok(series.http.post(f"{series.path}/weather", content=as_csv(feed)))
    ok(series.send(ROWS[:-36]))
    points = series.forecast(day="2023-02-27")["points"]
    served = [[p[name] for name in ("forecast", "lower", "upper", "mean")] for p in points]
    assert served == pytest.approx(written, rel=1e-7)
