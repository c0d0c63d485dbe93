"""Store JSON batches. Those that only carry a series on go together, in a few statements."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext

from sqlalchemy import BindParameter, Connection, bindparam, select, union

from plar.api.observations import Receipt
from plar.readings.appending import Entries, Watch, next_readings
from service.base.caches import Cache
from service.history import readings
from service.history.tables import pieces
from service.jobs import store as jobs
from service.observations import actions
from service.observations.actions import Items, Watches
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series
from service.series.tables import parts
from service.web.runtime import Runtime

WATCH_BYTES = 8000
_KEYS: BindParameter[list[int]] = bindparam("keys", expanding=True)
# The series that have a total to sum, or finer readings of a coming step to drop.
_ENTANGLED = union(
    select(parts.c.part_key).where(parts.c.part_key.in_(_KEYS)),
    select(pieces.c.series_key).where(
        pieces.c.series_key.in_(_KEYS), pieces.c.time >= bindparam("since")
    ),
)


def store(
    service: Runtime,
    sent: Mapping[str, Items],
    reactions: Reactions,
    naming: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> dict[str, Receipt]:
    """All of them, or none. Errors pass through `naming`, which is given the series' id."""
    watches: Watches = {}
    with service.db.write() as connection:
        found = series_store.many(connection, sent, lock=True)
        receipts = _append(connection, found, sent, service.watches, reactions)
        for name in sorted(sent.keys() - receipts.keys()):
            with naming(name):
                series = series_store.get(connection, name, lock=True)  # a part may have changed it
                columns = actions.columns_of(sent[name], series.settings)
                receipts[name] = actions.ingest(
                    connection, series, columns, reactions, watches=watches
                )
    for epoch, watch in watches.items():  # only now is it sure that they are of stored readings
        service.watches.put(epoch, watch, WATCH_BYTES)
    return dict(sorted(receipts.items()))


def _append(
    connection: Connection,
    found: Mapping[str, Series],
    sent: Mapping[str, Items],
    watches: Cache[Watch],
    reactions: Reactions,
) -> dict[str, Receipt]:
    """The receipts of those that could be stored this way."""
    watched: list[tuple[Series, Watch, Entries]] = []
    for name, series in found.items():
        watch = watches.get(series.epoch) if _stands_alone(series) else None
        if watch and (entries := next_readings(series, sent[name])):
            watched.append((series, watch, entries))
    if not watched:
        return {}
    since = {series.key: watch.since for series, watch, _ in watched}
    entangled = set(
        connection.scalars(_ENTANGLED, {"keys": list(since), "since": min(since.values())})
    )
    names = {name for series, _, _ in watched for name in series.settings.names}
    blocks = readings.recent(connection, since, names)
    watched = [
        (series, watch, entries)
        for series, watch, entries in watched
        if series.key not in entangled
        and watch.admits(series, readings.entries_of(blocks[series.key], watch.since), entries)
    ]
    if not watched:
        return {}
    readings.append(connection, ((s.key, blocks[s.key], entries) for s, _, entries in watched))
    changed = series_store.carry_on(connection, [(s, list(each["load"])) for s, _, each in watched])
    receipts = {}
    with jobs.looked_up(connection, [each.key for each in changed], ["refit", "score"]):
        for (before, watch, _), series in zip(watched, changed, strict=True):
            reactions.loads_changed(connection, before, series)
            job = reactions.inputs_changed(connection, series, stale=False)
            receipts[series.id] = Receipt(
                inserted=len(sent[series.id]),
                updated=0,
                unchanged=0,
                warnings=watch.warnings,
                job=job,
            )
    return receipts


def _stands_alone(series: Series) -> bool:
    refitted = (series.refit_through or 0) <= (series.last_load or 0)  # or loads were deleted
    return refitted and not (series.settings.parts or series.unusable)
