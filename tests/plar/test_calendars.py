from datetime import date

import holidays
import numpy as np
import pytest

from plar.settings.series import SeriesSettings
from plar.time.calendars import day_number
from plar.time.countries import NEED_A_SUBDIVISION
from tests.support.feeds import error, last_day, region, shop, times


def calendar_of(day, **settings):
    number = day_number(date.fromisoformat(day))
    return SeriesSettings(timezone="UTC", step="P1D", **settings).calendar(number, number + 1)


@pytest.mark.parametrize(
    ("day", "settings", "off"),
    [
        ("2024-10-12", {"country": "CN"}, False),
        ("2018-12-29", {"country": "CN"}, False),  # for a holiday of the next year
        ("2024-08-03", {"country": "HU"}, False),
        ("2024-05-04", {"country": "VN"}, False),
        ("2024-10-12", {"country": "CN", "extra_working_days": []}, True),
        ("2024-10-12", {"country": "CN", "extra_working_days": ["2024-11-02"]}, False),
        ("2024-10-12", {"country": "CN", "extra_holidays": ["2024-10-12"]}, True),
        ("2024-11-02", {"extra_working_days": ["2024-11-02"]}, False),
        ("2024-05-01", {"country": "FR", "extra_working_days": ["2024-05-01"]}, False),
        ("2021-11-05", {"country": "AE"}, True),
        ("2021-11-07", {"country": "AE"}, False),
        ("2022-11-04", {"country": "AE"}, False),
        ("2024-11-08", {"country": "MY", "subdivision": "03"}, True),
        ("2024-11-08", {"country": "MY", "subdivision": "14"}, False),
        ("2024-11-08", {"country": "FR", "weekend": ["fri", "sat"]}, True),
        ("2024-11-10", {"country": "FR", "weekend": ["fri", "sat"]}, False),
        ("2024-11-10", {"weekend": []}, False),
        ("2024-02-13", {"country": "BR"}, True),
        ("2024-02-13", {"country": "BRA"}, True),
        ("2024-10-28", {"country": "BR"}, False),  # only civil servants are off
        ("2024-06-21", {"country": "SE"}, True),
    ],
)
def test_days_off(day, settings, off):
    assert calendar_of(day, **settings).day_off.tolist() == [off]


@pytest.mark.parametrize(
    ("country", "first", "last"),
    [("SA", "2024-03-11", "2024-04-09"), ("EG", "2023-03-23", "2023-04-20"), ("FR", None, None)],
)
def test_the_days_of_ramadan(country, first, last):
    days = calendar_of(first or "2024-03-11", country=country).ramadan
    ends = [day_number(date.fromisoformat(day)) for day in (first, last) if day]
    assert list(days) == (list(range(ends[0], ends[1] + 1)) if ends else [])


@pytest.mark.parametrize("country", ["AU", "CA", "CH", "GB", "FR", "NZ"])
def test_a_country_whose_main_holidays_go_by_subdivision_says_so(country):
    own = holidays.country_holidays(country, years=2024)
    subdivisions = [holidays.country_holidays(country, each, 2024) for each in own.subdivisions]
    days = {day for each in subdivisions for day in each} - set(own)
    shared = sum(2 * sum(day in each for each in subdivisions) > len(subdivisions) for day in days)
    assert (country in NEED_A_SUBDIVISION) == (shared >= 2)
    assert bool(SeriesSettings(timezone="UTC", country=country).advice) == (shared >= 2)
    assert not SeriesSettings(
        timezone="UTC", country=country, subdivision=own.subdivisions[0]
    ).advice


def test_a_working_saturday_is_forecast_as_a_working_day():
    index = times(8, end="2024-08-04")
    feed = shop(index, (index.day_of_week < 5) | (index >= "2024-08-03"))
    assert error(last_day(feed, country="HU")[0]) < 0.1


def test_the_first_day_of_the_second_ramadan_has_its_shifted_shape():
    feed = region(times(56, end="2024-03-12"))
    fasting = feed.index.to_series().between("2023-03-23", "2023-04-20 23:00") | (
        feed.index >= "2024-03-11"
    )
    feed["load"] += fasting * 150 * np.cos(2 * np.pi * (feed.index.hour - 1) / 24)
    (known, _), (unknown, _) = last_day(feed, country="EG"), last_day(feed)
    assert error(known) < 0.025 < 0.08 < error(unknown)
