"""Reading and appending records, one at a time or in a batch."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from gitstatus.errors import InvalidInput
from gitstatus.git.repository import Repository
from gitstatus.model import record, times
from gitstatus.model.record import Fields, Note, Person, Record
from gitstatus.model.text import count
from gitstatus.store import refs
from gitstatus.store.home import Home
from gitstatus.store.snapshot import MAX_BLOB, Snapshot, now
from gitstatus.store.trees import Trees, object_id

HANDLER_VARIABLE = "GITSTATUS_HANDLERS"
"""Set for an event handler. What it writes names it, so that it is not handed its own records."""
_INLINE = 512
_OPEN_NOTES = 64

Sign = Callable[[bytes], str | None]


def handlers_at_work() -> list[str]:
    return os.environ.get(HANDLER_VARIABLE, "").split()


class _Pending(NamedTuple):
    name: str
    key: str
    data: bytes


class _Batch:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.pending: list[_Pending] = []
        self.added: dict[tuple[str, str], list[Record]] = {}
        self.notes: dict[tuple[str, str], Note] = {}
        """The notes last used, with their pending records."""
        self.tallies: dict[tuple[str, str], Counter[str]] = {}
        self.commits: dict[str, str] = {}
        self.sign: Sign | None = None


class Store:
    def __init__(self, repo: Repository, warn: Callable[[str], None]) -> None:
        self.repo = repo
        self.home = Home(repo)
        self.trees = Trees(repo)
        self.author: Person | None = None
        self.signer: Callable[[], Sign] = lambda: lambda _line: None
        self.changing: Callable[[Collection[str]], AbstractContextManager[object]] = nullcontext
        """Surrounds every change, and is told which refs it may touch."""
        self._warn = warn
        self._batch: _Batch | None = None
        self._last_id = 0

    def snapshot(self, tips: refs.Tips | None = None) -> Snapshot:
        if tips is None and self._batch:
            return self._batch.snapshot
        return Snapshot(self.repo, self.trees, refs.tips(refs.copies(self.repo)) if tips is None else tips)

    @contextmanager
    def batch(self, tips: refs.Tips | None = None) -> Iterator[None]:
        """Read from one snapshot, and write all that was appended at the end, or nothing."""
        outer = self._batch
        batch = self._batch = outer or _Batch(self.snapshot(tips))
        mark = len(batch.pending)
        try:
            yield
        except BaseException:
            _undo(batch, mark)
            raise
        finally:
            self._batch = outer
        if outer is None and batch.pending:
            batch.added.clear()
            self._commit(batch.pending)

    def _commit(self, pending: list[_Pending]) -> None:
        from gitstatus.store import writer

        lines: dict[str, dict[str, set[bytes]]] = {}
        output: dict[str, list[bytes]] = {}
        for name, key, data in pending:
            if refs.month_of(name):
                output.setdefault(name, []).append(data)
            else:
                lines.setdefault(name, {}).setdefault(key, set()).add(data)
        with self.changing(lines):
            writer.append(self.repo, lines, output)

    def resolve(self, revision: str) -> str:
        """The commit that a name has throughout the batch."""
        known = self._batch.commits if self._batch else {}
        if revision not in known:
            known[revision] = self.repo.resolve(revision)
        return known[revision]

    # Reading

    def note(self, name: str, sha: str) -> Note:
        batch = self._batch
        if batch and (name, sha) in batch.notes:
            return batch.notes[name, sha]
        note = self.snapshot().note(name, sha)
        if note.damage:
            skipped = count(len(note.damage), "damaged line")
            self._warn(f"skipped {skipped} in the {name} of {sha[:7]} ({min(note.damage)})")
        if note.unreadable:
            self._warn(f"{sha[:7]}: {note.unreadable}")
        if batch:
            if len(batch.notes) >= _OPEN_NOTES:
                batch.notes.clear()
                batch.tallies.clear()
            note.records.extend(batch.added.get((name, sha), ()))
            batch.notes[name, sha] = note
        return note

    def pending_commits(self, name: str) -> set[str]:
        return {sha for ref, sha in self._batch.added if ref == name} if self._batch else set()

    def tally(self, name: str, sha: str, key: Callable[[Record], str]) -> Counter[str]:
        """Counts of a note's records, which the caller keeps up to date as it appends."""
        batch = self._open_batch()
        if (name, sha) not in batch.tallies:
            records = self.note(name, sha).records
            batch.tallies[name, sha] = Counter(map(key, records))
        return batch.tallies[name, sha]

    def load(self, stored: object) -> str | None:
        """The text that `keep` stood in for, unless it has expired."""
        if isinstance(stored, dict) and isinstance(oid := stored.get("blob"), str):
            pending = self._batch.pending if self._batch else ()
            data = next((each.data for each in pending if each.key == oid), None) or self.snapshot().output(
                oid
            )
            return None if data is None else data.decode(errors="replace")
        return stored if isinstance(stored, str) else None

    # Writing, always inside a batch

    def _open_batch(self) -> _Batch:
        assert self._batch, "a write needs a batch"
        return self._batch

    def append(self, name: str, sha: str, kind: str, fields: Fields, after: int = 0) -> Record:
        """Add a record whose id is after the commit's others, and after `after`."""
        batch, records = self._open_batch(), self.note(name, sha).records
        batch.sign = batch.sign or self.signer()
        clock = now()
        greatest = max(after, records[-1].id if records else 0)
        # Ids also name runs and deployments across commits, so one writer never repeats one.
        self._last_id = max(clock, self._last_id + 1)
        number = record.next_id(self._last_id, greatest, 1 + int.from_bytes(os.urandom(2)) % 1000)
        author = self.author or self.repo.identity
        data = {**fields, "v": record.VERSION, "type": kind, "id": number, "sha": sha}
        data |= {"at": times.stamp(clock), "by": {"name": author.name, "email": author.email}}
        if handlers := handlers_at_work():
            data["via"] = handlers
        line = record.encode(data)
        if signature := batch.sign(line):
            data["sig"] = signature
            line = record.encode(data)
        records.append(Record(number, line, kind, data))
        batch.added.setdefault((name, sha), []).append(records[-1])
        self.add_line(name, sha, line)
        return records[-1]

    def add_line(self, name: str, key: str, line: bytes) -> None:
        self._open_batch().pending.append(_Pending(name, key, line))

    def keep(self, text: str, *, inline: bool = False) -> str | Fields:
        """Put a text in this month's output ref, and return what stands for it in a record."""
        if not text or (inline and len(text) <= _INLINE):
            return text
        data = text.encode(errors="replace")
        if len(data) > MAX_BLOB:
            raise InvalidInput(f"the output is {len(data):,} bytes, past the limit of {MAX_BLOB >> 20} MiB")
        oid = object_id(self.repo, "blob", data)
        self.add_line(f"{refs.OUTPUT}/{times.stamp(now())[:7]}", oid, data)
        return {"blob": oid}


def _undo(batch: _Batch, mark: int) -> None:
    """Forget what a failed operation appended, in case the caller goes on with the batch."""
    while len(batch.pending) > mark:
        name, key, _ = batch.pending.pop()
        if batch.added.get((name, key)):
            batch.added[name, key].pop()
            batch.notes.pop((name, key), None)
            batch.tallies.pop((name, key), None)
