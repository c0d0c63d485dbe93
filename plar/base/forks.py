"""polars hangs in a process that was forked after its threads had started, so that is refused."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_state = {"parent_has_threads": False, "is_unsafe": False}


def watch() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_before, after_in_child=_in_the_child)


def check() -> None:
    if _state["is_unsafe"]:
        raise RuntimeError(
            "This process was forked after polars had started its threads, so it would hang. Give "
            "many series to `plar.fit` as one long frame with `n_jobs`, or start your processes "
            'with `multiprocessing.get_context("spawn")`.'
        )


def _before() -> None:
    _state["parent_has_threads"] = "polars" in sys.modules and _runs_polars_threads()


def _in_the_child() -> None:
    _state["is_unsafe"] |= _state["parent_has_threads"]


def _runs_polars_threads() -> bool:
    """Only Linux tells. Elsewhere, or if a thread ends meanwhile, it is taken to."""
    with suppress(OSError):
        threads = Path("/proc/self/task").iterdir()
        return any(
            (each / "comm").read_text().startswith(("polars", "async-exec")) for each in threads
        )
    return True
