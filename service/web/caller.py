"""Who is making the request. The store of series asks, so that no route can forget to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from fnmatch import fnmatchcase

from service.base.errors import Forbidden


class Rights(IntEnum):
    NONE = 0
    READ = 1
    WRITE = 2


@dataclass(frozen=True)
class Caller:
    rights: Rights
    name: str | None = None  # of its key
    patterns: tuple[str, ...] | None = None  # of the series that it may see; None for all
    manages_keys: bool = False

    def sees(self, series_id: str) -> bool:
        return self.patterns is None or any(fnmatchcase(series_id, each) for each in self.patterns)

    def check(self, series_id: str) -> None:
        """The answer is the same whether or not there is such a series."""
        if not self.sees(series_id):
            raise out_of_scope("that series")

    def shown(self, series_id: str) -> str:
        return repr(series_id) if self.sees(series_id) else "a series outside your key's scope"


def out_of_scope(what: str) -> Forbidden:
    return Forbidden(
        "out_of_scope", f"This API key does not give access to {what}. Ask for a key that does."
    )


ANYONE, NOBODY = Caller(Rights.WRITE), Caller(Rights.NONE, patterns=())
caller: ContextVar[Caller] = ContextVar("caller", default=ANYONE)  # as jobs are


@contextmanager
def acting_for(patterns: Sequence[str] | None) -> Iterator[None]:
    """A job sees only what the key that asked for it did."""
    token = caller.set(ANYONE if patterns is None else Caller(Rights.WRITE, None, tuple(patterns)))
    try:
        yield
    finally:
        caller.reset(token)
