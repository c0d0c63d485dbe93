"""A total with no load of its own stores its parts' sum, so it is a series like any other."""

import numpy as np
from sqlalchemy import Connection

from plar.readings.timeseries import TimeSeries
from plar.readings.totals import sum_of_parts
from plar.time.clock import DAY
from service.history import readings
from service.history.stored import StoredHistory
from service.observations import actions as observations
from service.series import store as series_store
from service.series import trees
from service.series.reactions import Reactions
from service.series.store import Series

REVISED_DAYS = 7  # a new reading may raise or lift flags this far back


def refresh(
    connection: Connection, totals: list[Series], span: tuple[int, int], reactions: Reactions
) -> None:
    """Of those totals, and of all above them, where loads have changed in a span."""
    waiting = list(totals)
    for each in waiting:
        total = series_store.get(connection, each.key, lock=True)
        if (total.summed or not total.loads) and _refresh(connection, total, span, reactions):
            waiting += trees.totals_of(connection, total)


def _refresh(
    connection: Connection, total: Series, span: tuple[int, int], reactions: Reactions
) -> bool:
    parts = trees.parts_of(connection, total)
    shared_end = min((part.last_load or 0 for part in parts), default=0)
    if span[0] > max(shared_end, total.last_load or 0):  # another part has yet to come this far
        return False
    start, end = max(span[0] - REVISED_DAYS * DAY, 0), span[1]
    sums = TimeSeries.empty()
    if shared_end and all(part.settings.step for part in parts):
        if total.settings.step is None:
            settings = total.settings.with_step(parts[0].settings.step)
            total = series_store.change(connection, total, settings=settings)
        histories = (StoredHistory(connection, part) for part in parts)
        sums = sum_of_parts(histories, start, min(end, shared_end + 1))
    stored = readings.read(connection, total.key, "load", start, end)
    new = TimeSeries(stored.times, stored.values * np.nan).merged(sums)
    if total.summed != bool(parts):
        total = series_store.change(connection, total, summed=bool(parts))
    if len(new.times) == 0:
        return False
    _, receipt = observations.save(connection, total, {"load": new}, reactions)
    return receipt.unchanged < len(new.times)
