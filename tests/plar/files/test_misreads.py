"""Files that would be stored wrongly if taken at face value, and advice that sets them right."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.plar.files.samples import nem12, nem12_day, zipped
from tests.plar.files.test_reader import TWO, load, refusal, rows, utc

TIMES = pd.date_range("2024-01-15", periods=49, freq="h", tz="UTC")
USED = np.random.default_rng(0).gamma(3, 0.2, 48).round(3)
TOTAL = np.concatenate([[0], USED.cumsum()])
ENERGY = {"step": "PT1H", "unit": "kWh", "quantity": "energy"}


def table(times=TIMES, **columns):
    frame = pd.DataFrame(columns).round(3)
    return frame.set_axis(times[: len(frame)]).to_csv(index_label="time")


def loads(file):
    return file.tracks["load"].values


@pytest.mark.parametrize("other", ["glbl_irad_amt [W/m2]", "power (W/m²)", "rh,Y", "wind,Q"])
def test_a_weather_file_gives_no_load(other):
    cells = ",1" * (1 + other.count(","))
    file = load(rows(f"time,temperature,{other}", *(f"{time},5{cells}" for time in TIMES)))
    assert list(file.columns) == ["temperature"]


@pytest.mark.parametrize("header", ["temperature,xyz", "temperature,Y", "note,Export kWh"])
def test_a_column_that_may_not_be_load_is_asked_about(header):
    first = "a" if "note" in header else 5
    content = rows(f"time,{header}", *(f"{time},{first},{k % 2}" for k, time in enumerate(TIMES)))
    assert refusal(content).errors[0].choices == header.split(",")[1:]


@pytest.mark.parametrize(
    ("register", "unknown"),
    [
        (8000 + TOTAL, []),
        ((99_990 + TOTAL) % 100_000, []),
        (np.where(np.arange(49) < 20, 8000 + TOTAL, TOTAL - TOTAL[20]), [19]),
        (np.where(np.isin(np.arange(49), [20, 21]), 0, 8000 + TOTAL), [19, 20, 21]),
        (np.where(np.arange(49) == 20, 99_999, 8000 + TOTAL), [19, 20]),
        (np.where(np.arange(49) == 20, np.nan, 8000 + TOTAL), [19, 20]),
    ],
    ids=["plain", "rollover", "reset", "dropout", "spike", "gap"],
)
def test_a_running_total_is_noticed_and_differenced(register, unknown):
    content = table(load=register)
    assert refusal(content, ENERGY).errors[0].choices == ["total", "interval"]
    found = load(content, ENERGY, values="total").tracks["load"]
    expected = np.where(np.isin(np.arange(48), unknown), np.nan, USED)
    assert found.at(TIMES[:48].as_unit("s").asi8) == pytest.approx(expected, nan_ok=True)


def test_a_total_becomes_power_in_a_series_of_power():
    content = table(pd.date_range("2024-01-15", periods=49, freq="15min"), kWh=TOTAL)
    file = load(content, {"unit": "kW"}, values="total")
    assert (loads(file), file.warnings) == (pytest.approx(4 * USED), [])


def test_repeated_load_columns_add_up_and_tariffs_may_take_turns():
    assert loads(load(table(a=USED, b=2 * USED), load_column=["a", "b"])) == pytest.approx(3 * USED)
    day = np.arange(48) % 24 > 6
    turns = table(
        **{"Day kWh": np.where(day, USED, np.nan), "Night kWh": np.where(day, np.nan, USED)}
    )
    assert loads(load(turns, ENERGY)) == pytest.approx(USED)
    assert "other tariffs" in load(turns, ENERGY, load_column="Day kWh").warnings[0]


@pytest.mark.parametrize("values", [None, "held"])
def test_power_logged_on_change_is_averaged_over_time(values):
    seconds = np.concatenate([np.arange(0, 60, 3), [60.5], 3600 + np.arange(0, 1800, 130), [7200]])
    power = np.where(seconds == 60.5, 2000, 100)
    times = TIMES[0] + pd.to_timedelta(seconds, "s")
    file = load(table(times, load=power), {"step": "PT1H"}, values=values)
    assert loads(file) == pytest.approx([(60.5 * 100 + 3539.5 * 2000) / 3600, 100])


@pytest.mark.parametrize(
    ("unit", "series", "factor"),
    [
        ("W", {"unit": "MW"}, 1e-6),
        ("kWh", {"unit": "kW"}, 2),
        ("kW", {"unit": "Wh", "quantity": "energy"}, 500),
        ("MWh", {"unit": "10 MW"}, 0.2),
    ],
)
def test_a_unit_in_the_header_warns_and_is_converted_on_request(unit, series, factor):
    content = table(
        pd.date_range("2024-01-15", periods=48, freq="30min"), **{f"Load ({unit})": USED}
    )
    assert f"`load_unit={unit}`" in load(content, series).warnings[0]
    file = load(content, series, load_unit=unit)
    assert (loads(file), file.warnings) == (pytest.approx(factor * USED), [])
    twice = load(content, series | {"step": "PT1H"}, load_unit=unit)
    assert loads(twice).mean() == pytest.approx(
        factor * USED.mean() * (2 if "quantity" in series else 1)
    )


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_source_that_changes_its_spacing_keeps_every_hour(stamp, order):
    minutes = np.concatenate([np.full(24, 60), np.full(96, 15)])[::order]
    ends = TIMES[0] + pd.to_timedelta(minutes.cumsum(), "min")
    times = ends if stamp == "end" else ends - pd.to_timedelta(minutes, "min")
    content = table(times, load=minutes / 60)
    file = load(content, ENERGY | {"step": None}, stamp=stamp)
    assert (loads(file).tolist(), file.tracks["load"].times[0]) == ([1] * 48, TIMES[0].timestamp())
    assert refusal(content, ENERGY | {"step": "PT15M"}, stamp=stamp).code == "invalid_rows"


def test_a_spot_temperature_stays_at_its_instant_and_a_mean_does_not():
    lines = "2024-01-15,13,1234.5", "2024-01-15,14,987"
    options = {"temperature_unit": "C"}
    spot, mean = (load(rows(f"Date,Hour,{t}", *lines), **options) for t in ("Temp", "Mean temp"))
    assert utc(spot, "temperature") == TWO
    assert list(utc(mean, "temperature")) == ["01-15 11:00", "01-15 12:00"]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Date,Time,AM/PM,Load", "2024-01-15,{}:00,{},{}"),
        ("Date,Hour,Period,Load", "2024-01-15,{},{},{}"),
        ("Stamp,,Load", "1/15/2024 {}:00:00,{},{}"),
    ],
)
def test_am_and_pm_in_a_column_of_their_own(header, line):
    lines = (line.format((h - 1) % 12 + 1, "AM" if h < 12 else "PM", h % 7) for h in range(24))
    file = load(rows(header, *lines), {"timezone": "UTC"})
    assert utc(file) == {f"01-15 {h:02d}:00": h % 7 for h in range(24)}


SPRING = pd.date_range("2024-03-20", "2024-04-10", freq="h")
IN_UTC = table(SPRING, load=np.random.default_rng(1).uniform(1, 2, len(SPRING)))


def test_the_days_of_the_clock_changes_show_stamps_in_utc():
    file = load(IN_UTC, {"timezone": "Europe/Lisbon"})
    assert file.tracks["load"].times.tolist() == SPRING.as_unit("s").asi8.tolist()
    assert refusal(IN_UTC).errors[0].choices == ["UTC", "+01:00", "Europe/Paris"]


@pytest.mark.parametrize(
    "option",
    [{"sheet": "a"}, {"timezone": "+05:00"}, {"temperature_unit": "F"}],
)
def test_an_option_is_never_ignored_in_silence(option):
    assert f"`{next(iter(option))}` has no effect" in load(table(load=USED), **option).warnings[0]


def stacked(name, values, other=""):
    lines = (
        f"{t},{other}{v},{u + k}"
        for k, v in enumerate(values)
        for t, u in zip(TIMES, USED, strict=False)
    )
    return rows(f"time,{'kind,' * bool(other)}{name},load", *lines)


@pytest.mark.parametrize(
    "content",
    [
        table(north=USED, south=2 * USED),
        table(reading=500 + TOTAL),
        table(**{"Import T1": 500 + TOTAL / 2, "Import T2": 900 + TOTAL / 2, "Export T1": TOTAL}),
        table(temp=USED, xyz=USED),
        stacked("site", ["N", "S"]),
        stacked("station", [260, 380], other="hourly,"),
        zipped(a_csv=table(load=USED), b_csv=table(temperature=USED)),
        json.dumps({name: {"time": list(map(str, TIMES[:48])), "load": [*USED]} for name in "ab"}),
    ],
    ids=range(8),
)
def test_a_refusals_first_choice_leads_to_the_right_readings(content):
    problem = refusal(content, ENERGY)
    (fault,) = problem.errors
    assert f"`{fault.field}" in problem.detail
    file = load(content, ENERGY, **{fault.field: fault.choices[0]})
    assert loads(file) == pytest.approx(USED, abs=0.0021)


def test_a_file_of_several_meters_asks_which():
    content = nem12(*((nmi, "E1", 30, nem12_day(20240115, k)) for k, nmi in enumerate("AB", 1)))
    assert set(loads(load(content, ENERGY, where=refusal(content).errors[0].choices[1]))) == {4}


def test_an_epoch_outranks_stamps_that_name_no_clock():
    lines = (
        f"{1705320000 + 3600 * k},2024-01-15 1{2 + k}:00,{v}" for k, v in enumerate(TWO.values())
    )
    assert utc(load(rows("dt,dt_txt,load", *lines))) == TWO


def test_measured_rows_are_picked_from_among_their_forecasts():
    lines = (
        f"{kind},1/15/2024 {8 + k} a.m. EST,{value * (kind == 'Demand')}"
        for kind in ("Demand Forecast", "Demand")
        for k, value in enumerate(TWO.values())
    )
    assert utc(load(rows("name,Timestamp (Hour Ending),value", *lines))) == TWO


def test_a_log_of_changes_may_be_on_the_minute():
    minutes = np.add.outer([0, 60, 120], [0, 10, 15, 20]).ravel()
    content = table(TIMES[0] + pd.to_timedelta(minutes, "min"), load=[100, 3000, 3100, 100] * 3)
    assert loads(load(content, {"step": "PT1H"}))[:2] == pytest.approx([7100 / 12] * 2)


def test_a_new_meter_is_no_load_and_registers_may_be_named_by_their_codes():
    swapped = np.where(np.arange(49) < 20, 0, 50_000) + TOTAL
    content = table(**{"1.8.1": swapped, "1.8.2": TOTAL, "2.8.1": TOTAL})
    file = load(content, ENERGY, values="total", load_column=["1.8.1", "1.8.2"])
    assert loads(file) == pytest.approx(2 * np.delete(USED, 19))
    assert not any("tariff" in each for each in file.warnings)


def test_a_long_table_of_weather_and_a_price_are_no_load():
    assert (
        refusal(stacked("parameter", ["air_temperature"]).replace("load", "value")).errors[0].field
        == "temperature_column"
    )
    assert list(load(table(**{"Temperature": USED, "Rate ($/kWh)": USED})).columns) == [
        "temperature"
    ]


@pytest.mark.parametrize("above", ["Unit: W\n", "Unit,W\n", "Meter,Unite,Kind\nA7,W,gross\n"])
def test_a_unit_above_the_header_may_stand_beside_or_below_its_label(above):
    assert "`load_unit=W`" in load(above + table(load=USED), {"unit": "MW"}).warnings[0]
