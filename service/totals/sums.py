"""A total with no load of its own stores its parts' sum, so it is a series like any other.

A part's write does not touch it. The sum is stored with the revisions that it was made from, and
is made again, from all of the parts' history, when it is next wanted and those have moved on. That
work is done on a snapshot, and only the total's own row is ever locked.
"""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from plar.base.errors import Invalid
from plar.readings.quality import valid_loads
from plar.readings.timeseries import TimeSeries
from plar.readings.totals import SumNote, sum_of_parts
from service.base.caches import Cache, bytes_in
from service.base.database import Database
from service.history import readings
from service.history.stored import StoredHistory
from service.observations import actions as observations
from service.series import store as series_store
from service.series import trees
from service.series.reactions import Reactions
from service.series.store import Series
from service.totals import store

# Requests for the same total take turns, so that only the first does the work.
_TURNS = [threading.Lock() for _ in range(64)]


class Sum(NamedTuple):
    parts: list[Series]
    loads: TimeSeries
    notes: list[SumNote]


def update(db: Database, key: int, reactions: Reactions, warm: Cache[Any] | None = None) -> None:
    """The sums of that series and of all under it take in every write that has been committed."""
    with db.read() as connection:
        if not store.outdated_under(connection, key):
            return
        root, fault = series_store.get(connection, key), None
        try:
            tree = trees.tree(connection, root, shown=lambda _: "a series in its tree")
        except Invalid as error:  # which two writes at once can leave
            tree, fault = {}, error
    for total in reversed(tree.values()):
        if total.summed:
            with _TURNS[total.key % len(_TURNS)]:
                _renew(db, total.key, reactions, warm)
    if fault:
        _note_fault(db, root, fault)


def _renew(db: Database, key: int, reactions: Reactions, warm: Cache[Any] | None) -> None:
    with db.read() as connection:
        total = series_store.find(connection, key)
        if total is None or not _is_behind(total, parts := trees.parts_of(connection, total)):
            return
        made = Sum(parts, *sum_of_parts(_valid_loads(connection, parts, warm)))
    with db.write() as connection:
        total = series_store.find(connection, key, lock=True)
        same_parts = store.part_keys(connection, key) == {each.key for each in parts}
        if total and same_parts and _is_behind(total, parts):
            _save(connection, total, made, reactions)


def _is_behind(total: Series, parts: list[Series]) -> bool:
    return total.summed and (total.summed_from is None or total.summed_from < _revisions(parts))


def _revisions(parts: list[Series]) -> int:
    """Each only rises, so their sum rises with any change to any of them."""
    return sum(each.revision for each in parts)


def _valid_loads(
    connection: Connection, parts: list[Series], warm: Cache[Any] | None
) -> Iterator[tuple[Series, TimeSeries]]:
    for part in parts:
        revision, loads = (warm and warm.get((part.key, "valid loads"))) or (None, None)
        if loads is None or revision != part.revision:
            loads = valid_loads(StoredHistory(connection, part))
            if warm:
                warm.put((part.key, "valid loads"), (part.revision, loads), bytes_in(loads))
        yield part, loads


def _save(connection: Connection, total: Series, made: Sum, reactions: Reactions) -> None:
    step = next((each.settings.step for each in made.parts if each.settings.step), None)
    if step and total.settings.step is None:
        total = series_store.change(connection, total, settings=total.settings.with_step(step))
    if (total.sum_notes, total.summed) != (made.notes, bool(made.parts)):
        total = series_store.change(
            connection, total, sum_notes=made.notes, summed=bool(made.parts)
        )
    series_store.note(connection, total, summed_from=_revisions(made.parts))
    stored = readings.read(connection, total.key, "load")
    new = TimeSeries(stored.times, stored.values * np.nan).merged(made.loads)
    changed = new.only(new.values != stored.at(new.times))
    if len(changed.times):
        observations.save(connection, total, {"load": changed}, reactions)


def _note_fault(db: Database, total: Series, fault: Invalid) -> None:
    """It keeps the sums that it has."""
    text = f"The parts of this total cannot be added up: {fault.detail}"
    if total.summed and total.sum_notes != (notes := [SumNote(part="", text=text, matters=True)]):
        with db.write() as connection:
            total = series_store.get(connection, total.key, lock=True)
            series_store.change(connection, total, sum_notes=notes, summed_from=None)
