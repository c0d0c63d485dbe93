import gzip
import io
import json
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import openpyxl
import polars as pl
import pytest
import xlwt

from plar.base.errors import Problem
from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.settings.series import SeriesSettings
from tests.support.needs import shared


def load(content, series=None, **options):
    content = content.encode() if isinstance(content, str) else content
    settings = SeriesSettings(**{"timezone": "Europe/Paris"} | (series or {}))
    return read(content, FileOptions(**options), settings)


def utc(file, name="load"):
    track = file.tracks[name]
    stamps = (datetime.fromtimestamp(each, UTC).strftime("%m-%d %H:%M") for each in track.times)
    return dict(zip(stamps, track.values.tolist(), strict=True))


def refusal(content, series=None, **options):
    with pytest.raises(Problem) as caught:
        load(content, series, **options)
    return caught.value


def rows(header, *lines):
    return "\n".join([header, *lines]) + "\n"


TWO = {"01-15 12:00": 1234.5, "01-15 13:00": 987}  # 13:00 and 14:00 in Paris


@pytest.mark.parametrize(
    "content",
    [
        "Date/Time,Load (MW)\n2024-01-15 13:00,1234.5\n2024-01-15 14:00,987\n",
        "Zeitstempel;Verbrauch [kWh]\n15.01.2024 13:00;1.234,5\n15.01.2024 14:00;987\n",
        "horodate\tpuissance\n15/01/2024 13h00\t1\u202f234,5\n15/01/2024 14h00\t987\n",
        'when,"demand"\n"Jan 15, 2024 1:00 PM","1,234.5"\n"Jan 15, 2024 2:00 PM",987\n',
        "fecha|hora|consumo\n15 ene 2024|13:00|1234.5\n15 ene 2024|14:00|987\n",
        "epoch,kW\n1705320000000,1234.5\n1705323600000,987\n",
        "time,value\n45306.541666,1234.5\n45306.583333,987\n",
        "time,load\n202401151300,1234.5\n202401151400,987\n",
        "time,load\n20240115T120000Z,1234.5\n20240115T130000Z,987\n",
        "Year,Month,Day,Hour Ending,Load\n2024,1,15,14,1234.5\n2024,1,15,15,987\n",
        "Date,Time,Load\n2024-01-15,13:00 - 14:00,1234.5\n2024-01-15,14:00 - 15:00,987\n",
        "to,from,load\n2024-01-15 14:00,2024-01-15 13:00,1234.5\n"
        "2024-01-15 15:00,2024-01-15 14:00,987\n",
        "period,load\n2024-01-15T12:00Z/2024-01-15T13:00Z,1234.5\n"
        "2024-01-15T13:00Z/2024-01-15T14:00Z,987\n",
        "Time (UTC),Forecast load,Actual load\n2024-01-15 12:00,1,1234.5\n2024-01-15 13:00,2,987\n",
        "2024-01-15 14:00,987\n2024-01-15 13:00,1234.5\n",
        "sep=;\nMeter;7\nFrom;15.01.2024\n\nTime;Load;\n;kW;\n15.01.2024 13:00;1234,5;\n;;\n"
        "15.01.2024 14:00;987\n15.01.2024 15:00;n/a;\nTotal;2221,5\n(c) The utility\n",
        "date        time   load\n2024-01-15  13:00  1234.5\n2024-01-15  14:00     987\n",
        '{"time": "2024-01-15T13:00:00", "load": 1234.5}\n'
        '{"time": "2024-01-15T14:00:00", "load": 987}\n',
    ],
)
def test_dialects(content):
    assert utc(load(content)) == TWO


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_gzip(encoding):
    text = "Heure;Conso;Température (°F)\r\n15/01/2024 13:00;1234,5;50\r\n15/01/2024 14:00;987;\r\n"
    file = load(gzip.compress(text.encode(encoding)))
    assert (utc(file), utc(file, "temperature")) == (TWO, {"01-15 12:00": 10})


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.floors
def test_workbooks_and_parquet():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], ["Day", "Time", "Load"]):
        sheet.append(row)
    sheet.append([date(2024, 1, 15), time(12, 59, 59, 994000), 1234.5])
    sheet.append([date(2024, 1, 15), timedelta(hours=14), 987])
    assert utc(load(saved(book))) == TWO
    book.copy_worksheet(sheet)
    assert refusal(saved(book)).errors[0].field == "sheet"
    assert utc(load(saved(book), sheet="data")) == TWO

    old, moments = xlwt.Workbook(), [datetime(2024, 1, 15, h, tzinfo=UTC) for h in (12, 13)]
    sheet, style = old.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yy hh:mm")
    for k, (moment, value) in enumerate(zip(moments, TWO.values(), strict=True)):
        sheet.write(k, 0, moment.replace(tzinfo=None), style)
        sheet.write(k, 1, value)
    assert utc(load(saved(old), timezone="UTC")) == TWO

    table = pl.DataFrame({"at": moments, "load": [1234.5, 987.0]})
    table.with_columns(pl.col("at").dt.convert_time_zone("Asia/Tokyo")).write_parquet(
        packed := io.BytesIO()
    )
    assert utc(load(packed.getvalue())) == TWO


def hours(day, *labels, header="time,load"):
    return rows(header, *(f"{day} {label},{k}" for k, label in enumerate(labels, 1)))


def test_the_hour_that_does_not_exist_moves_on_or_is_left_out():
    moved = load(hours("2024-03-31", "00:00", "01:00", "02:00", "04:00"))
    dropped = load(hours("2024-03-31", "01:00", "02:00", "03:00"))
    assert utc(moved)["03-31 01:00"] == utc(dropped)["03-31 01:00"] == 3
    assert "moved" in moved.warnings[0]
    assert [fault.row for fault in dropped.report.left_out] == [3]


def test_the_repeated_hour_goes_by_file_order():
    twice = load(hours("2024-10-27", "01:00", "02:00", "02:00", "03:00"))
    newest_first = load(hours("2024-10-27", "03:00", "02:00", "02:00", "01:00"))
    once = load(hours("2024-10-27", "00:00", "01:00", "02:00", "03:00"))
    assert (list(utc(twice).values()), twice.warnings) == ([1, 2, 3, 4], [])
    assert list(utc(newest_first).values()) == [4, 3, 2, 1]
    assert utc(once)["10-27 00:00"] == 3
    assert "read as the first" in once.warnings[0]


@pytest.mark.parametrize(
    ("day", "numbers", "expected"),
    [
        ("2024-03-10", range(1, 25), [1, *range(3, 25)]),
        ("2024-03-10", [1, 2, *range(4, 25)], [*range(1, 24)]),
        ("2024-03-10", [1, *range(3, 25)], [*range(1, 24)]),
        ("2024-03-10", range(1, 24), [*range(1, 24)]),
        ("2024-11-03", range(1, 26), [*range(1, 26)]),
        ("2024-11-03", [1, 2, *range(2, 25)], [*range(1, 26)]),
        ("2024-11-03", [1, *range(1, 25)], [*range(1, 26)]),
    ],
)
def test_hour_ending_rows_when_the_clocks_change(day, numbers, expected):
    content = rows("Date,HE,Load", *(f"{day},{hour},{k}" for k, hour in enumerate(numbers, 1)))
    file = load(content, {"timezone": "America/New_York"})
    assert file.tracks["load"].values.tolist() == expected
    assert (file.report.start[11:16], file.report.gaps) == ("00:00", 0)


def test_the_order_of_day_and_month_is_the_regular_one_or_is_asked_for():
    days = rows("day,load", *(f"0{day}/02/2024,{day}" for day in range(1, 6)))
    assert load(days).report.date_order == "dmy"
    assert (
        load(
            hours("11/03/2024", "00:00", "01:00", "01:00", "02:00"),
            {"timezone": "America/New_York"},
        ).report.date_order
        == "mdy"
    )
    one_day = hours("01/02/2024", "00:00", "01:00")
    assert refusal(one_day).errors[0].field == "date_order"
    assert "01-02 00:00" in utc(load(one_day, date_order="mdy"))


def test_an_offset_above_the_header_outranks_a_zone():
    content = "timezone,utc_offset_seconds\nAmerica/New_York,-14400\n\n" + hours(
        "2024-01-15", "08:00", "09:00"
    )
    assert list(utc(load(content))) == list(TWO)
    assert load(content.replace("utc_offset_seconds", "height")).report.clock == "America/New_York"


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("time,north,south\n2024-01-15 13:00,1,2\n2024-01-15 14:00,3,4\n", "load_column"),
        ("time;load\n2024-01-15 13:00;1.234\n2024-01-15 14:00;1.432\n", "decimal"),
        (
            rows(
                "time,area,load", *(f"2024-01-15 0{k // 2}:00,{'NS'[k % 2]},{k}" for k in range(8))
            ),
            "where",
        ),
        (
            hours("2024-01-15", *(f"{h:02d}:00" for h in range(1, 24))) + "2024-01-16 00:00,1\n",
            "stamp",
        ),
        ("name,load\nfirst,1,2\nsecond,3,4\n", "time_column"),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, option):
    problem = refusal(content)
    assert (problem.errors[0].field, option in problem.detail) == (option, True)


def test_bad_rows_are_named_by_line_and_can_be_skipped():
    good = [f"2024-01-15 {hour:02d}:00,{hour}" for hour in range(20)]
    bad = [
        "2024-01-32 00:00,1",
        "2024-01-16 01:00,oops",
        "2024-01-16 02:00,1,5",
        "2024-01-16 03:10,1",
    ]
    content = rows("time,load", *good[:5], "", *bad, "2042-01-15 00:00,1", *good[5:])
    assert [fault.row for fault in refusal(content).errors] == [8, 9, 10, 11, 12]
    skipped = load(content, on_error="skip")
    assert (len(utc(skipped)), skipped.report.left_out_count) == (20, 5)


def test_finer_readings_are_averaged_or_summed():
    content = hours("2024-01-15", "13:00", "13:15", "13:30", "13:45", "14:00", "14:15")
    assert list(utc(load(content, {"step": "PT1H"})).values()) == [2.5, 5.5]
    summed = load(content, {"step": "PT1H", "quantity": "energy"})
    assert utc(summed) == {"01-15 12:00": 10}
    assert "left out" in summed.warnings[-1]
    assert (
        refusal(hours("2024-01-15", *(f"{h}:00" for h in range(20))), {"step": "PT30M"}).code
        == "step_too_coarse"
    )


def test_kelvin_is_recognised_and_a_sentinel_stays_as_sent():
    content = rows("time,temp", "2024-01-15 13:00,283.15", "2024-01-15 14:00,-9999")
    assert list(utc(load(content), "temperature").values()) == [10, -9999]


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\0\0", b"PK\x03\x04junk", b"\x1f\x8bjunk", b"PAR1", b'{"a']
)
def test_what_is_no_table_is_refused(content):
    assert refusal(content).code == "unreadable_file"


@pytest.mark.floors
@pytest.mark.parametrize("folder", ["exports", "meters"])
def test_the_publishers_exports(folder):
    for case in json.loads(shared(f"{folder}/expected.json").read_text()):
        content = shared(f"{folder}/{case['file']}").read_bytes()
        file = load(content, case["series"], **case["options"])
        assert ("load" in file.columns) != ("temperature" in case), case["file"]
        name = "load" if "load" in case else "temperature"
        times = np.array([int(datetime.fromisoformat(each).timestamp()) for each in case[name]])
        assert file.tracks[name].at(times) == pytest.approx(list(case[name].values()), abs=1e-3)
        assert file.report.gaps == 0, case["file"]


@pytest.mark.parametrize(
    "template",
    ["time,load,note\n2024-01-15 13:00,1,%s\n", '{"time": "2024-01-15 13:00", "load": "%s"}', None],
)
def test_a_cell_of_over_a_megabyte_is_refused(template):
    cell, packed = "9" * (2**20 + 1), io.BytesIO()
    pl.DataFrame({"time": ["2024-01-15 13:00"], "load": [cell]}).write_parquet(packed)
    problem = refusal(template % cell if template else packed.getvalue())
    assert (problem.code, "1 MB" in problem.detail) == ("file_too_large", True)


def test_json_may_be_one_long_line():
    records = [{"time": 1705320000 + 3600 * k, "load": k % 7} for k in range(40_000)]
    assert load(json.dumps(records)).report.rows == len(records)


def test_the_files_that_were_once_misread():
    for case in json.loads(shared("misread/expected.json").read_text()):
        content, options = shared(f"misread/{case['file']}").read_bytes(), case["options"]
        for option, answer in case.get("may_ask", {}).items():
            assert answer in refusal(content, case["series"], **options).errors[0].choices
            options[option] = answer
        tracks = load(content, case["series"], **options).tracks
        assert tracks.keys() == case.keys() & {
            "load",
            "temperature",
            *case["series"].get("inputs", []),
        }
        for name, track in tracks.items():
            times = np.array([int(datetime.fromisoformat(each).timestamp()) for each in case[name]])
            expected = np.array(list(case[name].values()), dtype=float)
            np.testing.assert_allclose(track.at(times), expected, err_msg=case["file"])
