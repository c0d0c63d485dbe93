"""A country's days off, from the `holidays` package and what its default list leaves out."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from importlib.resources import files

import holidays
from hijridate import Hijri
from holidays import HolidayBase

# Days that empty a country without being public holidays: the category, and the names in it.
CUSTOMARY = {
    "BR": ("optional", "Carnival|Corpus Christi|Christmas Eve|New Year's Eve"),
    "DK": ("optional", "Constitution Day|Christmas Eve|New Year's Eve"),
    "HK": ("optional", ""),
    "ID": ("government", ""),
    "IE": ("optional", "Good Friday"),
    "JP": ("bank", ""),
    "KR": ("bank", "Workers' Day"),
    "PT": ("optional", "Carnival"),
    "TW": ("optional", "Labor Day"),
    "UY": ("bank", "Carnival|Tourism Week"),
}
DE_FACTO = ("de_facto", "")  # the package's own category for such days, such as Midsummer Eve
# Where most subdivisions share two or more holidays that the country's own list lacks.
NEED_A_SUBDIVISION = frozenset({"AU", "BA", "CA", "CH", "GB", "MY"})
# Where most people keep the fast.
KEEP_RAMADAN = frozenset(
    {"AE", "AF", "AL", "AZ", "BA", "BD", "BF", "BH", "BN", "DJ", "DZ", "EG", "EH", "GM", "GN"}
    | {"ID", "IQ", "IR", "JO", "KG", "KM", "KW", "KZ", "LB", "LY", "MA", "ML", "MR", "MV", "MY"}
    | {"NE", "NG", "OM", "PK", "PS", "QA", "SA", "SD", "SL", "SN", "SO", "SY", "TD", "TJ", "TM"}
    | {"TN", "TR", "UZ", "XK", "YE", "YT"}
)
# Late enough to have every rule that the package knows, but before India's calendar ends.
LAST_MONDAY = date(2035, 1, 1)
LAST_HIJRI_YEAR = 1500  # of the Umm al-Qura tables: 2077


@cache
def countries_of_zones() -> dict[str, str]:
    """From the time zone database, for the countries whose holidays are known."""
    lines = files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {zone: country for country, _, zone, *_ in rows if country in known_calendars()}


@cache
def known_calendars() -> dict[str, list[str]]:
    """The subdivisions of each country."""
    return holidays.list_supported_countries()


@cache
def alpha_2(country: str) -> str:
    """The package also takes codes such as UK and BRA."""
    return str(holidays.country_holidays(country).country)


@dataclass(frozen=True)
class Year:
    holidays: dict[date, str]
    weekend_days: frozenset[date]  # by the rule of the time
    worked: frozenset[date]  # those of them that make up for a holiday
    ramadan: tuple[date, ...]


@cache
def weekend_of(country: str, subdivision: str | None) -> tuple[int, ...]:
    """As it is now. Monday is 0."""
    known = holidays.country_holidays(country, subdivision)
    return tuple(day for day in range(7) if known.is_weekend(LAST_MONDAY + timedelta(day)))


@lru_cache(4096)
def year_of(country: str, subdivision: str | None, year: int) -> Year:
    known = _holidays(country, subdivision, [year])
    names = _names(known)
    category, wanted = CUSTOMARY.get(alpha_2(country), DE_FACTO)
    if category in known.supported_categories:
        customary = _names(_holidays(country, subdivision, [year], category))
        names = {day: name for day, name in customary.items() if re.match(wanted, name)} | names
    days = [date(year, 1, 1) + timedelta(k) for k in range(date(year, 12, 31).timetuple().tm_yday)]
    # A day in December may make up for a holiday in January.
    around = _holidays(country, subdivision, [year - 1, year, year + 1])
    worked = frozenset(day for day in around.weekend_workdays if day.year == year)
    ramadan = _ramadan(year, _names(around)) if alpha_2(country) in KEEP_RAMADAN else ()
    return Year(names, frozenset(filter(known.is_weekend, days)), worked, ramadan)


def _holidays(
    country: str, subdivision: str | None, years: list[int], category: str | None = None
) -> HolidayBase:
    # Models know holidays by name, so the names must not follow the machine's language.
    known = holidays.country_holidays(country, subdivision)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    return holidays.country_holidays(
        country, subdivision, years, language=language, categories=category
    )


def _names(known: HolidayBase) -> dict[date, str]:
    return {day: re.split(r" \(|;", name)[0] for day, name in known.items()}


def _ramadan(year: int, names: dict[date, str]) -> tuple[date, ...]:
    """By the Umm al-Qura calendar; a day later where the country's own Eid is."""
    feasts = [day for day, name in names.items() if re.search("Fitr|Ramadan", name)]
    first_hijri, days = (year - 622) * 33 // 32, []
    for hijri in range(first_hijri - 1, min(first_hijri + 3, LAST_HIJRI_YEAR + 1)):
        start, eid = (date(*Hijri(hijri, month, 1).to_gregorian().datetuple()) for month in (9, 10))
        late = eid not in feasts and eid + timedelta(1) in feasts
        days += [start + timedelta(k + late) for k in range((eid - start).days)]
    return tuple(day for day in days if day.year == year)
