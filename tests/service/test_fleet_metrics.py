import time
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import insert

from plar.settings.series import SeriesSettings
from service.base.database import Database
from service.models.tables import models
from service.operation.metrics import Metrics
from service.series import store as series_store
from service.web.caller import Caller, Rights, caller
from tests.support.databases import throwaway

SCREENED = {"flagged_loads": 7, "flagged_temperatures": 2, "ignored_steps": 3, "warnings": ["?"]}
FLEET = {  # hours since the last load, and the rest of the row
    "north-a": (0.5, {"live": {"mae_percent": 2.5, "coverage": 0.88, "warnings": []}}),
    "north-b": (3, {"live": {"mae_percent": None, "coverage": None, "warnings": []}}),
    "north-silent": (100, {"model_version": 1}),
    "south-degraded": (0.5, {"live": {"mae_percent": 30, "coverage": 0.4, "warnings": ["!"]}}),
    "south-faulty": (30, {"screening": SCREENED}),
    "south-unfit": (0.5, {"refit_error": "No."}),
}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def db(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("metrics")
    with throwaway(request.param, folder) as url, closing(Database(url)) as db:
        db.migrate()
        with db.write() as connection:
            for name, (hours, values) in FLEET.items():
                series = series_store.create(connection, name, SeriesSettings(timezone="UTC"))
                series_store.note(
                    connection, series, last_load=int(time.time() - 3600 * hours), **values
                )
            model = dict.fromkeys(("version", "n", "step", "trained_through", "revision"), 1)
            model |= {"kind": "naive", "fitted_at": int(time.time()), "seconds": 2, "numbers": b""}
            key = series_store.get(connection, "north-silent").key
            connection.execute(insert(models), model | {"series_key": key})
        yield db


def scrape(db, most):
    """The values by name and label, and the series that have lines."""
    families = text_string_to_metric_families(Metrics(db, most).text().decode())
    samples = [sample for family in families for sample in family.samples]
    values = {
        (each.name.removeprefix("plar_"), *each.labels.values()): each.value for each in samples
    }
    return values, {each.labels["series"] for each in samples if "series" in each.labels}


def test_the_series_in_most_need_keep_their_lines(db):
    order = ["south-unfit", "south-faulty", "south-degraded", "north-silent", "north-a", "north-b"]
    for most in range(8):
        values, shown = scrape(db, most)
        assert shown == set(order[:most])
        assert values["fleet_series_left_out",] == len(order[most:])
    of_one = {name: value for (name, *of), value in values.items() if of == ["north-a"]}
    assert of_one == {
        "data_age_seconds": pytest.approx(1800, abs=600),
        "refit_failed": 0,
        "live_error_percent": 2.5,
        "live_coverage": 0.88,
        "screening_warnings": 0,
    }


def test_totals_and_distributions_count_the_series_left_out(db):
    values, _ = scrape(db, 0)
    expected = {
        ("fleet_series",): 6,
        ("fleet_series_without_model",): 5,
        ("fleet_refit_failed",): 1,
        ("fleet_flagged_loads",): 7,
        ("fleet_flagged_temperatures",): 2,
        ("fleet_ignored_steps",): 3,
        ("fleet_screening_warnings",): 1,
        ("fleet_data_age_seconds_bucket", "3600.0"): 3,
        ("fleet_data_age_seconds_bucket", "172800.0"): 5,
        ("fleet_fit_seconds_bucket", "1.0"): 0,
        ("fleet_fit_seconds_bucket", "3.0"): 1,
        ("fleet_live_coverage_bucket", "0.85"): 1,
        ("fleet_live_error_percent_bucket", "+Inf"): 2,
        ("fleet_live_error_percent_gsum",): 32.5,
    }
    assert {name: values[name] for name in expected} == expected


@pytest.mark.parametrize(("pattern", "count"), [("north-*", 3), ("west-*", 0)])
def test_a_key_for_some_series_learns_nothing_of_the_others(db, pattern, count):
    token = caller.set(Caller(Rights.READ, patterns=(pattern,)))
    try:
        values, shown = scrape(db, 1)
    finally:
        caller.reset(token)
    assert shown == ({"north-silent"} if count else set())
    assert values["fleet_series",] == values["fleet_data_age_seconds_gcount",] == count
    assert values["fleet_series_left_out",] == count - len(shown)
    assert values["fleet_refit_failed",] == values["fleet_flagged_loads",] == 0
    assert all(name.startswith("fleet_") or of == ["north-silent"] for name, *of in values)
