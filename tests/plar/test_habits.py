"""The library as someone who comes from another one would first try it."""

import inspect
import subprocess
import sys
import zipfile
from datetime import timedelta
from importlib.metadata import version

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import plar
from plar.frames.convert import to_backend
from tests.support.frames import LOAD, TIME, on_day, simulated, told, width, without
from tests.support.needs import ROOT
from tests.support.series import ZONE

pytestmark = pytest.mark.filterwarnings("ignore::plar.PlarWarning")
matplotlib.use("agg")
ALONE = {"b": simulated(20), "a": simulated(12, seed=1), "<c>": simulated(3, 1800, seed=2)}
BROKEN = simulated(0.2)
LONG = pl.concat(
    each.select(unique_id=pl.lit(name), ds=TIME, y=LOAD, temperature="temperature")
    for name, each in (ALONE | {"broken": BROKEN}).items()
).sample(fraction=1, shuffle=True, seed=0)
HISTORY, SPAN = ALONE["b"], {"start": "2021-01-14", "end": "2021-01-15"}


@pytest.fixture(scope="module")
def model():
    return plar.fit(HISTORY)


@pytest.fixture(scope="module")
def models():
    return plar.fit(LONG)


@pytest.mark.floors
def test_each_series_gets_what_it_would_alone_and_a_bad_one_stops_none(models):
    assert set(models) == set(ALONE)
    assert models.errors["broken"].code == "not_enough_data"
    table, said = told(models.forecast, LONG, horizon="3h", n_jobs=2)
    assert table.columns[0] == "unique_id"
    assert "broken: Left out" in said
    for name, history in ALONE.items():
        own = table.filter(unique_id=name).drop("unique_id")
        assert_frame_equal(own, plar.forecast(history, horizon="3h"), check_exact=True)
    shares = []
    assert_frame_equal(plar.forecast(LONG, horizon="3h", progress=shares.append), table)
    assert shares == [0.25, 0.5, 0.75, 1]
    with pytest.raises(plar.Problem, match="several series"):
        models["a"].forecast(LONG)


def test_what_is_wrong_for_every_series_is_raised(models):
    for call in (
        lambda: plar.fit(LONG, contry="FR"),
        lambda: plar.fit(LONG, id_column="site"),
        lambda: plar.fit(LONG, events={"z": []}),
        lambda: plar.fit(LONG, n_jobs=0),
        lambda: plar.fit(LONG.with_columns(unique_id=None)),
        lambda: plar.forecast(LONG, horizn=3),
        lambda: models.forecast(LONG, level=[]),
        lambda: plar.backtest(LONG, **SPAN, task="later"),
    ):
        with pytest.raises(plar.Problem):
            call()


def test_pandas_ids_indexes_and_named_columns():
    names = {"unique_id": "meter", "ds": "at", "y": "demand", "temperature": "outside"}
    numbered = LONG.filter(unique_id="a").with_columns(unique_id=7).rename(names)
    options = {"time_column": "at", "load_column": "demand", "temperature_column": "outside"}
    expected = plar.forecast(ALONE["a"])["forecast"][0]
    found, said = told(plar.forecast, to_backend(numbered, "pandas"), id_column="meter", **options)
    assert (found["meter"].tolist(), found["forecast"][0], said) == ([7], expected, "")
    indexed = to_backend(LONG.filter(unique_id="a"), "pandas").set_index(["unique_id", "ds"])
    assert plar.forecast(indexed)["forecast"][0] == expected
    series = to_backend(HISTORY, "pandas").set_index("timestamp")["load"].rename("demand")
    found = plar.forecast(series, horizon="1D", step="1h")
    assert (len(found), str(found["start"].dt.tz)) == (24, ZONE)


def test_each_series_has_its_own_weather_and_adjustments(models):
    coming = {"issued_at": [on_day(11)] * 2, "ds": [on_day(12), on_day(20)], "temperature": [3, 4]}
    weather = pl.DataFrame({"unique_id": ["a", "b"], **coming})
    adjustments = {"a": [{"start": on_day(0), "end": on_day(99), "set": 5}]}
    found = models.forecast(LONG, weather=weather, adjustments=adjustments)
    by_id = {row["unique_id"]: row for row in found.iter_rows(named=True)}
    assert [by_id[name]["temperature"] for name in "ab"] == [3, 4]
    assert [by_id[name]["forecast"] == 5 for name in "ab"] == [True, False]


def test_models_are_saved_and_loaded_with_their_errors(models, tmp_path):
    models.save(file := tmp_path / "all.plar")
    loaded = plar.load(file)
    assert_frame_equal(loaded.forecast(LONG), models.forecast(LONG), check_exact=True)
    assert str(loaded.errors["broken"]) == str(models.errors["broken"])
    with zipfile.ZipFile(packed := tmp_path / "packed", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("contents.json", " " * 10**6)
    whole = file.read_bytes()
    for damaged in (whole[:-30], whole[:900] + b"?" + whole[901:], packed.read_bytes()):
        with pytest.raises(plar.Problem, match="damaged"):
            plar.load(damaged)


def test_the_zone_is_that_of_the_timestamps_or_else_utc_with_a_word(model):
    assert model.settings["timezone"] == ZONE
    naive, said = told(plar.fit, HISTORY.with_columns(TIME.dt.replace_time_zone(None)))
    assert naive.settings["timezone"] == "UTC"
    assert "Give `timezone`" in said


@pytest.mark.parametrize("step", ["30min", "30T", timedelta(minutes=30), pd.Timedelta("30min")])
def test_a_step_may_be_spelt_as_pandas_does(step):
    assert plar.fit(simulated(2, 900), step=step).settings["step"] == "PT30M"


def test_levels_may_be_percentages_and_several(model):
    both = model.forecast(HISTORY, horizon=5, level=[80, 97.5])
    for level, name in ((80, "80"), (0.975, "97.5")):
        one = model.forecast(HISTORY, horizon=5, level=level)
        assert both[f"lower_{name}", f"upper_{name}"].rows() == one["lower", "upper"].rows()


def test_a_backtest_is_the_same_on_two_cores_and_for_many_series():
    alone = plar.backtest(HISTORY, start="2021-01-14", end="2021-01-20", refit_every="2D")
    shared = plar.backtest(HISTORY, start="2021-01-14", end="2021-01-20", refit_every=2, n_jobs=2)
    assert_frame_equal(alone.forecasts, shared.forecasts, check_exact=True)
    many = plar.backtest(LONG, **SPAN)
    assert (set(many), set(many.errors)) == ({"a", "b"}, {"<c>", "broken"})
    assert_frame_equal(many["b"].forecasts, alone.forecasts[:48], check_exact=True)
    assert many.scores.n == len(many.forecasts) == many.to_frame("day")["n"].sum() == 96
    assert many.scores.mae == pytest.approx(many.to_frame()["mae"].mean())


def test_a_backtest_is_scored_beside_your_own_forecasts_on_the_same_steps():
    history = HISTORY.with_columns(ours=LOAD + 7, theirs=pl.when(TIME.dt.hour() < 6).then(LOAD - 2))
    found, said = told(plar.backtest, history, **SPAN, compare=["ours", "theirs"])
    assert "not used" not in said
    rows = {row["forecaster"]: row for row in found.to_frame().iter_rows(named=True)}
    assert [row["n"] for row in rows.values()] == [12] * 3
    assert (rows["ours"]["bias"], rows["theirs"]["bias"]) == pytest.approx((7, -2))
    assert rows["ours"]["coverage"] is None
    night = found.forecasts.drop_nulls("theirs")
    assert rows["plar"]["mae"] == pytest.approx((night["forecast"] - night["actual"]).abs().mean())
    by_lead = plar.backtest(HISTORY, **SPAN).to_frame("lead")
    assert dict(by_lead["lead", "mae"].rows()) == {k: s.mae for k, s in found.by_lead.items()}


def test_a_plot_is_on_the_series_clock_and_says_which():
    from matplotlib import pyplot

    history = to_backend(
        HISTORY.with_columns(TIME.dt.convert_time_zone("Australia/Melbourne")), "pandas"
    )
    table, (figure, ax) = plar.forecast(history, horizon=3), pyplot.subplots()
    assert plar.plot(table, history, ax=ax) is figure
    assert ax.get_xlabel() == "Time in Australia/Melbourne"
    assert ax.lines[0].get_xdata()[-1] == table["start"].iloc[-1].tz_localize(None)
    assert len(plar.plot(plar.forecast(LONG), LONG).axes) == 3
    pyplot.close("all")


def test_a_notebook_shows_tables_in_which_text_stays_text(model, models):
    assert "<td>periodic</td>" in model._repr_html_()
    assert "<td>&lt;c&gt;</td>" in models._repr_html_()
    result = plar.backtest(LONG, **SPAN)
    for each in (result, result["a"]):
        assert f"<td>{result['a'].scores.mae:.4g}</td>" in each._repr_html_()


def test_messages_speak_of_no_server():
    twice = pl.concat([HISTORY, HISTORY[:1].with_columns(load=1.0)])
    with pytest.raises(plar.Problem, match=r"^row 1"):
        plar.fit(twice)
    said = told(plar.fit, without(HISTORY, 2, "temperature"))[1]
    assert "no temperature" in said
    assert "post" not in said


def public_functions():
    for each in (getattr(plar, name) for name in plar.__all__):
        members = vars(each).items() if inspect.isclass(each) else [("", each)]
        yield from (f for name, f in members if inspect.isfunction(f) and name[:1] != "_")


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda each: each.__qualname__)
def test_every_keyword_is_named_typed_and_documented(function):
    for name, each in inspect.signature(function).parameters.items():
        assert each.kind != each.VAR_KEYWORD
        assert name == "self" or each.annotation is not each.empty
        if each.kind == each.KEYWORD_ONLY:
            assert f"`{name}`" in function.__doc__ or f"\n    {name}: " in function.__doc__, name
    assert plar.__version__ == version("plar-forecast")


def test_a_type_checker_refuses_a_misspelt_keyword(tmp_path):
    code = """import plar
model = plar.fit(plar.example(), country="FR")
model.forecast(plar.example(), horizon="1D", level=[80, 95])
model.forecast(plar.example(), horizn=2)
plar.fit(plar.example(), id_column="site").errors
plar.Client().forecast("site", day=3.5)
"""
    (tmp_path / "use.py").write_text(code)
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in said.splitlines() if "error:" in line] == ["4", "6"]


def test_a_forked_process_fails_at_once_with_the_remedy():
    code = """import multiprocessing, plar
def rows(): return len(plar.example())
for _ in range(2):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply_async(rows).get(60), flush=True)
    plar.fit(plar.example()[:48])
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert int(ended.stdout) > 0  # before polars has run, a fork is safe
    assert 'get_context("spawn")' in ended.stderr


QUARTERS = simulated(84, 900)  # to the day after the clocks change


@pytest.fixture(scope="module")
def quarterly():
    return plar.fit(without(QUARTERS, 81.5, "load"), unit="kW")


@pytest.mark.parametrize(("unit", "factor"), [("W", 1000), ("MWh", 0.00025), ("kW", 1)])
def test_a_forecast_in_another_unit(quarterly, unit, factor):
    asked = {"horizon": 3, "quantile": [0.2], "components": True}
    own, other = (quarterly.forecast(QUARTERS, **asked, **each) for each in ({}, {"unit": unit}))
    for name in ("forecast", "mean", "upper", "q0.2", "base", "weather"):
        assert other[name].to_numpy() == pytest.approx(factor * own[name].to_numpy())
    assert other["temperature"].equals(own["temperature"])


def test_a_coarser_step_has_the_interval_of_its_own_quantity(quarterly):
    history, day = without(QUARTERS, 81.5, "load"), "2021-03-28"  # which has 23 hours
    fine, hours = (quarterly.forecast(history, day=day, step=each) for each in ("15min", "1h"))
    assert hours["mean"].to_numpy() == pytest.approx(np.reshape(fine["mean"], (23, 4)).mean(axis=1))
    whole = quarterly.forecast(history, day=day, step="1D", unit="kWh", components=True)
    assert whole["mean"][0] == pytest.approx(fine["mean"].sum() / 4)
    assert 0.3 * width(fine) < width(whole) / 23 < 0.95 * width(hours) < 0.95 * width(fine)
    assert (whole["base"] + whole["weather"] + whole["recent"])[0] == pytest.approx(
        whole["forecast"][0]
    )

    today, tomorrow = quarterly.forecast(history, horizon=2, step="P1D").iter_rows(named=True)
    assert (today["start"], today["flags"]) == (on_day(81), ["observed"])
    assert today["upper"] - today["lower"] < 0.6 * (tomorrow["upper"] - tomorrow["lower"])
    assert today["forecast"] == pytest.approx(QUARTERS["load"][81 * 96 : 82 * 96].mean(), rel=0.02)


@pytest.mark.parametrize("asked", [{"step": "5min"}, {"step": "20min"}, {"unit": "therms"}])
def test_a_step_or_a_unit_that_cannot_be_had_is_refused(quarterly, asked):
    with pytest.raises(plar.Problem, match=f"give `{next(iter(asked))}`"):
        quarterly.forecast(QUARTERS, **asked)
