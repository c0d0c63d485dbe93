import csv
import json

import numpy as np
import pytest

from plar_core.forecasting.scores import Outcomes
from service.backtests.actions import Backtest, run
from service.backtests.schemas import BacktestRequest
from service.observations import batches
from service.observations.readings import TimeSeries
from service.series.schemas import SeriesSettings
from tests.support.needs import shared
from tests.support.series import ZONE, Series, as_csv, ok, only, readings, refused
from tests.support.server import plar

ROWS = readings(80)
SPAN = {"from": "2023-03-24", "to": "2023-03-28"}  # across the change of the clocks
KINDS, TASKS = ["naive", "plar", "periodic"], ["next", "day-ahead"]


def row_of(stamp):
    return next(k for k, row in enumerate(ROWS) if row["timestamp"].startswith(stamp))


def backtest(rows, **options):
    settings = SeriesSettings(timezone=ZONE, step="PT1H")
    columns = batches.from_json(json.dumps({"observations": rows}), settings)
    tracks = {name: TimeSeries(column.times, column.values) for name, column in columns.items()}
    request = BacktestRequest.model_validate(SPAN | options)
    _, *table = run(Backtest(settings, tracks, request), lambda _: None).table()
    return {start: values for start, _, *values in table}


def holed(rows):
    """Gaps and a spike just before the tests' origins, and no temperature at the day's end."""
    rows = [dict(row) for row in rows]
    for stamp in ("2023-03-26T05", "2023-03-26T11", "2023-03-27T08"):
        del rows[row_of(stamp)]["load"]
    rows[row_of("2023-03-27T07")]["load"] *= 3
    del rows[row_of("2023-03-27T23")]["temperature"]
    return rows


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("task", "delay", "origin", "first", "last"),
    [
        ("next", "PT0S", "2023-03-27T09", "2023-03-27T09", "2023-03-27T09"),
        ("next", "PT4H", "2023-03-27T05", "2023-03-27T09", "2023-03-27T09"),
        ("day-ahead", "PT0S", "2023-03-26T12", "2023-03-27T00", "2023-03-27T23"),
        ("day-ahead", "P1D", "2023-03-25T11", "2023-03-27T00", "2023-03-27T23"),
    ],
)
def test_a_backtest_cannot_see_the_future(kind, task, delay, origin, first, last):
    def forecasts(**changes):
        """Loads change by too little to be screened out, which would hide a look at them."""
        rows = holed(ROWS)
        for name, start in changes.items():
            for row in rows[start:]:
                row |= {name: row[name] * (1.05 if name == "load" else -2)} if name in row else {}
        found = backtest(rows, model=kind, task=task, delay=delay, refit_every=3)
        return np.array([found[row["timestamp"]] for row in ROWS[row_of(first) : row_of(last) + 1]])

    plain = forecasts()
    future = forecasts(load=row_of(origin), temperature=row_of("2023-03-28T00"))
    assert future == pytest.approx(plain, rel=1e-12)
    assert forecasts(load=row_of(origin) - 3) != pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("task", TASKS)
def test_the_service_gives_the_backtests_numbers(servers, kind, task):
    rows = holed(ROWS)
    expected = backtest(rows, model=kind, task=task, refit_every="never")
    sent = row_of("2023-03-23T12")
    series = Series(servers("sqlite").http, model={"kind": kind}, refit_every=None).fitted(
        rows[:sent]
    )
    for day in ("2023-03-24", "2023-03-26", "2023-03-27"):
        step = row_of(f"{day}T15")
        origin = step if task == "next" else row_of(f"{day}T00") - 12
        known = step + 1 if task == "next" else row_of(f"{day}T23") + 1
        weather = only("temperature", [row for row in rows[origin:known] if "temperature" in row])
        ok(series.send(rows[sent:origin] + weather))
        for point in series.forecast(**({} if task == "next" else {"day": day}))["points"]:
            found = [point["forecast"], point["lower"], point["upper"]]
            assert found == pytest.approx(expected[point["start"]], rel=1e-9)


@pytest.mark.floors
def test_the_command_and_the_job_agree(series, tmp_path):
    (tmp_path / "in.csv").write_text(as_csv(ROWS))
    span = ["--from", SPAN["from"], "--to", SPAN["to"], "--gate", "24:00"]
    ended = plar(
        "backtest", "in.csv", "--timezone", ZONE, *span, "--output", "out.csv", cwd=tmp_path
    )
    assert "Observed temperatures" in ended.stdout, ended.stderr
    with (tmp_path / "out.csv").open() as file:
        written = list(csv.DictReader(file))
    assert list(written[0]) == ["start", "actual", "forecast", "lower", "upper"]

    ok(series.send(ROWS))
    job = ok(series.post("/backtests", SPAN | {"gate": "24:00"}, wait=True))
    errors = [abs(float(row["forecast"]) - float(row["actual"])) for row in written]
    assert job["result"]["scores"]["mae"] == pytest.approx(np.mean(errors), rel=1e-4)
    assert list(job["result"]["by_lead"]) == [str(lead) for lead in range(1, 25)]
    assert (job["progress"], job["result"]["by_time_of_day"]["02:00"]["n"]) == (1, 4)


def test_a_span_outside_the_readings_is_refused(series):
    ok(series.send(ROWS))
    problem = refused(series.post("/backtests", {"from": "2022-01-01", "to": "2022-01-05"}), 422)
    assert "2023-01-09" in problem["detail"]


def test_scores_follow_their_definitions_and_stay_finite_around_zero():
    actual, forecast = np.array([10, -4, 0, np.nan]), np.array([12.0, -5, 3, 1])
    naive, level = np.array([16, np.nan, 4, 0]), np.full(4, 0.8)
    scores = Outcomes(actual, forecast, forecast - 1, forecast + 2, naive, level).scores()
    assert (scores.n, scores.mae, scores.skill) == (3, 2, 0.5)
    assert (scores.bias, scores.coverage, scores.mape) == pytest.approx((4 / 3, 1 / 3, 22.5))
    assert scores.interval_score == pytest.approx(3 + 10 * (1 + 0 + 2) / 3)
    assert Outcomes(*np.zeros((5, 4)), level).scores().mae_percent is None


@pytest.mark.parametrize(("task", "best_peer"), [("day-ahead", 8.404), ("next", 3.236)])
def test_ahead_of_the_best_peer_on_a_real_substation(tmp_path, task, best_peer):
    place = ["--timezone", "Europe/Amsterdam", "--country", "NL", "--task", task]
    span = ["--from", "2020-12-31", "--to", "2021-01-27", "--output", tmp_path / "out.csv"]
    assert plar("backtest", shared("series/substation.csv"), *place, *span).returncode == 0
    _, actual, forecast, lower, upper = np.genfromtxt(tmp_path / "out.csv", delimiter=",")[1:].T
    assert 100 * np.abs(forecast - actual).mean() / np.abs(actual).mean() < 0.95 * best_peer
    assert 0.85 < np.mean((lower <= actual) & (actual <= upper)) < 0.95
