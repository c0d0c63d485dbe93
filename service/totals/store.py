"""Which totals have a sum that is behind their parts."""

from sqlalchemy import Connection, bindparam, func, select

from service.series.tables import parts, series

_part = series.alias("part")
_REVISIONS = (
    select(func.coalesce(func.sum(_part.c.revision), 0))
    .join_from(parts, _part, _part.c.key == parts.c.part_key)
    .where(parts.c.total_key == series.c.key)
    .scalar_subquery()
)
_OUTDATED = select(series.c.key).where(
    series.c.summed, func.coalesce(series.c.summed_from, -1) < _REVISIONS
)
_root = select(series.c.key).where(series.c.key == bindparam("root")).cte("tree", recursive=True)
_TREE = _root.union(select(parts.c.part_key).join(_root, parts.c.total_key == _root.c.key))
_OUTDATED_UNDER = _OUTDATED.where(series.c.key.in_(select(_TREE.c.key))).limit(1)


def outdated(connection: Connection) -> list[int]:
    """The newest first: a total is most often made after those under it."""
    return list(connection.scalars(_OUTDATED.order_by(series.c.key.desc())))


def outdated_under(connection: Connection, key: int) -> bool:
    """Whether that series is such a total, or has one in its tree."""
    return connection.scalar(_OUTDATED_UNDER, {"root": key}) is not None


def part_keys(connection: Connection, key: int) -> set[int]:
    return set(connection.scalars(select(parts.c.part_key).filter_by(total_key=key)))
