import json

import pytest

from tests.support.series import ok, readings
from tests.support.server import eventually
from tests.support.stand_in import StandIn

ROWS = readings(40)
PAST, DAY = ROWS[:-24], ROWS[-24:]


def bias(publication, rows):
    pairs = zip(publication["points"][-len(rows) :], rows, strict=True)
    return pytest.approx(sum(point["forecast"] - row["load"] for point, row in pairs) / len(rows))


def test_a_step_counts_once_for_each_origin_as_it_was_last_published(series):
    series.fitted(PAST)
    for temperature in (-5, 15, 5):
        last = ok(series.post("/publications", {"horizon": 24, "temperature": temperature}))
    ok(series.send(DAY[:20]))
    later = ok(series.post("/publications", {"horizon": 4}))
    ok(series.send(DAY[20:]))
    found = ok(series.get("/accuracy"))
    assert found["scores"]["n"] == 24 + len(later["points"])
    assert found["by_lead"]["24"]["bias"] == bias(last, DAY[-1:])


def test_a_what_if_is_marked_and_never_scored(series):
    with StandIn(lambda _: (204, {}, "")) as receiver:
        real = ok(series.fitted(PAST).post("/publications", {"horizon": 24}))
        ok(series.post("/webhooks", {"url": receiver.url}))
        what_if = ok(series.post("/publications", {"horizon": 24, "temperature_shift": -10}))
        (call,) = eventually(lambda: receiver.calls)
    assert (real["what_if"], json.loads(call.body)["data"]["what_if"]) == (False, True)
    assert "what_if" in series.get(f"/publications/{what_if['id']}", format="csv").text
    ok(series.send(DAY))
    assert ok(series.get("/accuracy"))["scores"]["bias"] == bias(real, DAY)


def test_excluded_loads_are_neither_actuals_nor_the_naive_benchmark(new_series):
    outages = [range(len(PAST) + start, len(PAST) + start + 6) for start in (-168, 12)]
    excluded, absent = new_series(), new_series()
    for outage in outages:
        span = {"start": ROWS[outage.start]["timestamp"], "end": ROWS[outage.stop]["timestamp"]}
        ok(excluded.post("/exclusions", span))
    found = []
    for series, scale in ((excluded, 0.8), (absent, None)):
        rows = [
            row | {"load": scale and scale * row["load"]} if any(k in o for o in outages) else row
            for k, row in enumerate(ROWS)
        ]
        ok(series.fitted(rows[:-24]).post("/publications", {"horizon": 24}))
        ok(series.send(rows[-24:]))
        day = dict.fromkeys(["from", "to"], DAY[0]["timestamp"][:10])
        backtest = ok(series.post("/backtests", day, wait=True))["result"]
        found.append([ok(series.get("/accuracy"))["scores"], backtest["scores"]])
    assert found[0] == found[1]
    assert [scores["n"] for scores in found[0]] == [18, 18]


def test_an_exclusion_rescores_the_series(series):
    ok(series.fitted(PAST).post("/publications", {"horizon": 24}))
    ok(series.send(DAY[:12] + [row | {"load": row["load"] / 2} for row in DAY[12:]]))
    assert eventually(lambda: ok(series.get())["live"])["mae_percent"] > 10
    ok(series.post("/exclusions", {"start": DAY[12]["timestamp"], "end": "2024-01-01T00:00"}))
    eventually(lambda: ok(series.get())["live"]["mae_percent"] < 10)


@pytest.mark.parametrize("dead_days", [2, 6])
def test_a_dead_meter_does_not_count_as_a_loss_of_accuracy(new_series, dead_days):
    series = new_series(refit_every=None).fitted(ROWS[:-168])
    ok(series.post("/publications", {"horizon": 168}))
    dead = [row | {"load": 0} for row in ROWS[-24 * dead_days :]]
    ok(series.send(ROWS[-168 : -len(dead)] + dead))
    found = ok(series.get("/accuracy"))
    assert (found["scores"]["n"], found["unscored"]) == (168 - len(dead), len(dead))
    assert found["warnings"] == []
