import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Holds at most so many bytes, and drops what was used longest ago."""

    def __init__(self, size: int) -> None:
        self._entries: LRUCache[Hashable, tuple[Value, int]] = LRUCache(
            size, lambda entry: entry[1]
        )
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.get(key)
        return entry[0] if entry else None

    def put(self, key: Hashable, value: Value, size: int) -> None:
        if size <= self._entries.maxsize:
            with self._lock:
                self._entries[key] = value, size
