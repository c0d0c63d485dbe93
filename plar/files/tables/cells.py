"""One cell at a time: dates, times of day and offsets. Each distinct one is parsed once."""

import re
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from plar.files.tables.vocabulary import MONTH_NAMES, ZONE_HOURS, words
from plar.time import clock
from plar.time.calendars import day_number
from plar.time.clock import DAY, HOUR

# Where the time of day starts in a stamp. A dot is tried last, since dates have dots too.
TIME_STARTS = (
    r"[T\s,_-]\d{1,2}(?:[AB]?:|\s?h\s?)\d\d",
    r"T\d\d|\s\d{1,2}(?:\.\d\d(?:\.\d\d)?$|\s?[AaPp]\.?\s?[Mm]|h?$)",
)
RANGE_END = (
    r"(?:\s+(?:-|to|bis|à)\s+|\s*[–—]\s*|/)(?:\d+[-./]\w+[-./]\d+[T\s,]+)?\d{1,2}:\d\d[^,;|\t]*$"
)
STATED_OFFSET = r"(?i)\b(?:UTC|GMT)\s?[-+−]\s?\d\d?(?::?\d\d)?"
# Stamps that are not a date and then a time, and how their parts make one that is.
REARRANGEMENTS = {
    r"^(\d\d?:[\d:]+(?: ?[AP]M)?),? (\d+[-./]\w+[-./]\d+)$": "{1} {0}",  # 13:00 15/01/2024
    r"^(\w+ \w+ +\d\d?) (\d\d:[\d:]+(?: [A-Z]{3,4})?) (\d{4})$": "{0} {2} {1}",  # Mon Jan 15 …
    r"^(\d\d?/?[A-Za-z]{3}/?\d{2,4}):(\d\d):(\d\d[\d:.]*)$": "{0} {1}:{2}",  # 15JAN2024:13:00
    r"^(\S+ \d\d?)\.(\d\d\.\d\d)(?:\.\d+)?( ?[AP]M|)$": "{0}:{1}{2}",  # 15-JAN-24 01.00.00 PM
}
_TIME = re.compile(
    r"(?:(?P<h>\d{1,2})(?:(?:[AB]?:|\.|\s?h\s?)(?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"|(?P<compact>\d{4}(?:\d\d)?))\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>[^\d:].*)?",
    re.IGNORECASE,
)
_OFFSET = re.compile(
    r"(?:UTC|GMT)?\s*([-+−])(\d{1,2})(?::?(\d\d))?(?:\s*[\[(A-Z].*)?", re.IGNORECASE
)
_NUMBER = re.compile(
    r"[-+−(]?[\d.,][\d.,'’\s]*+(?:[eE][-+]?\d+)?[-)]?\s*(?:[kMG]?Wh?|°\s?[CF]?)?\)?"
)
_ORDERLY_MARKS = {"DST", "*", "A", "B", "X", "H", "UHR"}  # file order tells repeated hours apart


class TimeOfDay(NamedTuple):
    seconds: int
    offset: int | None


@lru_cache(2**16)
def parse_date(text: str, order: str) -> int | None:
    """The day's number. `order` settles only dates that start with one or two digits."""
    text = text.strip(" ,")
    if re.fullmatch(r"(19|20|21)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    numbers = re.findall(r"\d+", text)
    names = re.findall(r"[^\W\d_]{3,}", text)
    if len(text) > 40 or any(len(each) > 4 for each in numbers) or re.search(r"[:;|\t]", text):
        return None
    months = [k for name in names for k, known in enumerate(MONTH_NAMES, 1) if name in known]
    if len(numbers) == 2 and months:  # the last name, since "mar." is a weekday too
        day, year = sorted(numbers, key=lambda each: len(each) == 4)
        parts = {"y": year, "m": str(months[-1]), "d": day}
    elif len(numbers) == 3 and len(names) < 2 and text.count(",") <= len(names):
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    else:
        return None
    return _day(parts["y"], parts["m"], parts["d"])


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) == 2:
        year = ("20" if int(year) < 70 else "19") + year
    try:
        return day_number(date(int(year), int(month), int(day))) if len(year) == 4 else None
    except ValueError:
        return None


def parse_time(text: str, zone: str) -> TimeOfDay | None:
    if (found := _TIME.fullmatch(text.lstrip(" T,_-\t\xa0").strip())) is None:
        return None
    fields = re.findall("..", found["compact"] or "") or [found["h"], found["m"], found["s"]]
    hour, minute, second = (float((each or "0").replace(",", ".")) for each in [*fields, "0"][:3])
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = int(hour * HOUR + minute * 60 + second + 0.5)
    if minute >= 60 or second > 60 or seconds > DAY:
        return None
    mark = (found["zone"] or "").strip(" ()")
    if not mark or mark.upper() in _ORDERLY_MARKS:
        return TimeOfDay(seconds, None)
    offset = parse_offset(mark, zone)
    return None if offset is None else TimeOfDay(seconds, offset)


def parse_offset(text: str, zone: str) -> int | None:
    """From +01:00, UTC-5 or an abbreviation, which is first looked for among the zone's own."""
    if found := _OFFSET.fullmatch(text := text.strip()):
        size = int(found[2]) * HOUR + int(found[3] or 0) * 60
        return None if size > 14 * HOUR else size if found[1] == "+" else -size
    for month in (1, 7):
        moment = datetime(2020, month, 1, tzinfo=clock.zone(zone))
        if moment.tzname() == text.upper():
            return clock.offset(int(moment.timestamp()), zone)
    return ZONE_HOURS[text.upper()] * HOUR if text.upper() in ZONE_HOURS else None


def offset_in_any_unit(cell: str, zone: str) -> int | None:
    """No offset is over 14 hours, so its size tells hours from minutes from seconds."""
    if re.fullmatch(r"[-+]?\d+(\.\d+)?", cell):
        for unit in (HOUR, 60, 1):
            if abs(offset := float(cell) * unit) <= 14 * HOUR:
                return round(offset)
    return parse_offset(cell, zone)


@lru_cache(2**14)
def has_date(text: str) -> bool:
    dotted_date = text.count(".") == 2 and "," not in text
    if len(text) > 100 or (is_number(text) and not dotted_date):
        return False
    text = re.sub(RANGE_END, "", rearranged(text.strip()))
    starts = [found.start() for pattern in TIME_STARTS if (found := re.search(pattern, text))]
    for at in (*starts[:1], len(text)):
        if any(parse_date(text[:at], order) is not None for order in ("dmy", "mdy")):
            return at == len(text) or has_time(text[at:])
    return False


def rearranged(text: str) -> str:
    for pattern, template in REARRANGEMENTS.items():
        if found := re.match(pattern, text):
            return template.format(*found.groups())
    return text


def has_time(text: str) -> bool:
    start = re.sub(r"(?<=\d)\s*[-–]\s*\d\d?:\d\d$", "", text)
    in_any_zone = re.fullmatch(r"\W*\d\d?:\d\d[:\d]*\s+[A-Z]{3,5}", text)
    return parse_time(start, "UTC") is not None or in_any_zone is not None


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip().replace("．", ".")) is not None and any(
        map(str.isdigit, text)
    )


def same_name(one: str, other: str) -> bool:
    return words(one) == words(other)
