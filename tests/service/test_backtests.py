import csv

import numpy as np
import pytest

from tests.plar.test_backtests import KINDS, ROWS, SPAN, TASKS, backtest, holed, row_of
from tests.support.needs import shared
from tests.support.series import ZONE, Series, as_csv, ok, only, refused
from tests.support.server import plar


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
            assert found == pytest.approx(expected[point["start"]], rel=1e-6)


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
    assert list(written[0]) == ["start", "actual", "forecast", "lower", "upper", "mean"]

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


@pytest.mark.parametrize(("task", "best_peer"), [("day-ahead", 8.404), ("next", 3.236)])
def test_ahead_of_the_best_peer_on_a_real_substation(tmp_path, task, best_peer):
    place = ["--timezone", "Europe/Amsterdam", "--country", "NL", "--task", task]
    span = ["--from", "2020-12-31", "--to", "2021-01-27", "--output", tmp_path / "out.csv"]
    assert plar("backtest", shared("series/substation.csv"), *place, *span).returncode == 0
    _, actual, forecast, lower, upper, _ = np.genfromtxt(tmp_path / "out.csv", delimiter=",")[1:].T
    assert 100 * np.abs(forecast - actual).mean() / np.abs(actual).mean() < 0.95 * best_peer
    assert 0.85 < np.mean((lower <= actual) & (actual <= upper)) < 0.95
