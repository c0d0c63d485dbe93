"""A series' forecast as it adds up within its whole tree, for a publication."""

import time
from typing import Any

from sqlalchemy import Connection

from plar.base.errors import Conflict, Invalid
from plar.forecasts.forecast import holds_until
from plar.forecasts.schemas import Forecast, Parameters, Reconciled
from service.base.caches import Cache
from service.base.database import Database
from service.base.errors import Forbidden
from service.forecasts import actions as forecasts
from service.publishing.actions import best_forecast
from service.series import store as series_store
from service.series import trees
from service.series.reactions import Reactions
from service.series.store import Series
from service.totals import sums

IN_TWO_TOTALS = "it is under two totals, and cannot add up in both"
OUT_OF_SCOPE = "the key that asked for it does not see its whole tree"
FAULTY_TREE = "its tree does not add up: see its totals' warnings"
LACKS_LOADS = "a series in its tree has no readings yet"
KEPT_BYTES, VALUE_BYTES = 100 * 2**20, 200

# The series of a tree are most often published one after another, from the same readings.
_latest = Cache[tuple[object, float, Reconciled]](KEPT_BYTES)


def update_sums(
    db: Database, key: int, reactions: Reactions, warm: Cache[Any] | None = None
) -> None:
    """Of all that `forecast` will read."""
    with db.read() as connection:
        series = series_store.get(connection, key)
        top, _ = _top_of(connection, series)
    sums.update(db, top.key, reactions, warm)


def forecast(
    connection: Connection, series: Series, query: Parameters, patient: bool
) -> tuple[Forecast, bool]:
    """Also says whether it adds up. Where it cannot, it is the series' own, with a warning."""
    top, why_not = _top_of(connection, series)
    try:
        tree = trees.visible_tree(connection, top)
    except Forbidden:
        why_not = OUT_OF_SCOPE
    except Invalid:
        why_not = FAULTY_TREE
    if why_not is None:
        try:
            found = _reconciled(connection, tree, query, patient)
            return found.forecasts[series.id].model_copy(deep=True), True
        except Conflict:
            why_not = LACKS_LOADS
    own = best_forecast(connection, series, query, patient)
    own.warnings.append(f"This is not reconciled, as {why_not}.")
    return own, False


def _top_of(connection: Connection, series: Series) -> tuple[Series, str | None]:
    """Its highest total; or itself, and why it has no such one."""
    above = trees.above(connection, series).values()
    if any(len(totals) > 1 for totals in above):
        return series, IN_TWO_TOTALS
    return [series, *(total for totals in above for total in totals)][-1], None


def _reconciled(
    connection: Connection, tree: dict[str, Series], query: Parameters, patient: bool
) -> Reconciled:
    now, name = time.time(), (connection.engine, next(iter(tree)))
    revisions = [(each.key, each.revision, now >= each.stale_at) for each in tree.values()]
    made_from = revisions, query.model_dump(include=set(Parameters.model_fields))
    if (kept := _latest.get(name)) and kept[0] == made_from and now < kept[1]:
        return kept[2]
    found = forecasts.reconciled(connection, tree, query, now, patient, live=True)
    until = min(holds_until(each, query, now) for each in tree.values())
    points = sum(len(each.points) for each in found.forecasts.values())
    _latest.put(name, (made_from, until, found), VALUE_BYTES * query.values_in(points))
    return found
