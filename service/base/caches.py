import threading
from collections.abc import Hashable
from copy import copy
from typing import Any, Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Holds at most so many bytes, and drops what was used longest ago."""

    def __init__(self, size: int) -> None:
        self._entries: LRUCache[Hashable, tuple[Value, int]] = LRUCache(
            size, lambda entry: entry[1]
        )
        self._lock, self._name = threading.Lock(), ""

    def beside(self, name: str) -> "Cache[Any]":
        """For another kind of value, within the same bytes."""
        other: Cache[Any] = copy(self)
        other._name = name
        return other

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.get((self._name, key))
        return entry[0] if entry else None

    def put(self, key: Hashable, value: Value, size: int) -> None:
        if size <= self._entries.maxsize:
            with self._lock:
                self._entries[self._name, key] = value, size
