"""Which refs hold records, and every copy of each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gitstatus.git.repository import Repository
from gitstatus.model import check, deployment, status
from gitstatus.model.record import Shape

NOTES = "refs/notes/gitstatus/"
OWN = "refs/gitstatus/"
COPIES = OWN + "remotes/"
# Our last tip, out of reach of a user's `+refs/notes/*:refs/notes/*`.
KEPT = OWN + "kept/"

STATUSES, CHECKS, DEPLOYMENTS, INPUTS, OUTPUT = "statuses", "checks", "deployments", "inputs", "output"
SHAPES: dict[str, Mapping[str, Shape]] = {
    STATUSES: status.SHAPES,
    CHECKS: check.SHAPES,
    DEPLOYMENTS: deployment.SHAPES,
}

Tips = dict[str, list[str]]
"""For each name, the distinct commits whose union it is."""


class Copy(NamedTuple):
    ref: str
    oid: str
    name: str
    """The part after `refs/notes/gitstatus/`."""
    remote: str | None


def copies(repo: Repository) -> list[Copy]:
    """Every copy of every records ref, the local ones first."""
    local, fetched = [], []
    for ref, oid in reversed(repo.refs(NOTES, KEPT, COPIES).items()):
        if not ref.startswith(COPIES):
            local.append(Copy(ref, oid, ref.removeprefix(NOTES).removeprefix(KEPT), None))
            continue
        rest = ref.removeprefix(COPIES)
        # A remote's name may hold slashes. Refs of later versions are carried along too.
        known = re.fullmatch(r"(.+)/(statuses|checks|deployments|inputs|output/\d{4}-\d\d)", rest)
        remote, name = known.groups() if known else rest.partition("/")[::2]
        if name:
            fetched.append(Copy(ref, oid, name, remote))
    return local + fetched


def tips(found: Iterable[Copy]) -> Tips:
    result: Tips = {}
    for copy in found:
        if copy.oid not in result.setdefault(copy.name, []):
            result[copy.name].append(copy.oid)
    return result


def refspec(remote: str) -> str:
    """Only the glob will do: an exact refspec for a ref that the remote lacks breaks every fetch."""
    return f"+{NOTES}*:{COPIES}{remote}/*"


def month_of(name: str) -> str | None:
    """The YYYY-MM of an output ref."""
    match = re.fullmatch(OUTPUT + r"/(\d{4}-\d\d)", name)
    return match[1] if match else None


def is_before(name: str, month: str) -> bool:
    """Whether this is an output ref of an earlier month."""
    return (month_of(name) or month) < month
