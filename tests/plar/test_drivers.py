"""What drives a load beside weather: a portfolio's size, prices and plans, events and gas days."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plar
from plar.time.timeline import timeline_of
from plar_core.forecasting.inputs.gaps import held
from tests.support.frames import (
    LOAD,
    TIME,
    coverage,
    error,
    on_day,
    simulated,
    told,
    width,
    without,
)
from tests.support.series import ZONE

pytestmark = pytest.mark.filterwarnings("ignore::plar.PlarWarning")
ORIGIN, PLAIN = 120, simulated(150)
DAY = pl.int_range(pl.len()) // 24
SCALED = {"timezone": ZONE, "inputs": ["customers"], "scale_by": "customers"}
PARTS = ("base", "weather", "recent")


def forecast_of(truth, horizon="2D", parameters=None, **given):
    history = without(truth, ORIGIN, "load")
    model = plar.fit(history, **{"timezone": ZONE} | given)
    beside = {name: given[name] for name in ("events", "weather") if name in given}
    return model.forecast(history, horizon=horizon, **beside, **(parameters or {}))


def portfolio(customers):
    return PLAIN.with_columns(LOAD * customers, customers=customers)


def test_customers_who_join_or_leave_are_neither_a_fault_nor_a_trend():
    customers = 100 + DAY + 500 * (DAY >= ORIGIN - 2) - 600 * (DAY >= ORIGIN + 12)
    truth = portfolio(customers)
    found, said = told(forecast_of, truth, "20D", {"components": True}, **SCALED)
    assert "loads" not in said
    size = truth["customers"][ORIGIN * 24 :][: len(found)]
    one = forecast_of(PLAIN, "20D", {"components": True})
    for name in ("forecast", "lower", "mean", *PARTS):
        assert (found[name] / size).to_numpy() == pytest.approx(one[name], rel=1e-3, abs=0.5)


def test_a_size_stands_until_the_next_and_says_when_it_is_only_held():
    truth = portfolio(100 + 50 * (DAY >= 30) + 50 * (DAY >= 40))
    changes = pl.col("customers").diff().fill_null(1) != 0
    sparse = truth.with_columns(customers=pl.when(changes).then("customers"))
    found, said = told(forecast_of, sparse, **SCALED)
    assert found.equals(forecast_of(truth, **SCALED))
    assert "taken to stay at 200" in said


def test_a_meters_code_is_flagged_in_a_portfolio_and_a_size_must_be_known():
    truth = portfolio(1 + DAY / 100)
    coded = truth.with_columns(pl.when(DAY == ORIGIN - 1).then(-9999).otherwise(LOAD).alias("load"))
    found, said = told(forecast_of, coded, **SCALED)
    assert "code for a missing reading" in said
    assert error(found, truth) < 0.04
    with pytest.raises(plar.Problem, match="customers, which has no values"):
        plar.fit(PLAIN, **SCALED)
    with pytest.raises(plar.Problem, match="add that to `inputs`"):
        plar.fit(truth, timezone=ZONE, scale_by="customers")


PRICES = np.random.default_rng(7).normal(50, 15, len(PLAIN)).round(2)
PRICED = PLAIN.with_columns(LOAD + pl.Series(300 * (PRICES < 35)), price=PRICES)


@pytest.mark.parametrize("kind", ["periodic", "pretrained"])
def test_a_sharp_response_to_a_price_is_learnt_and_has_its_own_component(kind):
    found = forecast_of(PRICED, "14D", {"components": True}, inputs=["price"], model=kind)
    plain = forecast_of(PLAIN, "14D", {"components": True}, model=kind)
    assert error(found, PRICED) < 1.15 * error(plain, PLAIN)
    cheap = PRICES[ORIGIN * 24 :][: len(found)] < 35
    step = found["price"].filter(cheap).mean() - found["price"].filter(~cheap).mean()
    assert step == pytest.approx(300, rel=0.05)
    assert abs(np.corrcoef(found["weather"], cheap)[0, 1]) < 0.15
    assert found.select(pl.sum_horizontal(*PARTS, "price")).to_series().to_numpy() == pytest.approx(
        found["forecast"].to_numpy()
    )


def test_a_price_that_only_goes_with_the_hour_and_the_cold_has_no_response():
    price = pl.lit(PRICES / 5) + 20 * (TIME.dt.hour() > 7) - 2 * pl.col("temperature")
    model = plar.fit(PLAIN.with_columns(price=price), timezone=ZONE, inputs=["price"])
    assert model.describe()["responses"] == []


@pytest.mark.parametrize(("spelt", "share"), [(pl.Boolean, 0.6), (pl.Int8, 0.97), (pl.String, 0.9)])
def test_a_plant_that_is_off_by_plan_is_forecast_and_is_no_fault(spelt, share):
    shifts = np.random.default_rng(1).random(150 * 3) < share
    shifts[ORIGIN * 3 - 2 : ORIGIN * 3 + 4] = [0, 0, 1, 0, 1, 1]
    running = pl.Series(shifts.repeat(8))
    truth = PLAIN.with_columns(LOAD / 20 + 500 * running.cast(int), running=running.cast(spelt))
    found, said = told(forecast_of, truth, inputs=["running"])
    assert error(found, truth) < 0.01
    assert "ignored" not in said


def test_an_input_that_is_known_in_advance_is_neither_corrected_nor_widened():
    day_before = TIME.dt.truncate("1d") - pl.duration(hours=11)
    issued = PRICED.select(day_before.alias("issued_at"), TIME, "price")
    observed = forecast_of(PRICED, inputs=["price"])
    for history in (without(PRICED, ORIGIN, "price"), PRICED.drop("price")):
        found, said = told(forecast_of, history, inputs=["price"], weather=issued)
        assert "price" not in said
        for name in ("forecast", "upper"):
            assert found[name].to_numpy() == pytest.approx(observed[name].to_numpy())


def test_an_unknown_price_is_estimated_with_a_word_and_a_wider_interval():
    found, said = told(forecast_of, without(PRICED, ORIGIN + 1, "price"), "20D", inputs=["price"])
    assert "Some steps have no price" in said
    assert coverage(found[10 * 24 :], PRICED) > 0.8
    assert width(found[10 * 24 :]) > 1.3 * width(forecast_of(PRICED, "20D", inputs=["price"])[240:])


def test_an_hours_price_stands_for_its_quarters_but_a_hole_stays():
    nan = np.nan
    hours = np.array([1, nan, nan, nan, 5, nan, nan, nan, 2, nan, nan, nan, nan])
    assert held(hours, 96)[:-1].tolist() == [1] * 4 + [5] * 4 + [2] * 4
    assert np.isnan(held(hours, 96)[-1])
    assert np.isnan(held(np.array([1, 2, nan, 3, 4.0]), 96)[2])


SPANS = [(20, 30), (55, 65), (90, 100), (ORIGIN + 2, ORIGIN + 12)]
EVENTS = [{"name": "break", "start": on_day(a), "end": on_day(b)} for a, b in SPANS]
IN_A_SPAN = pl.any_horizontal(DAY.is_between(*span, "left") for span in SPANS)
NOISE = pl.Series(np.random.default_rng(2).normal(0, 3, len(PLAIN)))


@pytest.mark.parametrize(
    ("in_a_span", "most"), [(LOAD - 300, 0.04), (0.4 * LOAD, 0.03), (150 + NOISE, 0.025)]
)
def test_an_event_adds_scales_or_replaces_as_its_past_spans_did(in_a_span, most):
    truth = PLAIN.with_columns(load=pl.when(IN_A_SPAN).then(in_a_span).otherwise(LOAD))
    found = forecast_of(truth, "15D", {"components": True}, events=EVENTS)
    during, after = found[2 * 24 : 12 * 24], found[12 * 24 :]
    assert error(during, truth) < most
    assert coverage(during, truth) > 0.8
    assert error(after, truth) < 1.2 * error(forecast_of(PLAIN, "15D")[12 * 24 :], PLAIN)
    assert error(during.with_columns(pl.col("forecast") - pl.col("events")), PLAIN) < 0.04


def test_a_span_that_differs_from_the_past_ones_is_followed_and_then_forgotten():
    idle = NOISE + pl.when(DAY > ORIGIN).then(400).otherwise(150)
    truth = PLAIN.with_columns(load=pl.when(IN_A_SPAN).then(idle).otherwise(LOAD))
    model = plar.fit(without(truth, ORIGIN, "load"), timezone=ZONE, events=EVENTS)
    found = model.forecast(without(truth, ORIGIN + 10, "load"), horizon="4D", events=EVENTS)
    assert error(found[:48], truth) < 0.03
    assert error(found[48:], truth) < 0.05


def test_the_weather_does_not_leak_through_a_season_with_the_heating_off():
    weather = simulated(900)
    heating = (18 - pl.col("temperature")).clip(0) * ~TIME.dt.month().is_between(5, 9)
    noise = np.random.default_rng(3).normal(0, 0.3, len(weather))
    truth = weather.with_columns(load=10 + 3 * heating + pl.Series(noise))
    off = [{"name": "off", "start": f"{y}-05-01", "end": f"{y}-10-01"} for y in (2021, 2022, 2023)]
    history = without(truth, 845, "load")  # two days before May
    model = plar.fit(history, timezone=ZONE, events=off)
    found = model.forecast(history, horizon="12D", events=off, temperature_shift=-5)[3 * 24 :]
    assert found["forecast"].to_numpy() == pytest.approx(10, abs=1)


GAS = {"timezone": ZONE, "quantity": "energy", "day_start": "06:00"}
GAS_DAYS = PLAIN.group_by_dynamic("timestamp", every="1d", offset="6h").agg(
    LOAD.sum(), pl.col("temperature").mean()
)[1:-1]


def test_hours_dates_and_end_timestamps_all_become_the_same_gas_days():
    dates = GAS_DAYS.with_columns(TIME.dt.date())
    ends = GAS_DAYS.with_columns(TIME.dt.offset_by("1d"))
    for frame, options in ((PLAIN, {}), (dates, {}), (ends, {"stamp": "end"})):
        found = plar.read(frame.write_csv().encode(), **GAS, **options).drop_nulls("load")
        assert found["timestamp"].equals(GAS_DAYS["timestamp"])
        for name in ("load", "temperature"):
            assert found[name].to_numpy() == pytest.approx(GAS_DAYS[name].to_numpy())


def test_a_gas_day_is_forecast_under_the_date_on_which_it_begins():
    history = GAS_DAYS.filter(TIME.dt.date() < date(2021, 3, 27))
    model = plar.fit(history, **GAS)
    hours = PLAIN.select(pl.lit(on_day(80)).alias("issued_at"), TIME, "temperature")[80 * 24 :]
    (start, end, temperature), *_ = model.forecast(history, day="2021-03-27", weather=hours)[
        "start", "end", "temperature"
    ].rows()
    assert (start.isoformat(), end.isoformat()) == (
        "2021-03-27T06:00:00+01:00",
        "2021-03-28T06:00:00+02:00",
    )
    assert temperature == pytest.approx(GAS_DAYS["temperature"][len(history)])
    with pytest.raises(plar.Problem, match="for daily series"):
        plar.fit(PLAIN, **GAS, step="PT1H")


@given(
    st.sampled_from([ZONE, "America/Santiago", "Australia/Lord_Howe"]),
    st.sampled_from(["00:30", "02:00", "02:30", "06:00", "23:30"]),
)
def test_each_instant_lies_in_its_own_day_whatever_the_clocks_do(zone, day_start):
    days, instants = timeline_of(zone, "P1D", day_start), 1_672_531_200 + 900 * np.arange(35_040)
    found = days.indices(instants)
    assert ((days.starts(found) <= instants) & (instants < days.starts(found + 1))).all()


@settings(max_examples=12)
@given(st.booleans(), st.booleans(), st.booleans(), st.sampled_from([0, 20]), st.integers(1, 9))
def test_drivers_work_together(scaled, priced, daily, days_late, days):
    """Events, a price and a size, on hours or gas days, with late readings or not."""
    gas_day = (TIME.dt.offset_by("-6h").dt.date() - on_day(0).date()).dt.total_days().clip(0)
    price, size = pl.lit(PRICES).gather(gas_day), 1 + scaled * (gas_day // 9)
    shut = pl.any_horizontal(gas_day.is_between(*span, "left") for span in SPANS)
    load = pl.when(shut).then(150 + NOISE).otherwise(LOAD + 200 * priced * (price < 42))
    truth = PLAIN.with_columns(load=load * size, price=price, customers=size)[24:]
    own = SCALED | {"inputs": ["price", "customers"], "scale_by": "customers" if scaled else None}
    if daily:
        truth = truth.group_by_dynamic("timestamp", every="1d", offset="6h").agg(pl.all().mean())
        own |= {"day_start": "06:00"}
    events = [
        {"name": "break", "start": f"{on_day(a):%F}T06:00", "end": f"{on_day(b):%F}T06:00"}
        for a, b in SPANS
    ]
    history = without(truth, ORIGIN - days_late, "load")
    found = plar.fit(history, events=events, **own).forecast(
        history, start=on_day(ORIGIN + days), horizon="8D", events=events, components=True
    )
    assert error(found, truth) < 0.08
    parts = found.select(pl.sum_horizontal(*PARTS, "events", "price")).to_series()
    assert parts.to_numpy() == pytest.approx(found["forecast"].to_numpy())
