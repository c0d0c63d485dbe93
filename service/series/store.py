import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Self

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    bindparam,
    delete,
    false,
    insert,
    or_,
    select,
    true,
    update,
)

from plar.api.series import SeriesReply
from plar.base.errors import Conflict
from plar.forecasts.alerts import Alert
from plar.readings.arrivals import Arrivals, usual_delay
from plar.readings.quality import ScreeningStatus
from plar.readings.series import LoadSeries
from plar.readings.totals import SumNote, told
from plar.settings.series import SeriesSettings, invalid_settings
from service.base.errors import NotFound
from service.series.tables import series as table
from service.web.caller import caller

_UPDATE = update(table).where(table.c.key == bindparam("which"))


@dataclass(frozen=True)
class Series(LoadSeries):
    """Its row."""

    key: int
    revision: int
    model_version: int | None
    pinned: bool
    refit_through: int | None  # the last load when a refit was last queued, under these settings
    refit_error: str | None
    last_publication: int | None
    live: dict[str, Any] | None
    weather_error: str | None
    screening: ScreeningStatus | None
    file_spacing: int | None  # of the loads in its last file, where that is finer than the step
    habits: dict[str, Any]  # as `Habits`
    arrivals: Arrivals
    alerts: list[dict[str, Any]]  # those of its publications that no later one has withdrawn
    alerted_until: int | None  # the end of the last of them
    summed: bool  # its loads are the sum of its parts'
    summed_from: int | None  # the sum of its parts' revisions, when it was last added up
    sum_notes: list[SumNote]
    schedule_scopes: dict[str, list[str]]  # by schedule, the patterns of a scoped key that set it
    adjusted_until: int | None  # no adjustment reaches further, so most forecasts need not look
    appends: int  # the revisions that did nothing but add readings from the origin on
    unusable: Mapping[str, str]  # stored settings that are left at their defaults, and why

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        settings, unusable = _settings(json.dumps(row.settings))
        return cls(**{**row._asdict(), "settings": settings, "unusable": unusable})

    @property
    def epoch(self) -> tuple[int, int]:
        """The same for as long as its past is, so what a process keeps of it goes by this."""
        return self.key, self.revision - self.appends

    @property
    def standing_alerts(self) -> list[Alert]:
        return list(map(Alert.model_validate, self.alerts))

    @property
    def faults(self) -> list[str]:
        """What is wrong with the stored settings."""
        return invalid_settings(self.settings, self.unusable)

    @property
    def sum_warnings(self) -> list[str]:
        """Those for a forecast. It is kept for any caller, so they name no part."""
        return told((each for each in self.sum_notes if each["matters"]), lambda _: "a part")

    @property
    def screening_warnings(self) -> list[str]:
        return self.screening["warnings"] if self.screening else []

    def check_clock(self) -> None:
        """Readings must not be placed by a guess."""
        if self.unusable.keys() & {"timezone", "step"}:
            raise Conflict("invalid_settings", f"Nothing was stored. {' '.join(self.faults)}")

    def reply(self) -> SeriesReply:
        ends = {
            name: None if instant is None else self.stamp(instant)
            for name, instant in (("first_load", self.first_load), ("last_load", self.last_load))
        }
        of_feeds = [*filter(None, [self.weather_error]), *self.screening_warnings]
        of_feeds += self.settings.weather_advice + told(self.sum_notes, caller.get().shown)
        warnings = {"warnings": [*self.faults, *self.settings.advice, *of_feeds]}
        parts = {"parts": list(filter(caller.get().sees, self.settings.parts))}
        return SeriesReply.model_validate(
            vars(self) | dict(self.settings) | ends | warnings | parts
        )


def find(connection: Connection, which: str | int, lock: bool = False) -> Series | None:
    """By id, if the caller may see it, or by key. Writers lock it first, so they take turns."""
    if isinstance(which, str):
        caller.get().check(which)
    return find_for_the_service(connection, which, lock)


def find_for_the_service(
    connection: Connection, which: str | int, lock: bool = False
) -> Series | None:
    """Whoever the caller is, who must not be shown it."""
    row = connection.execute(_finder(isinstance(which, str), lock), {"which": which}).first()
    return Series.of(row) if row else None


def get(connection: Connection, which: str | int, lock: bool = False) -> Series:
    if found := find(connection, which, lock):
        return found
    if isinstance(which, int):
        raise NotFound("series_not_found", "The series has been deleted.")
    raise NotFound(
        "series_not_found", f"There is no series {which!r}: create it with PUT /v1/series/{which}."
    )


def many(connection: Connection, ids: Iterable[str], lock: bool = False) -> dict[str, Series]:
    """Those that exist and that the caller may see. Locks go in one order, so none deadlocks."""
    query = _finder_of_many(connection.dialect.name, lock)
    rows = connection.execute(query, {"ids": list(filter(caller.get().sees, ids))})
    return {row.id: Series.of(row) for row in rows}


def page(connection: Connection, after: str, limit: int) -> list[Series]:
    query = (
        select(table)
        .where(table.c.id > after, visible(connection))
        .order_by(table.c.id)
        .limit(limit)
    )
    return [Series.of(row) for row in connection.execute(query)]


def visible(connection: Connection) -> ColumnElement[bool]:
    """The series that the caller may see."""
    if (patterns := caller.get().patterns) is None:
        return true()
    if connection.dialect.name == "sqlite":  # whose LIKE ignores case
        return or_(false(), *(table.c.id.op("GLOB", is_comparison=True)(each) for each in patterns))
    return or_(
        false(), *(table.c.id.like(p.replace("_", "/_").replace("*", "%"), "/") for p in patterns)
    )


def create(connection: Connection, series_id: str, settings: SeriesSettings) -> Series:
    values = {"id": series_id, "settings": settings.model_dump(mode="json"), "revision": 0}
    values["usual_delay"] = usual_delay(settings, [])
    return Series.of(connection.execute(insert(table).returning(table), values).one())


def change(connection: Connection, series: Series, **values: Any) -> Series:
    """Store the values and raise the revision. The caller holds the lock."""
    if values.keys() & {"settings", "arrivals"}:  # it has a column, for a whole fleet to sort by
        both = values.get("settings", series.settings), values.get("arrivals", series.arrivals)
        values["usual_delay"] = usual_delay(*both)
    changed = replace(series, revision=series.revision + 1, **values)
    if "settings" in values:
        changed = replace(changed, unusable={})
        values["settings"] = changed.settings.model_dump(mode="json")
    connection.execute(_UPDATE, values | {"which": series.key, "revision": changed.revision})
    return changed


def note(connection: Connection, series: Series, **values: Any) -> None:
    """Store what has no bearing on forecasts, so the revision stays."""
    connection.execute(_UPDATE, values | {"which": series.key})


def remove(connection: Connection, series: Series) -> None:
    connection.execute(delete(table).filter_by(key=series.key))


@lru_cache(1024)
def _settings(stored: str) -> tuple[SeriesSettings, Mapping[str, str]]:
    """Shared between requests, which is safe as settings are frozen."""
    return SeriesSettings.from_stored(json.loads(stored))


@cache
def _finder(by_id: bool, lock: bool) -> Select[Any]:
    """Built once, since building a statement costs more than running it."""
    query = select(table).where(table.c["id" if by_id else "key"] == bindparam("which"))
    return query.with_for_update(key_share=True) if lock else query


@cache
def _finder_of_many(dialect: str, lock: bool) -> Select[Any]:
    query = select(table).where(table.c.id.in_(bindparam("ids", expanding=True)))
    by_id = table.c.id.collate("BINARY" if dialect == "sqlite" else "C")  # as Python sorts
    return query.order_by(by_id).with_for_update(key_share=True) if lock else query
