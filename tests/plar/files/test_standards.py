"""What each format's own specification says of clocks, units and qualities."""

import numpy as np
import pandas as pd
import pytest

from tests.plar.files import samples
from tests.plar.files.samples import nem12, nem12_day, quantity, telegram, zipped
from tests.plar.files.test_formats import ENERGY, FIVE_AND_SEVEN, HOURLY
from tests.plar.files.test_reader import TWO, load, refusal, rows, utc


@pytest.mark.parametrize("nmi", ["N1", "", "XXXX-****", "<redacted>"])
def test_nem12_has_no_need_of_its_envelope_and_leaves_out_forward_estimates(nmi):
    days = nem12_day(20240115, 1, quality="V"), "400,1,46,S14,,", "400,47,48,E52,,"
    content = nem12((nmi, "E1", 30, *days, nem12_day(20240116, 9, quality="E56")), header="")
    file = load(content.removesuffix("900\n"), ENERGY)
    assert list(utc(file).values()) == [2] * 23
    assert file.warnings[0].startswith("50 values are marked as forecasts")


@pytest.mark.parametrize(
    ("default", "own", "kept"), [(0, 12, 1), (0, 10, 1), (0, 8, 2), (12, 0, 1)]
)
def test_green_button_leaves_out_forecasts_and_failed_checks(default, own, kept):
    content = samples.green_button((1, samples.DRAWN | {"defaultQuality": default}, [5, 7]))
    marked = f"<e:ReadingQuality><e:quality>{own}</e:quality></e:ReadingQuality><e:value>7"
    assert len(utc(load(content.replace("<e:value>7", marked), HOURLY))) == kept


def test_mscons_keeps_the_first_pass_of_a_clock_that_is_set_back():
    channel = "LIN+1", "PIA+5+1-1?:1.29.0:SRW"
    file = load(samples.mscons(*channel, quantity(5, 13), quantity(7, 14), quantity(0, 14)), HOURLY)
    assert (utc(file), "clock was set back" in file.warnings[0]) == (FIVE_AND_SEVEN, True)


@pytest.mark.parametrize(
    ("zone", "given", "season", "hour"),
    [
        ("Europe/Helsinki", None, "W", 14),
        ("Europe/Dublin", None, "S", 13),
        ("Europe/Dublin", None, "W", 12),
        ("UTC", None, "S", 14),
        ("UTC", "Europe/Helsinki", "W", 14),
    ],
)
def test_a_p1_meter_is_on_its_own_countrys_time_and_may_count_in_wh(zone, given, season, hour):
    registers = enumerate((100_000, 105_000, 112_000), hour)
    content = "".join(telegram(f"240115{h}0000{season}", low, 0) for h, low in registers)
    file = load(content.replace("*kWh", "*Wh"), ENERGY | {"timezone": zone}, timezone=given)
    assert (utc(file), file.warnings) == (FIVE_AND_SEVEN, [])


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("STATION|DATE", "2024-01-15T{}:00:00"),
        ("Station_ID|Year|Month|Day|Hour|Minute", "2024|01|15|{}|00"),
    ],
)
def test_ghcnh_is_in_utc_and_drops_what_failed_a_check(header, stamp):
    reports = [
        (12, 40, "2", 343),
        (12, 5, "5", 343),
        (13, 7, "U", 343),
        (14, 9, "U", 223),
        (15, 9, "o", 223),
    ]
    content = rows(
        f"{header}|temperature|temperature_Quality_Code|temperature_Source_Code|relative_humidity",
        *(
            f"USW00094728|{stamp.format(h)}|{t}|{code}|{source}|80"
            for h, t, code, source in reports
        ),
    )
    file = load(content, HOURLY | {"inputs": ["humidity"]})
    assert (utc(file, "temperature"), set(utc(file, "humidity").values())) == (FIVE_AND_SEVEN, {80})


def test_wind_is_stored_in_metres_a_second():
    series = HOURLY | {"inputs": ["wind_speed"]}
    midas = rows(
        "Conventions,G,BADC-CSV,1\ndata\nob_time,src_id,air_temperature,wind_speed,wind_speed_unit_id",
        *("2024-01-15 12:00:00,1,3,9.719,4", "2024-01-15 13:00:00,1,3,7,1", "end data"),
    )
    plain = rows("time,wind_speed (km/h)", "2024-01-15T12:00Z,18", "2024-01-15T13:00Z,25.2")
    for content in (midas, plain):
        assert utc(load(content, series), "wind_speed") == pytest.approx(FIVE_AND_SEVEN, rel=1e-3)


@pytest.mark.parametrize(
    ("entity", "states", "first_hour", "stamp"),
    [
        ("energy", (100, 105, 112), 11, None),
        ("energy", (100, 105, 112), 12, "end"),
        ("power", (5, 7, 9), 12, None),
        ("power", (5, 7, 9), 13, "end"),
    ],
)
def test_home_assistants_hourly_statistics(entity, states, first_hour, stamp):
    lines = (
        f"sensor.{entity},{v},2024-01-15T{h}:00:00.000Z" for h, v in enumerate(states, first_hour)
    )
    file = load(rows(samples.HISTORY.strip(), *lines), HOURLY, stamp=stamp)
    assert utc(file) == FIVE_AND_SEVEN
    assert not any("no effect" in each for each in file.warnings)


@pytest.mark.parametrize("header", ["Date/Time (LST)", "Times are in local standard time\ntime"])
def test_a_file_that_says_it_is_on_standard_time(header):
    content = rows(f"{header},load", "2024-07-15 07:00,5", "2024-07-15 08:00,7")
    assert list(utc(load(content, {"timezone": "America/Toronto"}))) == [
        "07-15 12:00",
        "07-15 13:00",
    ]


def test_what_can_only_be_one_thing_is_not_asked_about():
    readings = rows("time,meter,xyz", "2024-01-15 13:00,70112,1234.5", "2024-01-15 14:00,70112,987")
    sites = rows("meter,name,latitude", "70112,Depot,48.1", "70113,Works,48.2")
    archive = zipped(data_csv=readings, sites_csv=sites, metadata_csv=readings.replace("xyz", "q"))
    assert utc(load(readings)) == utc(load(archive)) == TWO


@pytest.mark.parametrize(("closes_the_day", "lost"), [(True, []), (False, [23, 47])])
def test_a_counter_that_starts_again_at_midnight(closes_the_day, lost):
    times = pd.date_range("2024-03-29", periods=61, freq="h", tz="Europe/Paris")
    used = pd.Series(np.random.default_rng(0).gamma(3, 0.2, 60).round(3), times[:-1])
    counter = used.groupby(used.index.date).cumsum().set_axis(times[1:])
    counter = counter if closes_the_day else counter.where(counter.index.hour > 0, 0)
    loads = utc(load(counter.rename("load").to_csv(index_label="time"), ENERGY, values="total"))
    assert list(loads.values()) == pytest.approx(np.delete(used.to_numpy(), [0, *lost]))


def test_a_lone_row_is_not_taken_for_the_end_of_a_step():
    content, series = rows("time,load", "2024-01-15T03:14Z,5"), {"step": "PT15M"}
    assert "off the grid" in refusal(content, series).detail
    assert utc(load(content, series, stamp="end")) == {"01-15 03:00": 5}
