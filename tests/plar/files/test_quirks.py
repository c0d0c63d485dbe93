"""Layouts, headers and damage that mislead a reader which takes a file at first sight."""

import pytest

from tests.plar.files.test_reader import TWO, hours, load, refusal, rows, utc


def two_rows(header, line, *footer):
    """The readings of TWO; `line` may use the hour in Paris, in UTC or east of Paris."""
    lines = (
        line.format(k=k, hour=13 + k, utc=12 + k, east=14 + k, load=value)
        for k, value in enumerate(TWO.values())
    )
    return rows(header, *lines, *footer)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("period,load", "2024-01-15T{hour},{load}"),
        ("time,load", "{hour}:00 15/01/2024,{load}"),
        ("time,load", "Mon Jan 15 {hour}:00:00 2024,{load}"),
        ("time,load", "15JAN2024:{hour}:00:00,{load}"),
        ("time,load", "15-JAN-24 {hour}.00.00.000000,{load}"),
        ("time,area,load", "15/01/2024 {hour}:00 - 15/01/2024 {hour}:59,A|B,{load}"),
        ("site,YYYYMMDD,HHMM,load", "7,20240115,{hour}00,{load}"),
        ("HourUTC,load", "2024-01-15 {utc}:00,{load}"),
        ("Start UTC+01:00,Start UTC,load", "2024-01-15 {hour}:00,2024-01-15 {utc}:00,{load}"),
        ("Time (EET),load", "2024-01-15 {east}:00,{load}"),
        ("# stamp: the hour, in UT\nstamp,load", "2024-01-15 {utc}:00,{load}"),
        ("Date,Hour,Load", "2024-01-15,HE{east},{load}"),
    ],
)
def test_spellings_of_time(header, line):
    assert utc(load(two_rows(header, line))) == TWO


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time,LOAD_TYPE,MW", "{},0,{load}"),
        ("time,MW,Last year", "{},{load},3"),
        ("time,Import (kWh),Export energy (kWh)", "{},{load},3"),
        ("time,Generation power (MW),Site (MW)", "{},3,{load}"),
        (",time,bakery", "{k},{},{load}"),
        ("time,month,weekday,bakery", "{},1,0,{load}"),
        ("Report,,\nCreated at 2024-02-01 07:30:00,,\nFor 2024,,\ntime,load,note", "{},{load},"),
        (',"Energy\nconsumed",Produced\ntime,kWh,kWh', "{},{load},3"),
        ('time,"Price\n(EUR)","Load\n(kW)"', "{},3,{load}"),
        ("time,load,note", '{},{load},a 5" pipe'),
        ("time,load,note", '{},{load},"never closed'),
        ('"time,load"', '"{},{load}"'),
        ("time,load", '="{}",="{load}"'),
    ],
)
def test_headers_and_quotes(header, line):
    assert utc(load(two_rows(header, line.replace("{}", "2024-01-15 {hour}:00")))) == TWO


def test_a_count_of_lines_is_a_footer():
    assert utc(load(two_rows("time,load", "2024-01-15 {hour}:00,{load}", "48 lines"))) == TWO


def test_lines_keep_their_numbers_below_a_cell_of_several_lines():
    content = rows('time,"Load\n(kW)"', "2024-01-15 13:00,1", "2024-01-15 14:00,oops")
    assert refusal(content).errors[0].row == 4


def test_very_short_files():
    assert utc(load("Date;Time;Load\n15.01.2024;13:00;5\n")) == {"01-15 12:00": 5}
    over_midnight = rows("Date,Time,Load", "2024-01-15,23:00,1", "2024-01-16,00:00,2")
    assert utc(load(over_midnight)) == {"01-15 22:00": 1, "01-15 23:00": 2}
    padded = rows("Date,Time,Load", "2024-01-15,0100,1", "2024-01-15,0130,2")
    assert utc(load(padded)) == {"01-15 00:00": 1, "01-15 00:30": 2}


@pytest.mark.parametrize("options", [{}, {"time_column": ["Date", "Hour", "Interval"]}])
def test_intervals_within_the_hour(options):
    lines = (f"2024-01-15,{k // 4 + 1},{k % 4 + 1},{k}" for k in range(96))
    readings = utc(load(rows("Date,Hour,Interval,Load", *lines), **options))
    assert (len(readings), readings["01-14 23:00"], readings["01-15 00:15"]) == (96, 0, 5)


def test_standard_time_in_the_header_is_doubted_in_summer():
    new_york = {"timezone": "America/New_York"}
    winter, summer = (
        load(hours(day, "10:00", "11:00", header="Time (EST),load"), new_york)
        for day in ("2024-01-15", "2024-07-15")
    )
    assert winter.warnings == []
    assert "`timezone`" in summer.warnings[0]


def test_a_weather_file_holds_no_load():
    content = rows("station,time,tavg,tmax,dwpt,rhum,wspd,pres", "72,2024-01-15,5,9,1,80,3,1011")
    assert load(content).report.columns == {"temperature": "tavg"}


def test_tenths_of_a_degree():
    content = "# T : temperature (in 0.1 degrees Celsius)\n# time,T\n2024-01-15 13:00,35\n"
    assert utc(load(content), "temperature") == {"01-15 12:00": 3.5}


def test_a_code_is_no_temperature():
    assert refusal('time,TMP\n2024-01-15 13:00,"+0035,1"\n').errors[0].field == "decimal"


def test_a_cell_in_another_unit_is_a_bad_row():
    content = two_rows("time,load", "2024-01-15 {hour}:00,{load} kW", "2024-01-15 15:00,1.1 MW")
    assert [fault.row for fault in refusal(content).errors] == [4]


def day_per_row(labels, *days):
    lines = (f"A,{day},{','.join(map(str, values))},999" for day, values in days)
    return rows(f"Meter,Date,{','.join(labels)},Total consumption", *lines)


@pytest.mark.parametrize(
    "labels",
    [
        [f"{k:02d}:00" for k in range(24)],
        [f"{k % 24:02d}:00" for k in range(1, 25)],
        [f"{k}:00-{k + 1}:00" for k in range(24)],
        [f"HE{k:02d}" for k in range(1, 25)],
        [str(k) for k in range(1, 49)],
    ],
)
def test_a_row_for_each_day(labels):
    values = list(range(100, 100 + 2 * len(labels)))
    days = ("2024-01-15", values[: len(labels)]), ("2024-01-16", values[len(labels) :])
    file = load(day_per_row(labels, *days))
    assert file.tracks["load"].values.tolist() == values
    assert (file.report.start[:16], file.report.gaps) == ("2024-01-15T00:00", 0)


@pytest.mark.parametrize(("day", "length"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_row_for_a_day_when_the_clocks_change(day, length):
    values = [*range(length), *[""] * (25 - length)]
    file = load(day_per_row([f"H{k}" for k in range(1, 26)], (day, values)))
    assert (file.tracks["load"].values.tolist(), file.report.gaps) == (values[:length], 0)


def test_numbered_meters_are_no_hours():
    content = day_per_row([f"M{k}" for k in range(1, 25)], ("2024-01-15", range(24)))
    assert utc(load(content, load_column="M3")) == {"01-14 23:00": 2}


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time,load", "2024-01-15 {hour}:59:59,{load}"),
        ("End time,load", "2024-01-15 {hour}:59,{load}"),
        ("time,UTC offset,load", "2024-01-15 {east}:00,2,{load}"),
        ("Time UTC,UTC offset,load", "2024-01-15 {utc}:00,+01:00,{load}"),
        ("time,Time zone,load", "2024-01-15 {east}:00,Europe/Athens,{load}"),
        ("Date,Time,UTC date,UTC time,load", "2024-01-15,{hour}:00,2024-01-15,{utc}:00,{load}"),
        ("Start,Meter\n2024-01-15 00:00,42\n\ntime,load", "2024-01-15 {hour}:00,{load}"),
    ],
)
def test_what_would_shift_or_add_readings(header, line):
    assert utc(load(two_rows(header, line))) == TWO


def test_marked_and_spaced_hours():
    assert list(utc(load(hours("27.10.2024", "1:00", "2A:00", "2B:00"))).values()) == [1, 2, 3]
    assert list(utc(load(hours("15/01/2024", "1:00 p. m.", "2:00 p. m.")))) == list(TWO)


def test_a_midnight_that_closes_its_own_date_is_an_end():
    readings = utc(load(hours("2024-01-15", *(f"{k % 24:02d}:00" for k in range(1, 25)))))
    assert (readings["01-14 23:00"], readings["01-15 22:00"]) == (1, 24)


def test_end_stamps_are_suspected_when_the_newest_comes_first():
    lines = [f"2024-01-15 {hour:02d}:00,{hour}" for hour in range(23, 0, -1)]
    assert refusal(rows("time,load", "2024-01-16 00:00,24", *lines)).errors[0].field == "stamp"


def test_a_second_table_is_not_read_under_the_first_header():
    first = hours("2024-01-15", "13:00", "14:00")
    assert len(utc(load(first + hours("2024-01-16", "13:00")))) == 3
    assert "line 4" in refusal(first + hours("2024-01-16", "13:00", header="time,temp")).detail


def test_an_empty_load_column_is_not_replaced_by_its_neighbour():
    content = "time,Demand (MW),Hydro (MW)\n2024-01-15 13:00,,5\n"
    assert refusal(content).errors[0].field == "load_column"


def test_a_register_that_only_rises_is_pointed_out():
    content = hours("2024-01-15", *(f"{k}:00" for k in range(24)), header="time,Meter reading")
    assert "running total" in load(content).warnings[0]


@pytest.mark.parametrize("name", ["*", "^a$"])
def test_a_header_is_never_taken_for_a_pattern(name):
    delimited = two_rows(f"time,{name},load", "2024-01-15 {hour}:00,7,{load}")
    json_lines = f'{{"time": "2024-01-15 13:00", "{name}": 7, "load": 1234.5}}'
    assert (utc(load(delimited)), utc(load(json_lines))) == (TWO, {"01-15 12:00": 1234.5})
