"""Look-ups across commits: by id, by environment, and of long logs. Deleting the index loses nothing."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from typing import Any, TypeVar

from gitstatus.errors import Unavailable
from gitstatus.model import check, deployment
from gitstatus.model.record import Note
from gitstatus.store import refs
from gitstatus.store.snapshot import Snapshot, now
from gitstatus.store.store import Store

T = TypeVar("T")

FILE = "index-1.sqlite"
_SCHEMA = """
create table if not exists tips (name text primary key, tips text);
create table if not exists memo (sha text primary key, version text, value text) without rowid;
create table if not exists checks (sha text, id integer, suite integer, rerequested integer);
create index if not exists checks_sha on checks (sha);
create index if not exists checks_id on checks (id);
create index if not exists checks_suite on checks (suite);
create index if not exists checks_rerequested on checks (rerequested);
create table if not exists deployments (
    sha text, id integer, environment text, active integer, transient integer, last integer
);
create index if not exists deployments_sha on deployments (sha);
create index if not exists deployments_id on deployments (id);
create index if not exists deployments_newest on deployments (environment, id);
create index if not exists deployments_last on deployments (environment, last);
create index if not exists deployments_active on deployments (environment, last) where active;
"""


def _check_rows(sha: str, note: Note) -> Iterator[tuple[object, ...]]:
    runs = check.fold(note.records, now())
    newest = {run.id for run in check.latest(runs)}
    for run in runs:
        yield sha, run.id, check.stable_id(sha, run.app), run.awaits_rerun and run.id in newest


def _deployment_rows(sha: str, note: Note) -> Iterator[tuple[object, ...]]:
    for each in deployment.fold(note.records):
        yield sha, each.id, each.environment.casefold(), each.active, each.transient, each.last.id


_ROWS: dict[str, Callable[[str, Note], Iterator[tuple[object, ...]]]] = {
    refs.CHECKS: _check_rows,
    refs.DEPLOYMENTS: _deployment_rows,
}


def query(store: Store, table: str, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
    """The first column of a query, on a table that is first brought up to date."""
    snapshot = store.snapshot()

    def ask(database: sqlite3.Connection) -> list[Any]:
        if _indexed_tips(database, table) != snapshot.tips[table]:
            database.execute("rollback")
            database.execute("begin immediate")
            _update(store, database, snapshot, table)
        return [row[0] for row in database.execute(sql, parameters)]

    return _transact(store, ask) if snapshot.tips.get(table) else []


def recall(store: Store, versions: Mapping[str, str]) -> dict[str, str]:
    """What was remembered of each commit, if it was of this very version."""
    sql = f"select sha, version, value from memo where sha in ({','.join('?' * len(versions))})"
    rows = _transact(store, lambda database: database.execute(sql, list(versions)).fetchall())
    return {sha: value for sha, version, value in rows if versions[sha] == version}


def remember(store: Store, rows: Sequence[tuple[str, str, str]]) -> None:
    """Each row is a commit, a version and a value."""
    if rows:
        _transact(store, lambda database: database.executemany("replace into memo values (?, ?, ?)", rows))


def _transact(store: Store, work: Callable[[sqlite3.Connection], T]) -> T:
    def attempt(path: str) -> T:
        with closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as database:
            database.executescript(_SCHEMA + "begin;")
            result = work(database)
            database.execute("commit")
            return result

    for _ in range(2):
        try:
            return attempt(_create(store))
        except (sqlite3.OperationalError, Unavailable, OSError):
            # A read-only repository, or a full disk.
            break
        except sqlite3.DatabaseError:
            with suppress(Unavailable):
                discard(store)
    return attempt(":memory:")


def _create(store: Store) -> str:
    path = store.home.prepare(FILE)
    if not os.path.exists(path):
        open(path, "ab").close()
        store.home.share(path)
    return path


def _indexed_tips(database: sqlite3.Connection, table: str) -> list[str]:
    row = database.execute("select tips from tips where name = ?", [table]).fetchone()
    return list(json.loads(row[0])) if row else []


def _update(store: Store, database: sqlite3.Connection, snapshot: Snapshot, table: str) -> None:
    earlier = store.snapshot({table: _indexed_tips(database, table)})
    try:
        changed = snapshot.changed_since(earlier, table) | earlier.changed_since(snapshot, table)
    except Unavailable:
        # `gc` has taken the tips that were indexed.
        database.execute(f"delete from {table}")
        changed = set(snapshot.keys(table))
    for sha in sorted(changed):
        database.execute(f"delete from {table} where sha = ?", [sha])
        for row in _ROWS[table](sha, snapshot.note(table, sha)):
            database.execute(f"insert into {table} values ({','.join('?' * len(row))})", row)
    database.execute("replace into tips values (?, ?)", [table, json.dumps(snapshot.tips[table])])


def is_sound(store: Store) -> bool:
    path = store.home.path(FILE)
    if not os.path.exists(path):
        return True
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            return bool(database.execute("pragma integrity_check").fetchone()[0] == "ok")
    except sqlite3.DatabaseError:
        return False


def discard(store: Store) -> None:
    store.home.remove(FILE)
    store.home.remove(FILE + "-journal")
