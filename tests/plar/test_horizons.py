from datetime import date, timedelta

import numpy as np
import pytest

from plar.base.errors import Invalid
from tests.support.series import only, readings
from tests.support.site import Site

ROWS = readings(76)  # up to the spring change of the clocks, on 26 March
KINDS = ["naive", "plar", "periodic"]


@pytest.fixture(scope="module", params=KINDS)
def fitted(request):
    return Site(model={"kind": request.param}).fitted(ROWS)


def column(forecast, name):
    return np.array([point[name] for point in forecast["points"]])


def widths(forecast):
    return column(forecast, "upper") - column(forecast, "lower")


def peak_hour(forecast):
    return int(column(forecast, "start")[column(forecast, "forecast").argmax()][11:13])


def test_a_week_ahead_with_quantiles_that_never_cross(fitted):
    shares = [0.001, 0.05, 0.3, 0.5, 0.95, 0.9999]
    week = fitted.forecast(horizon=168, quantile=shares)
    quantiles = np.array([list(point["quantiles"].values()) for point in week["points"]])
    assert quantiles.shape == (168, 6)
    assert (np.diff(quantiles) >= 0).all()
    assert quantiles[:, 1] == pytest.approx(column(week, "lower"))
    assert widths(week)[-24:].mean() > 2 * widths(week)[0]
    assert week["points"][0]["forecast"] == pytest.approx(fitted.point()["forecast"])


def test_a_day_beyond_reach_repeats_the_last_week_and_says_so(fitted):
    later = fitted.forecast(day="2031-06-04")  # a Wednesday, like 22 March 2023
    assert column(later, "forecast").tolist() == [row["load"] for row in ROWS[-96:-72]]
    assert all("seasonal_fallback" in point["flags"] for point in later["points"])
    assert widths(later).min() > widths(fitted.forecast(horizon=24)).mean()


@pytest.mark.parametrize(("kind", "days"), [("naive", 3), ("plar", 3), ("periodic", 8)])
def test_levels_nest_on_a_short_history(kind, days):
    series = Site(model={"kind": kind}).fitted(ROWS[: 24 * days])
    bands = [series.forecast(horizon=168, level=level) for level in (0.6, 0.8, 0.9)]
    nested = [column(band, "lower") for band in bands[::-1]] + [column(bands[0], "forecast")]
    assert (np.diff(nested + [column(band, "upper") for band in bands], axis=0) >= 0).all()
    assert widths(bands[0]).min() > 0


@pytest.mark.parametrize("kind", ["naive", "periodic"])
@pytest.mark.parametrize(("day", "hours"), [(date(2023, 3, 26), 23), (date(2023, 10, 29), 25)])
def test_the_peak_keeps_its_local_time_when_the_clocks_change(kind, day, hours):
    rows = readings(60, f"{day - timedelta(61)}T12:00:00Z")
    forecast = Site(model={"kind": kind}).fitted(rows).forecast(day=str(day))
    assert len(forecast["points"]) == hours
    assert peak_hour(forecast) == 19


def test_the_same_day_at_midnight_and_after_noon():
    series = Site()
    early = series.fitted(ROWS[:-24]).forecast(day="2023-03-25")
    series.send(ROWS[-24:-20] + ROWS[-19:-11])
    late = series.forecast(day="2023-03-25")
    assert peak_hour(early) == peak_hour({"points": late["points"][5:]}) == 19
    assert column(late, "forecast")[5:13].tolist() == [row["load"] for row in ROWS[-19:-11]]
    assert [late["points"][hour]["flags"] for hour in (3, 4, 14)] == [["observed"], ["missing"], []]


def test_christmas_after_the_training_data_and_a_users_own_day_are_holidays():
    rows = readings(41, "2023-11-13T00:00:00+01:00")
    plain, holidays = Site(), Site(country="FR", extra_holidays=["2023-12-28"])
    plain.fitted(rows), holidays.fitted(rows)
    for day in ("2023-12-25", "2023-12-28"):
        working, off = (each.forecast(day=day, temperature=5) for each in (plain, holidays))
        assert off["points"][9]["forecast"] < 0.93 * working["points"][9]["forecast"]


def test_intervals_widen_on_holidays_and_in_extreme_weather():
    series = Site()

    def width(temperature):
        return widths(series.forecast(day="2023-03-28", temperature=temperature)).mean()

    series.fitted(ROWS)
    usual, extreme = width(6), width(-20)
    series.given["extra_holidays"] = ["2023-03-28"]
    assert min(extreme, width(6)) > 1.2 * usual


def test_net_load_below_zero_and_a_floor():
    series = Site().fitted([row | {"load": row["load"] - 950} for row in ROWS])
    free = series.forecast(horizon=48)
    series.given["floor"] = 0
    assert column(free, "forecast").min() < 0
    for name in ("forecast", "lower", "upper"):
        assert (column(series.forecast(horizon=48), name) == column(free, name).clip(0)).all()


def test_a_hole_in_the_temperatures_is_filled_and_flagged():
    series = Site()
    day = only("temperature", ROWS[-24:])
    series.fitted(ROWS[:-24]).send(day[:10] + day[11:23])
    points = series.forecast(horizon=24)["points"]
    assert [k for k, point in enumerate(points) if "temperature_filled" in point["flags"]] == [
        10,
        23,
    ]
    assert points[10]["temperature"] == pytest.approx(
        (day[9]["temperature"] + day[11]["temperature"]) / 2
    )


def test_one_impossible_step_is_flagged_and_leaves_those_before_it_alone(fitted):
    usual = fitted.forecast(horizon=8, temperature=[5] * 8)
    odd = fitted.forecast(horizon=8, temperature=[5] * 5 + [40, 5, 5])
    assert [k for k, point in enumerate(odd["points"]) if point["flags"]] == [5]
    assert column(odd, "forecast")[:5] == pytest.approx(column(usual, "forecast")[:5], rel=1e-6)


def test_auto_moves_up_with_the_history_and_says_why():
    series = Site()
    short = series.fitted(ROWS[:72]).describe()
    longer = series.fitted(ROWS).describe()
    assert (short["summary"][:10], longer["summary"][:8]) == ("Pretrained", "Periodic")
    assert "3.0 days" in short["reason"]


def test_a_periodic_model_shows_the_equation_asked_for():
    series = Site()
    shown = series.fitted(ROWS).describe(time="07:30", lead=24, member="long memory")
    assert shown["equation"] == {"time": "07:00", "lead": 24, "member": "long memory"}
    assert sum(member["weight"] for member in shown["members"]) == pytest.approx(1)
    heating = sum(
        c["values"][0] - c["values"][-1] for c in shown["b"] if "temperature" in c["input"]
    )
    assert heating > 100
    with pytest.raises(Invalid, match="direct"):
        series.describe(member="best")
