"""Do the same for each series of a long frame. One that fails does not stop the rest."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import polars as pl

from plar.base.errors import Invalid, Problem
from plar.base.parallel import in_parallel
from plar.base.progress import Progress, shown
from plar.frames.convert import is_frame
from plar.frames.long import id_column_of, split
from plar.library.keywords import BESIDE_THE_HISTORY

Result = TypeVar("Result")
MOST_WARNINGS, MOST_NAMED = 20, 3


class ById(Mapping[Hashable, Result]):
    """`errors` has the Problem of each series that is missing from it."""

    def __init__(
        self, found: Mapping[Hashable, Result], errors: Mapping[Hashable, Problem], id_column: str
    ) -> None:
        self._found, self.errors, self._id_column = dict(found), dict(errors), id_column

    def __getitem__(self, series: Hashable) -> Result:
        if series in self.errors:
            raise KeyError(f"{series!r} failed: {self.errors[series]}")
        return self._found[series]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return (
            f"<plar.{type(self).__name__}: {len(self):,} series, and {len(self.errors):,} errors>"
        )


@dataclass(frozen=True)
class Outcomes(Generic[Result]):
    found: dict[Hashable, Result]
    errors: dict[Hashable, Problem]
    warnings: list[str]


def for_each(
    work: Callable[..., tuple[Result, list[str]]],
    arguments: Mapping[Hashable, tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | Progress,
    label: str,
) -> Outcomes[Result]:
    """`work` gives a result and its warnings."""
    found, errors, said = {}, {}, defaultdict[str, list[Hashable]](list)
    with shown(progress, label) as advance:
        results = in_parallel(_tried, [(work, *each) for each in arguments.values()], n_jobs)
        for count, (series, result) in enumerate(zip(arguments, results, strict=True), 1):
            if isinstance(result, Problem):
                errors[series] = result
            else:
                found[series] = result[0]
                for text in dict.fromkeys(result[1]):
                    said[text].append(series)
            advance(count / len(arguments))
    failed = defaultdict[str, list[Hashable]](list)
    for series, problem in errors.items():
        failed[f"Left out of the results. {problem}"].append(series)
    return Outcomes(found, errors, [*_grouped(failed), *_grouped(said)])


def with_their_own(
    history: Any, id_column: str, given: Mapping[str, Any]
) -> dict[Hashable, tuple[pl.DataFrame, dict[str, Any]]]:
    """Each series' history, and the keywords with its own weather, events and the like."""
    histories, by_id = split(history, id_column), {}
    for key in BESIDE_THE_HISTORY:
        if is_frame(value := given.get(key)) and _has(value, id_column):
            by_id[key] = split(value, id_column)
        elif isinstance(value, Mapping):
            if unknown := [name for name in value if name not in histories]:
                detail = (
                    f"`{key}` names {unknown[:10]}, which are not in the frame. Correct the ids."
                )
                raise Invalid("invalid_request", detail)
            by_id[key] = dict(value)
    shared = {key: each for key, each in given.items() if key not in by_id}
    return {
        series: (
            frame,
            shared | {key: each[series] for key, each in by_id.items() if series in each},
        )
        for series, frame in histories.items()
    }


def _has(frame: Any, id_column: str) -> bool:
    return id_column in frame.columns or id_column == id_column_of(frame, None)


def _tried(work: Callable[..., Result], *arguments: Any) -> Result | Problem:
    try:
        return work(*arguments)
    except Problem as problem:
        return problem
    except (ArithmeticError, LookupError, ValueError) as error:  # a fault of ours, in one series
        return Problem("internal_error", f"This series failed unexpectedly, with {error!r}.")


def _grouped(said: Mapping[str, list[Hashable]]) -> Iterator[str]:
    """Each text once, after the series that it is about."""
    for text, series in list(said.items())[:MOST_WARNINGS]:
        more = f" and {rest:,} more" if (rest := len(series) - MOST_NAMED) > 0 else ""
        yield f"{', '.join(map(str, series[:MOST_NAMED]))}{more}: {text}"
    if rest_of_them := {each for series in list(said.values())[MOST_WARNINGS:] for each in series}:
        yield (
            f"{len(rest_of_them):,} series have further warnings. Run a series alone to see all "
            "of its warnings."
        )
