from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from sqlalchemy import Connection

from service.jobs.store import Job
from service.series.store import Series

Progress: TypeAlias = Callable[[float], None]
Compute: TypeAlias = Callable[[Any, Progress], Any]
Loaded = TypeVar("Loaded")
Computed = TypeVar("Computed")


@dataclass(frozen=True)
class Task(Generic[Loaded, Computed]):
    """A kind of job, in three steps so that `compute` can run in a process with no database."""

    load: Callable[[Connection, Series, Job], Loaded]
    compute: Callable[[Loaded, Progress], Computed]
    store: Callable[[Connection, Series, Computed], dict[str, Any]]
    record_failure: Callable[[Connection, Series, str], None] | None = None


class Interrupted(Exception):
    """The process that computed has gone, through no fault that it could report."""
