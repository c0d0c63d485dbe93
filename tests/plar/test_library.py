import re
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot

import plar
from tests.support.series import ZONE, as_csv, readings

pytestmark = pytest.mark.filterwarnings("error::plar.PlarWarning")
matplotlib.use("agg")
ROWS = readings(78)  # to the day after the clocks change
CSV = as_csv([*ROWS[:-24], *(row | {"load": ""} for row in ROWS[-24:])]).encode()
HISTORY = plar.read(CSV, timezone=ZONE)
SPAN = {"timezone": ZONE, "start": "2023-03-20", "end": "2023-03-26"}


@pytest.fixture(scope="module")
def model():
    return plar.fit(HISTORY, timezone=ZONE, country="FR")


def in_pandas():
    frame = pd.DataFrame(HISTORY.drop("timestamp").to_dict(as_series=False))
    return frame.set_axis(pd.to_datetime([row["timestamp"] for row in ROWS], utc=True))


@pytest.mark.floors
def test_a_forecast_has_a_points_fields_and_uses_the_weather_to_come(model):
    table = model.forecast(HISTORY, day="2023-03-27", quantile=[0.1], components=True)
    assert table.columns == [
        *("start", "end", "period", "forecast", "lower", "upper", "temperature"),
        *("temperature_source", "flags", "mean", "q0.1", "base", "weather", "recent"),
    ]
    assert table["start"][-1].isoformat() == "2023-03-27T23:00:00+02:00"
    assert table["temperature"].to_list() == [row["temperature"] for row in ROWS[-25:-1]]
    assert table["forecast"].to_list() == pytest.approx([r["load"] for r in ROWS[-25:-1]], rel=0.06)


@pytest.mark.floors
@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame,
        lambda frame: frame.tz_convert(ZONE).tz_localize(None),
        lambda frame: frame[::-1].rename_axis("timestamp").reset_index().convert_dtypes(),
        lambda frame: frame.assign(timestamp=[row["timestamp"] for row in ROWS]),
    ],
)
def test_pandas_goes_in_and_comes_out_with_the_same_numbers(model, reshape):
    history = reshape(in_pandas())
    table = plar.fit(history, timezone=ZONE, country="FR").forecast(history, horizon=3)
    expected = model.forecast(HISTORY, horizon=3)
    assert isinstance(table, pd.DataFrame)
    assert table.to_dict("list") == expected.to_dict(as_series=False)


def test_a_saved_model_forecasts_the_same_and_a_damaged_one_is_refused(model, tmp_path):
    model.save(file := tmp_path / "site.plar")
    assert plar.load(file).forecast(HISTORY, horizon=9).equals(model.forecast(HISTORY, horizon=9))
    assert plar.load(file).settings["country"] == "FR"
    whole = file.read_bytes()
    for damaged in (b"", CSV, whole[:-100], whole[:-900] + b"12345678" + whole[-892:]):
        with pytest.raises(plar.Problem, match="not a saved model, or it is damaged"):
            plar.load(damaged)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (HISTORY.vstack(HISTORY[3].with_columns(load=1.0)), "rows 4 and 1873 give 2023-01-09T03"),
        (
            HISTORY.vstack(HISTORY[3].with_columns(pl.col("timestamp").dt.offset_by("7m"))),
            "off the grid",
        ),
        (
            HISTORY.vstack(HISTORY[3].with_columns(pl.col("timestamp").dt.offset_by("9y"))),
            "row 1873.*far",
        ),
        (HISTORY.with_columns(pl.col("load").fill_null(float("inf"))), "row 1849, load: 'inf'"),
        (HISTORY.rename({"load": "MW"}), "no column 'load'"),
        (HISTORY.head(20), "20 load readings, and a model needs 24"),
        (HISTORY.clear(), "no rows"),
        ("export.csv", "plar.read"),
    ],
)
def test_a_bad_frame_is_refused_in_plain_words(frame, words):
    with pytest.raises(ValueError, match=words) as refusal:
        plar.fit(frame, timezone=ZONE)
    assert isinstance(refusal.value, plar.Problem)


def test_wrong_keywords_are_named(model):
    with pytest.raises(plar.Problem, match="contry"):
        plar.fit(HISTORY, timezone=ZONE, contry="FR")
    with pytest.raises(plar.Problem, match="level"):
        model.forecast(HISTORY, level=100)
    with pytest.raises(plar.Problem, match="stamp"):
        plar.read(CSV, timezone=ZONE, stamp="middle")


def test_what_the_service_would_warn_of_is_a_warning(model):
    with pytest.warns(plar.PlarWarning, match="only seen temperatures"):
        model.forecast(HISTORY, temperature=np.array([45.0]))
    with pytest.warns(plar.PlarWarning, match="wind.*`inputs`"):
        plar.fit(HISTORY.with_columns(wind=3.0), timezone=ZONE, model="naive")


def test_read_takes_the_files_clock_and_the_series_step():
    text = b"time,MW\n2024-01-15 12:00,1\n2024-01-15 12:30,3\n"
    with pytest.warns(plar.PlarWarning, match="averaged"):
        ((at, load),) = plar.read(text, timezone=ZONE, file_timezone="UTC", step="PT1H").rows()
    assert (at.isoformat(), load) == ("2024-01-15T13:00:00+01:00", 2)


def test_weather_forecasts_are_used_as_of_their_issue(model):
    points = [
        {"issued_at": f"2023-03-26 {hour}", "timestamp": row["timestamp"], "temperature": value}
        for hour, value in (("18:00", 9), ("06:00", 4))
        for row in ROWS[-24:]
    ]
    weather, past = plar.read(as_csv(points).encode(), timezone=ZONE), HISTORY[:-24]
    assert weather.columns == ["issued_at", "timestamp", "temperature"]
    for as_of, expected in ((None, 9), ("2023-03-26T12:00", 4)):
        table = model.forecast(past, weather=weather, as_of=as_of)
        assert table.select("temperature", "temperature_source").rows() == [(expected, "forecast")]


@pytest.mark.floors
def test_a_backtest_with_its_progress_plots_and_report(model, tmp_path):
    shares = []
    result = plar.backtest(in_pandas(), **SPAN, unit="<b>kW", progress=shares.append)
    errors = (result.forecasts["forecast"] - result.forecasts["actual"]).abs()
    assert (result.scores.n, result.scores.mae) == (167, pytest.approx(errors.mean()))
    assert shares == pytest.approx(np.arange(1, 8) / 7)

    lines, by_hour, *_ = result.plot().axes
    assert lines.lines[0].get_ydata().tolist() == result.forecasts["forecast"].tolist()
    assert by_hour.patches[18].get_height() == result.by_time_of_day["18:00"].mae
    (axes,) = plar.plot(model.forecast(HISTORY, horizon=24), HISTORY).axes
    assert np.nanmax(axes.lines[1].get_ydata()) == max(row["load"] for row in ROWS[-97:-24])
    pyplot.close("all")

    result.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<svg"), f"{result.scores.mae_percent:.2f}%" in page) == (5, True)
    assert not re.search(r"<b>|<script|src=|href=|url\(|nan", page)


def test_importing_loads_no_server_and_nothing_heavy_until_it_is_used():
    script = """
import sys, plar
assert not {"numpy", "polars", "pydantic"} & set(sys.modules)
[getattr(plar, name) for name in plar.__all__]
assert not {"service", "fastapi", "sqlalchemy", "pandas", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
