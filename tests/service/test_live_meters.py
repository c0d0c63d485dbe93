"""Readings that arrive a few at a time: samples, short files, and the setting `source`."""

import time

import numpy as np
import pandas as pd
import pytest

from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server

START = pd.Timestamp("2024-03-30T22:00Z")  # just before a change of the clocks
POWER = {"step": "PT15M", "unit": "kW", "refit_every": None}
REGISTER = POWER | {"source": {"values": "total", "load_unit": "kWh"}}
FEED = pd.DataFrame(readings(40, start="2023-06-01T00:00:00+02:00"))


def at(seconds):
    return (START + pd.Timedelta(seconds=seconds)).isoformat()


def column(series, name="load"):
    return {row["timestamp"]: row[name] for row in series.stored() if row[name] is not None}


def csv(frame):
    return frame.to_csv(index=False)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "settings", [POWER, REGISTER, REGISTER | {"unit": "kWh", "quantity": "energy"}], ids=str
)
def test_samples_in_any_order_give_the_steps_that_a_file_of_them_does(new_series, settings, seed):
    random = np.random.default_rng(seed)
    seconds = random.uniform(20, 200, 150).round(3)
    seconds[70] = 3 * 3600  # a long silence
    power = random.uniform(0.2, 3, 150)
    loads = 500 + (power * seconds).cumsum() / 3600 if "source" in settings else power
    frame = pd.DataFrame(
        {"timestamp": map(at, seconds.cumsum()), "load": loads.round(5), "temperature": 5 + power}
    )
    live, whole = new_series(**settings), new_series(**settings)
    ok(whole.upload(csv(frame)))
    samples = frame.astype({"load": str}).to_dict("records")
    order = np.argsort(np.arange(150) + random.choice([0, 0, 0, 9, 120], 150))
    for places in np.array_split([*order, *order[::17]], 70):
        sent = [samples[k] for k in places]
        ok(live.post("/samples", sent[0] if len(sent) == 1 else sent))
    for name in ("load", "temperature"):
        open_step = max(column(whole, "temperature"))
        closed = {start: each for start, each in column(whole, name).items() if start < open_step}
        assert column(live, name) == pytest.approx(closed)
    assert 12 < len(column(live)) < 22


def test_a_sample_may_be_of_now_or_unavailable_and_bad_ones_are_refused(new_series):
    series = new_series(**POWER)
    earlier = time.time() // 900 * 900 - 1800
    states = [(earlier, "2"), (earlier + 300, "unavailable"), (earlier + 900, 3)]
    ok(series.post("/samples", [{"timestamp": at, "load": state} for at, state in states]))
    ok(series.post("/samples", {"load": 9}))
    assert set(column(series).values()) == {3}
    for bad in (
        {"load": "high"},
        {"lode": 1},
        {},
        [],
        [{"load": 1}] * 2,
        {"load": 1, "timestamp": "2190-01-01T00:00Z"},
    ):
        refused(series.post("/samples", bad), 422)
    assert "`step`" in refused(new_series().post("/samples", {"load": 1}), 409)["detail"]


def test_samples_have_a_limit_on_their_rate_and_are_not_kept_for_ever(new_series):
    series, day = new_series(**POWER), 86400
    flood = [{"timestamp": at(k / 2), "load": 1} for k in range(4001)]
    refused(series.post("/samples", flood), 429, "too_many_samples")
    ok(series.post("/samples", [{"timestamp": at(k), "load": 1} for k in (0, 900, 8 * day)]))
    late = ok(series.post("/samples", [{"timestamp": at(k), "load": 5} for k in (300, 1800)]))
    assert "kept for 7 days" in late["warnings"][0]
    assert list(column(series).values()) == [1, 5]


def test_an_acknowledged_sample_survives_a_kill(database_url, tmp_path):
    with Server(tmp_path, database_url=database_url) as server:
        series = Series(server.http, **POWER)
        ok(series.post("/samples", {"timestamp": at(0), "load": 4}))
        server.kill()
        server.start()
        ok(series.post("/samples", {"timestamp": at(900), "load": 1}))
        assert list(column(series).values()) == [4]


def test_a_source_is_for_files_of_its_kind_and_not_for_json(new_series):
    source = {"load_column": ["b"], "load_unit": "kW", "temperature_unit": "F", "timezone": "UTC"}
    series = new_series(step="PT1H", source=source)
    assert ok(series.get())["source"] == source
    assert ok(series.upload("time,a,b,temp\n2024-01-15 00:00,1,2000,32"))["warnings"] == []
    ok(series.upload("time,a,b,temp\n2024-01-15 01:00,1,3,4", load_unit="MW", temperature_unit="C"))
    ok(series.upload("time (CET),temperature (°C)\n2024-01-15 03:00,5"))
    ok(series.send([{"timestamp": "2024-01-15T03:00Z", "load": 6, "temperature": 7}]))
    ok(series.upload("time,load\n2024-01-15 05:00,8", ignore_source=True))
    found = [(row["load"], row["temperature"]) for row in series.stored()]
    assert found == [(2, 0), (3, 4), (None, 5), (6, 7), (8, None)]
    refused(series.patch(source={"load_unit": "furlongs"}), 422)


def test_cold_weather_in_fahrenheit_is_known_by_the_earlier_files(new_series):
    cooling = FEED.assign(temperature=np.linspace(30, -2, len(FEED)).round(1))
    in_f = cooling.assign(temperature=cooling.temperature * 1.8 + 32)
    habitual, in_celsius = new_series(refit_every=None), new_series(refit_every=None)
    ok(habitual.upload(csv(in_f[:-48])))
    assert "read as °F" in ok(habitual.upload(csv(in_f[-48:])))["warnings"][0]
    assert list(column(habitual, "temperature").values()) == pytest.approx(
        list(cooling.temperature)
    )
    ok(in_celsius.upload(csv(cooling[:-48])))
    for route in ("/observations", "/weather"):
        reply = in_celsius.http.post(
            in_celsius.path + route, content=csv(in_f[-48:].drop(columns="load"))
        )
        assert refused(reply, 422)["errors"][0]["field"] == "temperature_unit"
    assert ok(in_celsius.upload(csv(cooling[-48:])))["warnings"] == []


def on_a_clock(zone, form="%Y-%m-%d %H:%M", hours=0):
    times = pd.to_datetime(FEED.timestamp, utc=True).dt.tz_convert(zone) + pd.Timedelta(hours=hours)
    return FEED.assign(timestamp=times.dt.strftime(form))[["timestamp", "load"]]


LOCAL = on_a_clock("Europe/Paris")


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (on_a_clock("UTC"), {"timezone": "UTC"}),
        (on_a_clock("Europe/Paris", hours=1), {"stamp": "end"}),
        (on_a_clock("Europe/Paris", "%d/%m/%Y %H:%M"), {}),
        (LOCAL.assign(load=LOCAL.load * 1000), {"load_unit": "kW"}),
    ],
    ids=["clock", "ends", "dates", "unit"],
)
def test_a_short_file_is_read_as_the_long_one_before_it_was(new_series, frame, options):
    series = new_series(refit_every=None)
    ok(series.upload(csv(frame[:-20]), **options))
    ok(series.upload(csv(frame[-20:-8])))
    ok(series.upload(csv(frame[-8:-7])))
    assert column(series) == pytest.approx(
        dict(zip(FEED.timestamp[:-7], FEED.load[:-7], strict=True))
    )


def test_the_stored_loads_overrule_a_habit_and_show_a_wrong_clock_or_date(new_series):
    series = new_series(refit_every=None)
    ok(series.upload(csv(LOCAL.assign(load=LOCAL.load * 1000)[:-20]), load_unit="kW"))
    ok(series.upload(csv(LOCAL[-20:-10])))
    ok(series.upload(csv(on_a_clock("Europe/Paris", "%m/%d/%Y %H:%M")[-10:-5])))
    assert list(column(series).values()) == pytest.approx(list(FEED.load[:-5]))
    assert (
        "120 minutes later" in refused(series.upload(csv(on_a_clock("UTC")[-30:])), 422)["detail"]
    )
