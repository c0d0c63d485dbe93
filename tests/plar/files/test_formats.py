"""The named formats, JSON, archives and code pages; and the limits on all of them."""

import bz2
import gzip
import json
from random import Random

import pytest

from plar.base.errors import Problem
from tests.plar.files import samples
from tests.plar.files.samples import LOADS, NOON, TEMPERATURES, nem12, nem12_day, zipped
from tests.plar.files.test_reader import TWO, load, refusal, rows, utc

FIVE_AND_SEVEN = {"01-15 12:00": 5, "01-15 13:00": 7}
HOURLY = {"step": "PT1H"}
ENERGY = HOURLY | {"unit": "kWh", "quantity": "energy"}


@pytest.mark.parametrize("name", [*LOADS, *TEMPERATURES])
def test_each_format_is_found_by_its_content(name):
    file = load((LOADS | TEMPERATURES)[name], HOURLY)
    (column,) = file.columns
    assert (column, utc(file, column)) == (
        "load" if name in LOADS else "temperature",
        FIVE_AND_SEVEN,
    )
    assert file.report.format.startswith(name.split(",")[0])


@pytest.mark.parametrize("name", ["KNMI", "MIDAS", "Home Assistant", "Smart Meter Texas"])
def test_a_format_is_still_known_after_a_spreadsheet_has_saved_it(name):
    file = load((LOADS | TEMPERATURES)[name].replace(",", ";").upper(), HOURLY)
    assert utc(file, next(iter(file.columns))) == FIVE_AND_SEVEN


def test_nem12_adds_up_consumption_in_market_time():
    content = nem12(
        ("N1", "B1", 30, nem12_day(20240115, 9)),
        ("N1", "E1", 30, nem12_day(20240115, 1, quality="V"), "400,1,2,N,,", "400,3,48,A,,"),
        ("N1", "E2", 30, nem12_day(20240115, 2, updated="20240120000000"), nem12_day(20240115, 7)),
    )
    loads = utc(load(content, ENERGY))
    assert (next(iter(loads)), len(loads), set(loads.values())) == ("01-14 15:00", 23, {6})
    assert set(utc(load(content, ENERGY, load_column="B1")).values()) == {18}


def test_nem12_may_change_its_interval_and_have_null_and_broken_days():
    days = nem12_day(20240116, 0, quality="N"), nem12_day(20240117, 1, count=47)
    content = nem12(
        ("N1", "E1", 30, nem12_day(20240115, 6), *days),
        ("N1", "E1", 5, nem12_day(20240118, 1, 288)),
        header="",
    )
    assert [fault.row for fault in refusal(content, ENERGY).errors] == [4]
    assert list(utc(load(content, ENERGY, on_error="skip")).values()) == [12] * 48


@pytest.mark.parametrize(("curve", "loads"), [("A01", [5, 7]), ("A03", [5, 5, 7, 7])])
def test_entsoe_repeats_omitted_points_as_its_curve_type_says(curve, loads):
    period = "2024-01-15T12:00", "2024-01-15T16:00", "PT60M", {1: 5, 3: 7}
    assert list(utc(load(samples.entsoe(period, curve=curve), HOURLY)).values()) == loads


def test_entsoe_says_when_it_holds_no_actual_load():
    period = "2024-01-15T12:00", "2024-01-15T14:00", "PT60M", {1: 5, 2: 7}
    assert "forecast" in load(samples.entsoe(period, process="A01")).warnings[0]
    assert refusal(samples.entsoe(period, kind="A75")).errors[0].field == "load_column"


def test_a_bill_is_not_taken_for_an_hour():
    months = samples.green_button((1, samples.DRAWN | {"intervalLength": 30 * 86400}, [700, 800]))
    assert refusal(months, HOURLY).code == "step_too_coarse"


def test_home_assistant_adds_up_the_entities_that_are_named():
    states = [("a", 100, 12), ("b", 50, 12), ("a", 102, 13), ("b", 53, 13), ("a", 109, 14)]
    lines = (f"sensor.energy_{k},{v},2024-01-15T{h}:00:00Z" for k, v, h in [*states, ("b", 53, 14)])
    content = rows(samples.HISTORY.strip(), *lines)
    both = refusal(content, ENERGY).errors[0].choices
    assert utc(load(content, ENERGY, where=both)) == FIVE_AND_SEVEN


TIMES, VALUES = ["2024-01-15T13:00", "2024-01-15T14:00"], list(TWO.values())
PAIRS = list(zip(TIMES, VALUES, strict=True))
DOCUMENTS = [
    {"a": {"b": [{"c": [{"time": t, "load": {"value": v}} for t, v in PAIRS]}]}, "n": [1, 2]},
    {"utc_offset_seconds": 0, "hourly": {"time": [NOON, NOON + 3600], "demand": VALUES}},
    {"utc_offset_seconds": 3600, "x": {"time": TIMES, "values": {"load": VALUES}}},
    {"columns": ["time", "load"], "data": PAIRS},
    {"columns": ["load"], "index": TIMES, "data": [[v] for v in VALUES]},
    {"load": dict(PAIRS), "price": dict.fromkeys(TIMES, 1)},
    {"result": dict(PAIRS)},
    [["time", "load"], *PAIRS],
    PAIRS,
    [{"date": "2024-01-15", "hours": [{"time": t[-5:], "load": v} for t, v in PAIRS]}],
    [{"time": t, "load": v, "tags": [{"id": 1}, {"id": 2}]} for t, v in PAIRS],
    [{"time": t, "load": v} for t, v in [*PAIRS, ("2024-01-15T15:00", "n/a")]],
]


@pytest.mark.parametrize("document", DOCUMENTS)
def test_json_at_any_depth(document):
    assert utc(load(json.dumps(document, indent=1))) == TWO


def day(number, header="time,load"):
    return rows(header, *(f"2024-01-{number} {hour}:00,{hour}" for hour in (13, 14)))


def test_a_zip_of_like_files_is_one_table_whose_bad_rows_are_named_by_file():
    members = {"b_csv": day(16), "a_csv": gzip.compress(day(15).encode()), "readme_txt": "Hello"}
    assert len(utc(load(zipped(**members)))) == 4
    (fault,) = refusal(zipped(**members, c_csv=day(17) + "2024-01-17 15:00,oops\n")).errors
    assert (fault.row, fault.detail[:9]) == (4, "In c.csv:")
    assert "In c.csv" in refusal(zipped(**members, c_csv="Not found")).detail


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("shift_jis", "日時,需要(MW),予測"),
        ("gbk", "时间,负荷,预测"),
        ("big5", "時間,負載,備註"),
        ("euc_kr", "일시,전력수요,비고"),
        ("cp1251", "Время,Потребление,Цена"),
        ("cp1250", "Czas,Zużycie,Cena"),
        ("cp1252", "Tid,Förbrukning,År"),
    ],
)
def test_code_pages(encoding, header):
    content = rows(header, *(f"{time},{value},1" for time, value in PAIRS)).encode(encoding)
    file = load(content)
    assert (utc(file), file.report.header) == (TWO, header.split(","))


def test_negatives_as_accountants_write_them():
    content = rows("time,load", '2024-01-15 13:00,"(1,234.5)"', "2024-01-15 14:00,987-")
    assert utc(load(content)) == {time: -value for time, value in TWO.items()}


def test_detection_can_be_overruled():
    content = rows("2024-01-01 00:00~1~2", "Čas~1~2", *(f"{t}~0~{v}" for t, v in PAIRS))
    options = {"encoding": "iso8859-2", "separator": "~", "header_row": 2, "load_column": "2"}
    file = load(content.encode("iso8859-2"), **options)
    assert (utc(file), file.report.time_columns) == (TWO, ["Čas"])


def test_a_header_may_be_far_down():
    assert utc(load("a remark\n" * 400 + rows("time,load", *(f"{t},{v}" for t, v in PAIRS)))) == TWO


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"\x89HDF\r\n", "NetCDF"),
        (bz2.compress(b"time,load"), "bzip2"),
        ("100,NEM13,2024,A,B\n", "NEM13"),
        ("<!DOCTYPE html><p>Sign in", "HTML"),
        ('<?xml version="1.0"?><ns:Invoice a="1"/>', "<Invoice>"),
        ("UNB+UNOC:3'UNH+1+UTILMD:D:11A'", "UTILMD"),
        (zipped(a_zip=zipped(a_csv=day(15))), "a zip within a zip"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name):
    detail = refusal(content).detail
    assert (name in detail, "damaged" in detail) == (True, False)


CENTURY = "1980-01-01T00:00", "2080-01-01T00:00", "PT1M", {1: 5}


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ("[" * 100_000, "nest"),
        ('{"a":' * 50 + "1" + "}" * 50, "nest"),
        ("<GL_MarketDocument>" + "<a>" * 100, "nest"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><feed xmlns="http://naesb.org/espi">&b;</feed>', "DOCTYPE"),
        (samples.entsoe(CENTURY, curve="A03"), "rows"),
        (samples.mscons("FTX+" + "a" * 2**21), "1 MB"),
        (zipped(**{f"{k}_csv": "x" for k in range(2001)}), "2,000 files"),
        (json.dumps([{f"c{k}": 1} for k in range(3000)]), "columns"),
    ],
    ids=range(8),
)
def test_limits(content, word):
    assert word in refusal(content).detail


SEEDS = [
    *(each.encode() for each in (*LOADS.values(), *TEMPERATURES.values())),
    *(json.dumps(each).encode() for each in DOCUMENTS),
    nem12(("N1", "E1", 30, nem12_day(20240115, 1), "400,1,2,N,,")).encode(),
    zipped(a_csv=day(15), b_csv=day(16)),
    b"Date,Time,Half,T1 kWh,T2 kWh\n1/15/2024,11:00,AM,1,2\n1/15/2024,12:00,PM,3,4\n",
]
TOKENS = [
    b"",
    b"-",
    b"0",
    b"9" * 19,
    b"1e400",
    b"\n",
    b",",
    b'"',
    b"\xff",
    b"\0",
    b"[]",
    b"{}",
    b"null",
    b"?",
    b"*",
]
OPTIONS = [{}] * 6 + [
    {"values": "total"},
    {"values": "held"},
    {"load_unit": "kWh"},
    {"on_error": "skip"},
    {"header_row": 2},
    {"stamp": "end"},
]


def mutated(random):
    content = bytearray(random.choice(SEEDS))
    for _ in range(random.choice([1, 1, 2, 5])):
        start = random.randrange(max(len(content) - 900, 0), len(content) + 1)
        stop, other = start + random.choice([0, 1, 1, 2, 4, 30, 999]), random.randrange(start + 1)
        content[start:stop] = random.choice([*TOKENS, *[content[other : other + 20]] * 4])
    series = random.choice([{}, HOURLY, ENERGY, {"step": "P1D"}, {"step": "PT15M"}])
    return bytes(content), series, random.choice(OPTIONS)


def is_read(content, series, options):
    try:
        return bool(load(content, series, **options).columns)
    except Problem:
        return False


def test_any_input_gives_readings_or_a_refusal():
    read = [is_read(*mutated(Random(seed))) for seed in range(1500)]
    assert 0.1 < sum(read) / len(read) < 0.8


def test_nem12_channels_may_differ_in_interval_unit_and_days():
    content = nem12(
        ("N1", "E1", 5, nem12_day(20240115, 0.1, 288), nem12_day(20240116, 0.1, 288)),
        ("N1", "E2", 30, nem12_day(20240116, 600)),
    )
    in_watt_hours = "WH".join(content.rsplit("KWH", 1))
    assert list(utc(load(in_watt_hours, ENERGY)).values()) == pytest.approx([1.2] * 24 + [2.4] * 24)


def test_of_two_resolutions_the_finer_holds_and_a_register_gives_way():
    content = samples.green_button(
        (1, samples.DRAWN | {"intervalLength": 1800}, [2, 3, 3, 4]),
        (1, samples.DRAWN, [5, 7]),
        (1, samples.DRAWN | {"accumulationBehaviour": 1, "intervalLength": 900}, [900, 905]),
    )
    assert utc(load(content, ENERGY)) == FIVE_AND_SEVEN


def test_mscons_adds_up_tariffs_and_knows_the_unit_of_a_code():
    quantities = (
        f"PIA+5+1-1?:{code}'{samples.quantity(2, 13)}" for code in ("1.29.1", "1.29.2", "2.29.0")
    )
    file = load(
        samples.mscons(*(f"LIN+1'{each}" for each in quantities)).replace(":KWH", ""), HOURLY
    )
    assert list(utc(file).values()) == [4]
    assert ["kWh" in each and "load_unit" in each for each in file.warnings] == [False, True]


def test_entsoe_days_keep_to_the_local_clock():
    period = "2024-03-29T23:00", "2024-04-01T22:00", "P1D", {1: 5, 2: 6, 3: 7}
    assert list(utc(load(samples.entsoe(period)))) == ["03-29 23:00", "03-30 23:00", "03-31 22:00"]


@pytest.mark.parametrize("entity", ["solar_power", "plug_power_factor", "energy_cost", "battery"])
def test_an_entity_that_may_be_no_load_is_asked_about(entity):
    content = LOADS["Home Assistant"].replace("sensor.power", f"sensor.{entity}")
    assert refusal(content, HOURLY).errors[0].field == "values"
