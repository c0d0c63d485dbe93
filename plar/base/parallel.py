"""Work on several cores, or on a cluster, through joblib."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from plar.base.errors import Invalid

Result = TypeVar("Result")


def in_parallel(
    work: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    """In order. With None, `joblib.parallel_config` decides; without that, one core is used."""
    from joblib import Parallel, delayed

    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise Invalid("invalid_request", "Give `n_jobs` as a number of processes, or -1 for all.")
    # Arrays are copied, not mapped to files, as some of the work writes to them.
    run = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    yield from run(delayed(_on_one_thread)(work, each) for each in arguments)


def _on_one_thread(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    with threadpool_limits(1):  # as in the service, so that the sums come out the same
        return work(*arguments)
