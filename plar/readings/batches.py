"""Read a JSON batch into columns."""

from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from plar.base.errors import MOST_LISTED, Fault, Invalid, TooLarge, bad_rows
from plar.base.fields import MEGABYTE
from plar.readings.timeseries import Column
from plar.time import clock
from plar_core.arrays import Ints

MOST_JSON_BYTES = 64 * MEGABYTE
Sent = TypeVar("Sent", bound=BaseModel)


def parse(schema: type[Sent], body: bytes) -> Sent:
    if len(body) > MOST_JSON_BYTES:
        raise TooLarge(
            "body_too_large", "A JSON batch may be at most 64 MB. Send it in parts, or as a file."
        )
    try:
        return schema.model_validate_json(body)
    except ValidationError as error:
        raise _refusal(error) from None


def columns_of(
    items: Sequence[Mapping[str, Any]], zone: str, names: Sequence[str]
) -> dict[str, Column]:
    times = _instants(items, zone)
    columns = {}
    for name in sorted({name for item in items for name in item} - {"timestamp"}):
        rows = np.array([row for row, item in enumerate(items) if name in item])
        if name not in names:
            detail = f"is not one of {list(names)}: correct it, or add it to the series' `inputs`."
            listed = rows[:MOST_LISTED].tolist()
            raise bad_rows(
                [Fault(row=row + 1, field=name[:100], detail=detail) for row in listed], len(rows)
            )
        values = np.array([item[name] for item in items if name in item], dtype=float)
        columns[name] = Column(rows + 1, times[rows], values)
    return columns


def _instants(items: Sequence[Mapping[str, Any]], zone: str) -> Ints:
    moments = [item["timestamp"] for item in items]
    naive = np.array([moment.tzinfo is None for moment in moments], dtype=bool)
    exact = np.array([(m if m.tzinfo else m.replace(tzinfo=UTC)).timestamp() for m in moments])
    times: Ints = np.clip(exact, clock.EARLIEST, clock.LATEST).astype(np.int64)
    first, second = times.copy(), times.copy()
    first[naive], second[naive] = clock.instants_of(times[naive], zone)
    checks = {
        "is not a whole second from 1970 to 2199: correct it": times != exact,
        f"happens twice in {zone}: add its UTC offset": first < second,
        f"does not exist in {zone}: correct it, or add its UTC offset": first > second,
    }
    faults = [
        Fault(row=row + 1, field="timestamp", detail=f"{moments[row].isoformat()} {complaint}.")
        for complaint, failed in checks.items()
        for row in np.flatnonzero(failed)[:MOST_LISTED].tolist()
    ]
    if faults:
        raise bad_rows(faults, sum(int(failed.sum()) for failed in checks.values()))
    return first


def _refusal(error: ValidationError) -> Invalid:
    faults = []
    for each in error.errors(include_url=False, include_input=False)[:MOST_LISTED]:
        place, detail = each["loc"], each["msg"].removeprefix("Value error, ") + "."
        row = next((part + 1 for part in place if isinstance(part, int)), None)
        names = [part for part in place[1 if row else 0 :] if isinstance(part, str)]
        faults.append(Fault(row=row, field=".".join(names) or None, detail=detail))
    return bad_rows(faults, error.error_count())
