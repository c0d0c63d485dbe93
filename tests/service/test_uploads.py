import gzip
import io

import openpyxl
import pytest

from plar.base.fields import MEGABYTE
from plar.files.tables.options import MOST_ROWS, MOST_UNPACKED
from tests.support.series import ZONE, Series, as_csv, ok, only, readings, refused, until_now
from tests.support.server import plar


def test_a_dry_run_reports_and_stores_nothing(new_series):
    series, rows = new_series(refit_every="P1D"), readings(3)
    receipt = ok(series.upload(as_csv(rows[:30] + rows[33:]), dry_run=True))
    assert (receipt["inserted"], receipt["job"]) == (69, None)
    assert receipt["file"].items() >= {"step": "PT1H", "gaps": 3, "preview": rows[:5]}.items()
    assert (series.stored(), ok(series.get())["step"], ok(series.get("/jobs"))["jobs"]) == (
        [],
        None,
        [],
    )


@pytest.mark.floors
def test_separate_files_at_different_steps_through_the_command(server, tmp_path):
    rows = readings(12, step=900)
    (tmp_path / "weather.csv").write_text(as_csv(only("temperature", rows[::4])))
    (tmp_path / "meter.csv").write_text(as_csv(only("load", rows[:-96])))
    flags = ["--series", "imported", "--url", server.url, "--timezone", ZONE, "--step", "PT30M"]
    ended = plar("import", "weather.csv", "meter.csv", *flags, cwd=tmp_path)
    assert "averaged into steps of PT30M" in ended.stdout, ended.stderr
    assert "100%" in ended.stderr
    series = Series(server.http, "imported")
    series.refit()
    on_the_hour, between, after = series.forecast(horizon=3)["points"]
    assert between["temperature"] == pytest.approx(
        (on_the_hour["temperature"] + after["temperature"]) / 2
    )
    assert (between["temperature_source"], between["flags"]) == ("observed", [])
    assert (
        "--timezone"
        in plar("import", "meter.csv", "--series", "no", "--url", server.url, cwd=tmp_path).stderr
    )


def test_a_daily_series_from_hourly_readings(new_series):
    series, rows = new_series(step="P1D", quantity="energy"), readings(76)
    ok(series.upload(as_csv(rows)))
    assert series.stored()[0]["load"] == pytest.approx(sum(row["load"] for row in rows[:24]))
    short_day, *_ = week = series.fitted([]).forecast(horizon=7)["points"]
    assert (short_day["start"][:19], short_day["end"]) == (
        "2023-03-26T00:00:00",
        "2023-03-27T00:00:00+02:00",
    )
    assert week[3]["forecast"] == pytest.approx(series.stored()[-4]["load"], rel=0.1)


def test_a_batch_a_thousand_times_too_large_is_warned_of(series):
    rows = readings(3)
    assert ok(series.send(rows[:48]))["warnings"] == []
    (warning,) = ok(series.send([row | {"load": row["load"] * 1000} for row in rows[48:]]))[
        "warnings"
    ]
    assert "unit mix-up" in warning


def test_one_stamp_years_ahead_is_named(series):
    rows, stray = readings(3), {"timestamp": "2032-01-12T00:00:00+01:00", "load": 1}
    assert refused(series.send([*rows, stray]), 422)["errors"][0]["row"] == 73
    ok(series.send(rows))
    assert "2032" in refused(series.send([stray]), 422)["detail"]
    refused(series.send(readings(1, "2070-01-01T00:00:00Z")), 422, "span_too_long")
    assert ok(series.get())["last_load"] == rows[-1]["timestamp"]


def test_files_past_the_limits_are_refused(servers):
    series = Series(servers("sqlite").http)
    bomb = gzip.compress(bytes(MEGABYTE)) * (MOST_UNPACKED // MEGABYTE + 1)
    refused(series.upload(bomb), 413, "file_too_large")
    refused(series.upload(b"\n" * MOST_ROWS), 413, "file_too_large")
    refused(series.upload(bytes(MEGABYTE) for _ in range(257)), 413, "body_too_large")
    refused(series.http.put(series.path, content=bytes(2 * MEGABYTE)), 413, "body_too_large")

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1  # two cells, in a sheet of 17 billion
    book.save(sparse := io.BytesIO())
    assert series.upload(sparse.getvalue()).status_code in (413, 422)
    assert ok(series.upload(gzip.compress(as_csv(readings(1)).encode())))["inserted"] == 24


def test_a_load_months_ahead_is_refused_or_warned_of(new_series):
    live, replayed = new_series(), new_series()
    ok(live.send(until_now(2)))
    refused(live.send(until_now(1, late_hours=-5000)[:1]), 422, "invalid_rows")
    (warning,) = ok(replayed.send(readings(2) + readings(1, "2023-10-01T00:00:00Z")[:1]))[
        "warnings"
    ]
    assert "2023-10-01" in warning


def test_the_command_leaves_no_trap_behind(servers, tmp_path):
    (tmp_path / "meter.csv").write_text(as_csv(readings(2)))
    command = [
        "import",
        tmp_path / "meter.csv",
        "--series",
        "retried",
        "--url",
        servers("sqlite").url,
    ]
    assert plar(*command, "--timezone", ZONE, "--step", "PT15M").returncode == 1
    assert "48 inserted" in plar(*command, "--timezone", ZONE).stdout
    assert "--file-timezone" in plar(*command, "--timezone", "UTC").stderr


def quarters(first, stop):
    lines = (
        f"2024-01-15T{k // 4:02d}:{k % 4 * 15:02d}:00Z,{k * 7 % 5 + 1}\n"
        for k in range(first, stop)
    )
    return "timestamp,load\n" + "".join(lines)


@pytest.mark.parametrize("quantity", ["power", "energy"])
def test_a_step_may_come_in_several_requests_in_any_order(series, quantity):
    whole = Series(series.http, step="PT1H", quantity=quantity)
    ok(whole.upload(quarters(0, 16)))
    ok(series.put(step="PT1H", quantity=quantity))
    for span in [(0, 1), (1, 5), (7, 14), (6, 7), (5, 6), (14, 16), (0, 5), (9, 11), (8, 9)]:
        ok(series.upload(quarters(*span)))
    assert series.stored() == whole.stored()


def test_a_file_that_replaces_many_values_with_very_different_ones_says_so(series):
    rows = readings(2)
    ok(series.send(rows))
    corrected, other = ([row | {"load": row["load"] * k} for row in rows] for k in (1.02, 0.4))
    assert ok(series.upload(as_csv(corrected)))["warnings"] == []
    assert "replaces 48 stored load values" in ok(series.upload(as_csv(other)))["warnings"][0]


def test_options_are_repeated_refused_or_applied_but_never_ignored(series):
    content = "time,a,b\n2024-01-15 13:00,1,2\n2024-01-15 14:00,3,4\n"
    ok(series.upload(content, load_column=["a", "b"]))
    assert [row["load"] for row in series.stored()] == [3, 7]
    refused(series.upload(content, load_column="a", stamp=["start", "end"]), 422)
    batch = {"observations": [{"timestamp": "2024-01-15T13:00", "load": 5000}]}
    assert "no effect" in ok(series.post("/observations", batch, stamp="end"))["warnings"][0]
    ok(series.post("/observations", batch, load_unit="kW"))
    assert series.stored()[0]["load"] == 5


def test_someone_elses_json_is_read_as_a_file(series):
    hourly = {"time": ["2024-01-15T12:00", "2024-01-15T13:00"], "temperature_2m": [5, 7]}
    ok(series.post("/observations", {"utc_offset_seconds": 0, "hourly": hourly}))
    assert series.stored()[0] == {
        "timestamp": "2024-01-15T13:00:00+01:00",
        "load": None,
        "temperature": 5,
    }
