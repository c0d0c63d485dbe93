"""The reader names each option as the service does. Its other callers have other names for some."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from plar.base.errors import NOTHING_STORED, Problem

NAMED = re.compile(r"`([a-z_]+)(=[^`]*)?`")


def respelt(text: str, spelling: Callable[[str], str]) -> str:
    return NAMED.sub(lambda found: f"`{spelling(found[1])}{found[2] or ''}`", text)


def as_a_keyword(option: str) -> str:
    """In the library, `timezone` is the series' own."""
    return "file_timezone" if option == "timezone" else option


@contextmanager
def in_keywords(warnings: list[str]) -> Iterator[None]:
    """In the library's words: a refusal, and the warnings that the block adds to that list."""
    try:
        yield
    except Problem as problem:
        errors = [
            each.model_copy(
                update={
                    "field": each.field and as_a_keyword(each.field),
                    "detail": respelt(each.detail, as_a_keyword),
                }
            )
            for each in problem.errors
        ]
        detail = respelt(problem.detail.removeprefix(NOTHING_STORED), as_a_keyword)
        raise type(problem)(problem.code, detail, errors) from None
    warnings[:] = [respelt(each, as_a_keyword) for each in warnings]
