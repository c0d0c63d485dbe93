from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from sqlalchemy import Connection

from plar.base.progress import Progress
from service.base.database import Database
from service.base.process import Compute
from service.jobs.store import Job
from service.series.store import Series

# Lanes keep a long backtest, or a slow webhook, from holding up a fit or a publication.
Lane: TypeAlias = Literal["fits", "backtests", "publishing", "network"]
Loaded = TypeVar("Loaded")
Computed = TypeVar("Computed")


@dataclass(frozen=True)
class Task(Generic[Loaded, Computed]):
    """A kind of job, in three steps so that `compute` can run in a process with no database."""

    load: Callable[[Connection, Series, Job], Loaded]
    compute: Callable[[Loaded, Progress], Computed]
    store: Callable[[Connection, Series, Job, Computed], dict[str, Any]]
    record_failure: Callable[[Connection, Series, Job, str], None] | None = None
    lane: Lane = "fits"
    # Why the job counts as failed, though what it did get is stored.
    partial_failure: Callable[[Computed], str | None] = lambda _: None
    prepare: Callable[[Database, Job], None] = lambda *_: None  # before `load`, in no transaction


def as_loaded(loaded: Loaded, _: Progress) -> Loaded:
    """The `compute` of a task that has nothing heavy to do."""
    return loaded


def in_this_process(compute: Compute, loaded: Any, progress: Progress) -> Any:
    return compute(loaded, progress)


Tasks: TypeAlias = Mapping[str, Task[Any, Any]]  # by kind of job


def kinds_in(tasks: Tasks, *lanes: Lane) -> list[str]:
    return [kind for kind, task in tasks.items() if task.lane in lanes]
