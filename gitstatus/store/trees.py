"""Notes trees. They are read at any fan-out, and written at ab/rest until a folder grows large."""

from __future__ import annotations

import os
import re
import struct
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gitstatus.errors import Unavailable
from gitstatus.git.backend import Object
from gitstatus.git.repository import Repository
from gitstatus.model import record

# Each fetch and push reads every tree of a ref, and packs each changed one whole. This balances the two.
_WIDEST = 128
_DEEPEST = 3
_TREE, _FILE = b"40000", b"100644"
_CACHED_TREES = 1100
_WORTH_CACHING = 512
_is_hex = re.compile(rb"[0-9a-f]+").fullmatch

Entry = tuple[bytes, bytes, bytes]
"""A mode, a name and a binary id."""


class _Even(NamedTuple):
    """A tree of only folders, or only notes. Its entries are one size, so it needs no parsing."""

    data: bytes
    mode: bytes
    size: int


# An id always means the same tree, so readers and writers share what they have loaded.
_caches: WeakKeyDictionary[Repository, dict[str, _Even | dict[bytes, Entry]]] = WeakKeyDictionary()


class Trees:
    """Reads and builds trees. New objects stay in memory until `flush`."""

    def __init__(self, repo: Repository) -> None:
        self._repo = repo
        self._staged: dict[str, Object] = {}
        self._cache = _caches.setdefault(repo, {})
        self._id_size = size = repo.oid_length // 2
        self._even_shapes = [
            (
                re.compile(rb"(?s)(?:%s [0-9a-f]{%d}\0.{%d})*+" % (mode, name, size)),
                mode,
                len(mode) + name + size + 2,
            )
            for mode, name in ((_TREE, 2), (_FILE, repo.oid_length - 2))
        ]

    # Reading

    def root(self, tip: str | None) -> str | None:
        """The tree of a notes commit. A ref that points at anything else holds no notes."""
        if tip is None:
            return None
        found = self._staged.get(tip) or self._repo.backend.read(tip)
        if found is None:
            raise Unavailable(f"the notes commit {tip} is missing", "git fsck")
        return found[1][5 : 5 + self._repo.oid_length].decode() if found[0] == "commit" else None

    def read(self, oid: str, kind: str = "blob", limit: int | None = None) -> bytes:
        return self._staged[oid][1] if oid in self._staged else self._repo.read(oid, kind, limit)

    def lines(self, blobs: Sequence[str], limit: int | None = None) -> set[bytes]:
        return record.split(b"\n".join([self.read(blob, "blob", limit) for blob in blobs]))

    def _node(self, tree: str) -> _Even | dict[bytes, Entry]:
        node = self._cache.get(tree)
        if node is None:
            data = self.read(tree, "tree")
            # The small trees at the bottom are many, and each is visited about once.
            if len(data) < _WORTH_CACHING:
                return self._parse(data)
            if len(self._cache) > _CACHED_TREES:
                self._cache.clear()
            even = (
                _Even(data, mode, size) for shape, mode, size in self._even_shapes if shape.fullmatch(data)
            )
            node = self._cache[tree] = next(even, None) or self._parse(data)
        return node

    def _parse(self, data: bytes) -> dict[bytes, Entry]:
        return {entry[1]: entry for entry in self._repo.entry_pattern.findall(data)}

    def _entries(self, tree: str | None) -> dict[bytes, Entry]:
        node = self._node(tree) if tree else {}
        return _unpack(node, self._id_size) if isinstance(node, _Even) else node

    def _find(self, even: _Even, name: bytes) -> str | None:
        head = b"%s %s\0" % (even.mode, name)
        at = even.data.rfind(head) if len(head) + self._id_size == even.size else -1
        # Out of step with the entries, a match is only part of an id.
        while at > 0 and at % even.size:
            at = even.data.rfind(head, 0, at + len(head) - 1)
        return None if at < 0 else even.data[at + len(head) : at + even.size].hex()

    def blobs(self, tree: str | None, key: str) -> list[str]:
        """The notes on `key`. Git may have left one at each depth."""
        found, rest = [], key.encode()
        while tree and rest:
            node = self._node(tree)
            if not isinstance(node, _Even):
                note = entry[2].hex() if (entry := node.get(rest)) and entry[0].startswith(b"100") else None
                tree = _subtree(node.get(rest[:2]))
            elif node.mode == _TREE:
                note, tree = None, self._find(node, rest[:2])
            else:
                note, tree = self._find(node, rest), None
            found += [note] if note else []
            rest = rest[2:]
        return found

    def enclosing(self, root: str, prefix: str) -> str | None:
        """A tree that holds every note under a two-digit prefix. While its id is the same, so are they."""
        node = self._node(root)
        return self._find(node, prefix.encode()) if isinstance(node, _Even) and node.mode == _TREE else root

    def changed(self, old: str | None, new: str | None, depth: int = 0) -> Iterator[str]:
        """The keys that have a note in `new` that is not at the same path in `old`."""
        # No honest tree repeats a subtree, and a hostile one could repeat it without end.
        seen: set[tuple[str | None, str]] = set()

        def walk(old: str | None, new: str | None, prefix: str) -> Iterator[str]:
            if new is None or old == new or (old, new) in seen:
                return
            seen.add((old, new))
            before = self._entries(old)
            length = self._repo.oid_length - 2 * depth - len(prefix)
            for name, entry in self._entries(new).items():
                if entry == before.get(name):
                    continue
                if _is_note(entry, length):
                    yield prefix + name.decode()
                elif len(name) == 2 < length and _is_hex(name):
                    yield from walk(_subtree(before.get(name)), _subtree(entry), prefix + name.decode())

        return walk(old, new, "")

    def additions(
        self, base: str | None, other: str | None, depth: int = 0
    ) -> Iterator[tuple[str, list[str]]]:
        """Each key on which `other` has a line that `base` lacks, with the notes of both."""
        for key in self.changed(base, other, depth):
            have = self.blobs(base, key)
            extra = [blob for blob in self.blobs(other, key) if blob not in have]
            if extra and (not have or not self.lines(extra) <= self.lines(have)):
                yield key, have + extra

    def covers(self, base: str | None, other: str | None) -> bool:
        """Whether `base` has every record that `other` has."""
        return next(self.additions(base, other), None) is None

    # Building

    def stage(self, kind: str, data: bytes) -> str:
        oid = object_id(self._repo, kind, data)
        self._staged[oid] = (kind, data)
        return oid

    def put(self, tree: str | None, notes: Mapping[str, str], depth: int = 0) -> str:
        """The tree with each key's note at exactly one path, as `git notes merge` needs."""
        entries = dict(self._entries(tree))
        below: dict[bytes, dict[str, str]] = {}
        fanned = depth == 0 or (depth < _DEEPEST and any(entry[0] == _TREE for entry in entries.values()))
        if depth < _DEEPEST and not fanned and len(entries) + len(notes) > _WIDEST:
            length = self._repo.oid_length - 2 * depth
            present = {
                name.decode(): entry[2].hex() for name, entry in entries.items() if _is_note(entry, length)
            }
            fanned, notes = True, {**present, **notes}
        for key, blob in notes.items():
            name = key.encode()
            entries.pop(name, None)
            if fanned or _subtree(entries.get(name[:2])):
                below.setdefault(name[:2], {})[key[2:]] = blob
            else:
                entries[name] = (_FILE, name, bytes.fromhex(blob))
        for name, group in below.items():
            child = self.put(_subtree(entries.get(name)), group, depth + 1)
            entries[name] = (_TREE, name, bytes.fromhex(child))
        return self._stage_tree(entries)

    def union(self, base: str | None, other: str | None, join: Join, prefix: str = "") -> str | None:
        """A tree with the notes of both. It costs what differs, and is `base` if that has them all."""
        if base is None or other is None or base == other:
            return base or other
        depth = len(prefix) // 2
        ours, theirs = self._entries(base), self._entries(other)
        length = self._repo.oid_length - len(prefix)
        if depth >= 2 or length in map(len, (*ours, *theirs)):
            notes = {key: join(prefix + key, blobs) for key, blobs in self.additions(base, other, depth)}
            return self.put(base, notes, depth) if notes else base
        merged = dict(ours)
        for name, entry in theirs.items():
            if entry != ours.get(name) and len(name) == 2 and _is_hex(name):
                child = self.union(_subtree(ours.get(name)), _subtree(entry), join, prefix + name.decode())
                if child:
                    merged[name] = (_TREE, name, bytes.fromhex(child))
        return base if merged == ours else self._stage_tree(merged)

    def join_lines(self, _key: str, blobs: Sequence[str]) -> str:
        return blobs[0] if len(blobs) == 1 else self.stage("blob", record.join(self.lines(blobs)))

    def join_output(self, key: str, blobs: Sequence[str]) -> str:
        """An output blob is a note on itself, so any other blob at its path is an impostor."""
        return key if key in blobs else blobs[0]

    def _stage_tree(self, entries: Mapping[bytes, Entry]) -> str:
        ordered = sorted(
            entries.values(), key=lambda entry: entry[1] + b"/" if entry[0] == _TREE else entry[1]
        )
        return self.stage("tree", b"".join([b"%s %s\0%s" % entry for entry in ordered]))

    def commit(self, tree: str, parents: Sequence[str], message: str) -> str:
        name, email = self._repo.identity
        signature = f"{name} <{email}> {int(time.time())} +0000"
        headers = [f"tree {tree}", *(f"parent {parent}" for parent in parents)]
        headers += [f"author {signature}", f"committer {signature}"]
        return self.stage("commit", os.fsencode("\n".join([*headers, "", message, ""])))

    def flush(self) -> None:
        staged, self._staged = self._staged, {}
        if staged:
            self._repo.backend.write(staged.values())


Join = Callable[[str, Sequence[str]], str]


def object_id(repo: Repository, kind: str, data: bytes) -> str:
    return repo.digest(b"%s %d\0%s" % (kind.encode(), len(data), data)).hexdigest()


@lru_cache(maxsize=400)
def _unpack(even: _Even, id_size: int) -> dict[bytes, Entry]:
    layout = f"{len(even.mode)}sx{even.size - len(even.mode) - id_size - 2}sx{id_size}s"
    return {entry[1]: entry for entry in struct.iter_unpack(layout, even.data)}


def _subtree(entry: Entry | None) -> str | None:
    return entry[2].hex() if entry and entry[0] == _TREE else None


def _is_note(entry: Entry, length: int) -> bool:
    return len(entry[1]) == length and entry[0].startswith(b"100") and _is_hex(entry[1]) is not None
