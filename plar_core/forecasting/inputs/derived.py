from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar, cast

Made = TypeVar("Made")


class KeepsDerived:
    """For an object that no longer changes, and of which several callers make the same things."""

    def derived(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(self, *arguments)`, worked out once. It must not be written to."""
        if (key := (make, *arguments)) not in self._derived:
            self._derived[key] = make(self, *arguments)
        return cast(Made, self._derived[key])

    @cached_property
    def _derived(self) -> dict[Hashable, object]:
        return {}
