import pytest

from tests.support.series import ok, only, readings, refused

NOON = "2023-06-01T12:00:00+02:00"


def counts(reply):
    return [ok(reply)[name] for name in ("inserted", "updated", "unchanged")]


def test_a_batch_reversed_or_repeated_gives_the_same_readings_and_forecast(new_series):
    rows, forward, backward = readings(10), new_series(), new_series()
    assert counts(backward.send(rows[::-1])) == [240, 0, 0]
    assert counts(backward.send(rows + rows[:5])) == [0, 0, 240]
    assert forward.fitted(rows).point() == backward.fitted([]).point()
    assert forward.stored() == backward.stored() == rows


def test_one_stamp_with_two_values_names_both_rows(series):
    rows = readings(1)
    problem = refused(series.send([*rows, rows[3] | {"load": 1}]), 422, "invalid_rows")
    assert [fault["row"] for fault in problem["errors"]] == [4, 25]
    assert series.stored() == []


def test_the_repeated_autumn_hour_holds_two_readings(series):
    stamps = ["2023-10-29T02:00:00+02:00", "2023-10-29T02:00:00+01:00"]
    ok(series.send([{"timestamp": stamp, "load": n} for n, stamp in enumerate(stamps)]))
    assert [(row["timestamp"], row["load"]) for row in series.stored()] == [
        (stamps[0], 0),
        (stamps[1], 1),
    ]


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        ('"timestamp": "2023-10-29T02:00:00", "load": 1', "add its UTC offset"),
        ('"timestamp": "2023-03-26T02:00:00", "load": 1', "does not exist"),
        ('"timestamp": "2023-06-01T12:10:00+02:00", "load": 1', f"such as {NOON}"),
        ('"timestamp": "0001-01-01T00:00:00Z", "load": 1', "1970"),
        (f'"timestamp": "{NOON}", "load": NaN', "finite"),
        (f'"timestamp": "{NOON}", "load": 1e999', "finite"),
        (f'"timestamp": "{NOON}", "load": true', "number"),
        (f'"timestamp": "{NOON}", "temperature": 288', "kelvin"),
        (f'"timestamp": "{NOON}", "laod": 1', "laod"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(series, row, remedy):
    good = '{"timestamp": "2023-05-01T00:00:00Z", "load": 5}'
    problem = refused(series.upload(f'{{"observations": [{good}, {{{row}}}]}}'), 422)
    assert [fault["row"] for fault in problem["errors"]] == [2]
    assert remedy in problem["detail"]
    assert series.stored() == []


def test_a_stamp_without_offset_is_on_the_series_clock(series):
    ok(series.send([{"timestamp": "2023-06-01T12:00", "load": 1}]))
    assert series.stored()[0]["timestamp"] == NOON


def test_values_merge_field_by_field_and_null_clears(series):
    rows = readings(1)
    assert counts(series.send(only("load", rows))) == [24, 0, 0]
    assert counts(series.send(only("temperature", rows))) == [0, 24, 0]
    assert series.stored() == rows
    assert counts(series.send([rows[-1] | {"load": None}])) == [0, 1, 0]
    assert series.stored()[-1] == rows[-1] | {"load": None}
    assert ok(series.get()).items() >= {"loads": 23, "last_load": rows[-2]["timestamp"]}.items()


def test_corrected_values_can_still_be_read(series):
    for load in (100, 120, 100):
        ok(series.send([{"timestamp": NOON, "load": load}]))
    first = ok(series.get("/corrections", limit=1))
    second = ok(series.http.get(first["next"]))
    history = first["corrections"] + second["corrections"]
    assert [(each["previous"], each["replacement"]) for each in history] == [(100, 120), (120, 100)]
    assert second["next"] is None
    assert series.stored()[0]["load"] == 100


def test_readings_are_paged_from_start_up_to_end(series):
    rows = readings(3)
    ok(series.send(rows))
    span = {"start": rows[5]["timestamp"], "end": rows[55]["timestamp"]}
    first = ok(series.get("/observations", limit=25, **span))
    second = ok(series.http.get(first["next"]))
    assert first["observations"] + second["observations"] == rows[5:55]
    assert second["next"] is None


def test_a_csv_file_is_stored_and_its_empty_cells_clear_nothing(series):
    ok(series.upload(f"timestamp,load,temperature\n{NOON},10.5,20\n"))
    file = {"file": ("meter.csv", f"timestamp,load,temperature\n{NOON},11,\n")}
    ok(series.http.post(f"{series.path}/observations", files=file))
    assert series.stored() == [{"timestamp": NOON, "load": 11, "temperature": 20}]
