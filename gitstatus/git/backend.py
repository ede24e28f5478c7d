"""What the store asks of a repository: read an object, write objects, and move refs."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from gitstatus.errors import Unavailable

KINDS = {1: "commit", 2: "tree", 3: "blob", 4: "tag"}
KIND_NUMBERS = {kind: number for number, kind in KINDS.items()}
# From this many objects on, one pack and one fsync beat a file and an fsync each.
PACK_FROM = 32

Object = tuple[str, bytes]
"""A kind and the content."""
Header = tuple[str, int]
"""A kind and the size in bytes."""


class RefUpdate(NamedTuple):
    """None stands for a ref that does not exist."""

    name: str
    old: str | None
    new: str


class RefBusy(Unavailable):
    """A ref is locked, or is not where the update expected it."""


class TooLarge(Exception):
    """An object was not loaded, because of its size."""


class Backend(Protocol):
    def read(self, oid: str, limit: int | None = None) -> Object | None:
        """The object, or None if the repository lacks it. Past `limit` bytes it raises `TooLarge`."""

    def header(self, oid: str) -> Header | None:
        """The same, without loading the content."""

    def write(self, objects: Collection[Object]) -> None:
        """Store the objects durably."""

    def swap(self, updates: Sequence[RefUpdate]) -> None:
        """Move all the refs durably, or raise `RefBusy` and move none."""

    def close(self) -> None: ...
