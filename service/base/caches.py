"""What a process keeps in memory, within a limit on its size."""

import threading
from collections.abc import Hashable
from copy import copy
from dataclasses import fields, is_dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from cachetools import LRUCache

Value = TypeVar("Value")
OBJECT_BYTES = 100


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


def bytes_in(value: Any) -> int:
    """Roughly what a value takes in memory, with all that it holds."""
    if isinstance(value, np.ndarray | bytes):
        return OBJECT_BYTES + (len(value) if isinstance(value, bytes) else value.nbytes)
    if is_dataclass(value):
        value = [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, dict):
        value = list(value.values())
    return OBJECT_BYTES + sum(map(bytes_in, value)) if isinstance(value, tuple | list) else 0
