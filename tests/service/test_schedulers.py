"""What a scheduling system asks for: its own unit and step, a day's publications, and keywords."""

import inspect

import pytest

from plar import Client
from plar.forecasts.schemas import ForecastParameters
from plar.library import keywords
from plar.settings.series import SeriesSettings
from tests.support.series import ok, readings, refused, until_now

# Each method with keywords, its route, and what it takes by position or sets itself.
ROUTES = {
    "list_series": ("list_series",),
    "overview": ("get_overview",),
    "put_series": ("put_series",),
    "patch_series": ("patch_series",),
    "observe": ("post_observations", "observations"),
    "upload": ("post_observations", "observations"),
    "preview": ("preview_file",),
    "chart": ("get_chart",),
    "observations": ("get_observations",),
    "delete_observations": ("delete_observations",),
    "corrections": ("get_corrections",),
    "quality": ("get_quality",),
    "add_exclusion": ("add_exclusion",),
    "add_acceptance": ("add_acceptance",),
    "post_weather": ("post_weather", "points", "issued_at"),
    "weather_accuracy": ("get_weather_accuracy",),
    "weather": ("get_weather",),
    "model": ("get_model",),
    "temperature_response": ("get_temperature_response",),
    "models": ("list_models",),
    "backtest": ("start_backtest", "from", "to", "wait"),
    "jobs": ("list_jobs",),
    "forecast": ("get_forecast", "format"),
    "forecast_columns": ("get_forecast_columns", "quantile", "components"),
    "forecast_csv": ("get_forecast", "format"),
    "forecast_entsoe": ("get_forecast", "format"),
    "reconciled": ("get_reconciled",),
    "scenarios": ("get_scenarios",),
    "like_days": ("get_like_days",),
    "forecast_many": ("get_fleet_forecasts", "series"),
    "publish": ("publish",),
    "publications": ("list_publications",),
    "accuracy": ("get_accuracy",),
    "normalized": ("get_normalized",),
    "add_event": ("add_event",),
    "events": ("list_events",),
    "add_adjustment": ("add_adjustment", "dry_run"),
    "adjustments": ("list_adjustments",),
    "keys": ("list_keys",),
    "deliveries": ("list_deliveries",),
}


def keywords_of(function):
    return {
        n for n, p in inspect.signature(function).parameters.items() if p.kind == p.KEYWORD_ONLY
    }


def test_the_keywords_are_in_step_with_the_routes(servers):
    document, taken = ok(servers("sqlite").http.get("/openapi.json")), {}
    for route in (each for path in document["paths"].values() for each in path.values()):
        names = {each["name"] for each in route.get("parameters", ()) if each["in"] == "query"}
        body = route.get("requestBody", {}).get("content", {}).get("application/json", {})
        if reference := (schema := body.get("schema", {})).get("anyOf", [schema])[0].get("$ref"):
            names |= set(document["components"]["schemas"][reference.split("/")[-1]]["properties"])
        taken[route["operationId"]] = names
    methods = {name: keywords_of(f) for name, f in vars(Client).items() if inspect.isfunction(f)}
    assert {name: each for name, each in methods.items() if each} == {
        name: taken[route] - set(others) for name, (route, *others) in ROUTES.items()
    }
    beside = set(keywords.Coming.__annotations__)
    assert set(keywords.Forecast.__annotations__) - beside == set(ForecastParameters.model_fields)
    assert {*keywords.Fit.__annotations__, "timezone"} - beside == set(SeriesSettings.model_fields)


def test_a_forecast_in_the_schedulers_unit_and_step(new_series):
    series = new_series(unit="kW", refit_every=None).fitted(readings(10, step=900))
    own, asked = series.forecast(horizon="P1D"), {"horizon": "P1D", "step": "PT1H", "unit": "MWh"}
    found = series.forecast(**asked)
    assert (found["unit"], len(found["points"]), found["origin"]) == ("MWh", 24, own["origin"])
    assert found["days"][0]["energy"] == pytest.approx(own["days"][0]["energy"] / 1000)
    assert ok(series.http.get("/v1/forecasts", params=asked | {"series": series.id}))[
        "forecasts"
    ] == [found]
    document = series.get("/forecast", format="entsoe", **asked).text
    assert "PT60M" in document
    assert f"<quantity>{found['points'][0]['forecast']:.9f}"[:15] in document
    refused(series.post("/publications", asked), 422)  # it could not be scored

    small = series.get("/forecast/columns", horizon="P1D")
    assert len(small.content) < 8000
    assert ok(small)["mean"] == pytest.approx([each["mean"] for each in own["points"]], rel=1e-5)


def test_the_publications_that_hold_a_day(new_series):
    series = new_series(refit_every=None).fitted(until_now(3))
    asked = [{"day": "tomorrow"}, {"day": "today"}, {"horizon": 2}, {"horizon": "P3D"}]
    made = [ok(series.post("/publications", each)) for each in asked]
    for day in ("tomorrow", made[0]["days"][0]["date"]):
        first = ok(series.get("/publications", day=day, limit=1))
        rest = ok(series.http.get(first["next"]))
        assert (first["publications"], rest["publications"]) == ([made[3]], [made[0]])
        assert rest["next"] is None
    assert ok(series.get("/publications", day="2001-01-01"))["publications"] == []
