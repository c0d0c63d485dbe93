import pytest

from tests.support.compare import assert_same
from tests.support.series import only, readings
from tests.support.site import Site

ROWS = readings(45)


def spoil(first, count, change, name="load"):
    rows = [dict(row) for row in ROWS]
    for row in rows[first:][:count]:
        row[name] = change(row[name]) if callable(change) else change
    return rows


@pytest.mark.parametrize("kind", ["plar", "periodic"])
@pytest.mark.parametrize("at_the_end", [False, True])
@pytest.mark.parametrize(
    ("count", "value", "reason"),
    [(24, 42, "stuck"), (6, 0, "zero"), (1, lambda x: 3 * x, "spike"), (2, -9999, "sentinel")],
)
def test_faulty_loads_are_flagged_and_as_good_as_missing(kind, at_the_end, count, value, reason):
    first = len(ROWS) - count if at_the_end else 900
    rows = spoil(first, count, value)
    faulty = Site(model={"kind": kind}).fitted(rows)
    absent = Site(model={"kind": kind}).fitted(spoil(first, count, None))
    assert faulty.flags() == [("load", reason, count)]
    expected = absent.forecast(horizon=1 + count * at_the_end)["points"][-1]
    assert faulty.point()["forecast"] == pytest.approx(expected["forecast"], rel=1e-3)


def test_a_spike_after_the_fit_stays_out_of_the_lags():
    series = Site()
    usual = series.fitted(ROWS[:-1]).forecast(horizon=2)["points"][1]
    series.send([{"timestamp": ROWS[-1]["timestamp"], "load": 10 * ROWS[-1]["load"]}])
    assert_same(series.point(), usual | {"flags": ["lags_filled"]})


@pytest.mark.parametrize(
    "rows",
    [
        [row | {"load": 0} if row["timestamp"][11:13] < "07" else row for row in ROWS],
        spoil(0, len(ROWS), 42),
        [row | {"load": 0} if k % 168 >= 120 else row for k, row in enumerate(ROWS[:500])],
        [
            row | {"load": round(row["load"] / 200) - 5, "temperature": round(row["temperature"])}
            for row in ROWS
        ],
        ROWS,
    ],
)
def test_habits_raise_no_alarm(rows):
    series = Site()
    series.send(rows)
    assert series.flags() == []


def test_impossible_and_stuck_temperatures_are_flagged_and_unused():
    series, rows = Site(), spoil(500, 30, 7.5, "temperature")
    rows[-1]["temperature"] = rows[100]["temperature"] = -9999
    assert "2 temperatures are impossible" in series.send(rows).warnings[0]
    assert [reason for _, reason, _ in series.flags()] == ["impossible", "stuck", "impossible"]
    assert series.fitted([]).point()["temperature"] == pytest.approx(ROWS[-2]["temperature"], abs=2)
    assert series.describe()["b"][0]["grid"][0] > -20


@pytest.mark.parametrize("factor", [0.3, 2, 5])
def test_a_lasting_jump_in_level_is_followed_within_days(factor):
    rows = spoil(39 * 24, 999, lambda x: factor * x)
    series = Site().fitted(rows[: 44 * 24])
    series.send(only("temperature", rows[-24:]))
    forecast = [point["forecast"] for point in series.forecast(horizon=24)["points"]]
    old, new = (sum(row["load"] for row in each[-24:]) for each in (ROWS, rows))
    assert (sum(forecast) - old) / (new - old) == pytest.approx(1, abs=0.15)
    assert series.flags() == []


@pytest.mark.parametrize(
    ("count", "value", "reason", "times"),
    [(24, 42, "stuck", 4), (4, 0, "zero", 4), (1, 4000, "spike", 9)],
)
def test_a_fault_that_recurs_now_and_then_is_no_habit(count, value, reason, times):
    series, starts = Site(), range(100, 100 + 110 * times, 110)
    rows = [
        row | {"load": value} if any(0 <= k - s < count for s in starts) else row
        for k, row in enumerate(ROWS)
    ]
    series.send(rows)
    assert series.flags() == [("load", reason, count)] * times
