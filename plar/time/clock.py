"""Time zones on arrays. An instant is UTC epoch seconds; a wall time is that plus the offset."""

from bisect import bisect_left
from datetime import datetime
from functools import cache, lru_cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np

from plar_core.arrays import Ints

HOUR, DAY = 3600, 86400
EARLIEST, LATEST = 0, 7_258_118_400  # the years 1970 to 2199
CHUNK = 512 * DAY


@cache
def zone_names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text().split())


@cache
def zone(name: str) -> ZoneInfo:
    """From the tzdata package, because the system's rules can lag and replicas must agree."""
    if name not in zone_names():
        raise ValueError(f"{name!r} is not a time zone: give an IANA name such as Europe/Paris")
    with files("tzdata.zoneinfo").joinpath(*name.split("/")).open("rb") as rules:
        return ZoneInfo.from_file(rules, key=name)


def stamp(instant: float, zone_name: str = "UTC") -> str:
    return datetime.fromtimestamp(int(instant), zone(zone_name)).isoformat()


def instant_of(text: str) -> int:
    """From a stamp with an offset."""
    return int(datetime.fromisoformat(text).timestamp())


def seconds_of(time_of_day: str) -> int:
    """From HH:MM."""
    return int(time_of_day[:2]) * HOUR + int(time_of_day[3:5]) * 60


def offset(instant: int, zone_name: str) -> int:
    shift = datetime.fromtimestamp(instant, zone(zone_name)).utcoffset()
    return int(shift.total_seconds()) if shift else 0


def standard_offset(zone_name: str) -> int:
    """That of its winter time, by the rules of 2025."""
    moments = (datetime(2025, month, 15, tzinfo=zone(zone_name)) for month in (1, 7))
    return min(offset(int(each.timestamp()), zone_name) for each in moments)


def offsets(instants: Ints, zone_name: str) -> Ints:
    if instants.size == 0:
        return np.zeros_like(instants)
    chunks = int(instants.min()) // CHUNK, int(instants.max()) // CHUNK
    starts, shifts = _rules(zone_name, *chunks)
    return shifts[np.searchsorted(starts, instants, side="right") - 1]


def instants_of(walls: Ints, zone_name: str) -> tuple[Ints, Ints]:
    """Each wall time under the offset of the day before, and under that of the day after.

    They are equal on ordinary days. In a repeated hour the first is the earlier of the two
    readings; in an hour that does not exist it is the later.
    """
    before = walls - offsets(walls - DAY, zone_name)
    after = walls - offsets(walls + DAY, zone_name)
    before_holds = before + offsets(before, zone_name) == walls
    after_holds = after + offsets(after, zone_name) == walls
    return (
        np.where(after_holds & ~before_holds, after, before),
        np.where(before_holds & ~after_holds, before, after),
    )


@lru_cache(1024)
def _rules(zone_name: str, first: int, last: int) -> tuple[Ints, Ints]:
    starts = [start for chunk in range(first, last + 1) for start in _changes(zone_name, chunk)]
    return np.array(starts), np.array([offset(start, zone_name) for start in starts])


@lru_cache(8192)
def _changes(zone_name: str, chunk: int) -> list[int]:
    def moment(day: int) -> int:
        seconds, before = range(day, day + DAY + 1), offset(day, zone_name)
        return day + bisect_left(seconds, True, key=lambda at: offset(at, zone_name) != before)

    days = range(chunk * CHUNK, (chunk + 1) * CHUNK, DAY)
    changing = [day for day in days if offset(day, zone_name) != offset(day + DAY, zone_name)]
    return [days[0], *map(moment, changing)]
