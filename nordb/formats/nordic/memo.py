"""A dictionary that computes what it lacks."""

from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memo(dict[Key, Value]):
    """Bulletins repeat the same few thousand texts in each column, and looking one up with
    ``dict.__getitem__`` is several times faster than converting it again."""

    MAX_ENTRIES = 20_000

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        super().__init__()
        self.compute = compute

    def __missing__(self, key: Key) -> Value:
        if len(self) >= self.MAX_ENTRIES:
            self.clear()
        value = self[key] = self.compute(key)
        return value
