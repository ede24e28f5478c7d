"""What sshd lets a deploy key do: its line in authorized_keys, and the command that the line forces."""

from __future__ import annotations

import os
import shlex
import sys

from gitstatus.access import scopes
from gitstatus.access.keys import DeployKey
from gitstatus.errors import InvalidInput, Refused
from gitstatus.git.repository import Repository


def authorized_line(repo: Repository, key: DeployKey) -> str:
    """The title stays out of the line, so that it cannot add a line or an option."""
    command = shlex.join(
        [sys.executable, "-P", "-m", "gitstatus", "hook", "ssh", repo.common_dir, str(key.id)]
    )
    if "\\" in command or not command.isprintable():
        raise InvalidInput("sshd cannot quote a path that has a backslash or a control character in it")
    quoted = command.replace('"', '\\"')
    return f'restrict,command="{quoted}" {key.key} gitstatus-key-{key.id}'


def permitted_command(repo: Repository, key: DeployKey, requested: str) -> list[str]:
    """The git command to run for a client's request. Nothing of the request's own text is in it."""
    try:
        words = shlex.split(
            requested.replace("git ", "git-", 1) if requested.startswith("git ") else requested
        )
    except ValueError:
        words = []
    if len(words) != 2 or words[0] not in ("git-upload-pack", "git-receive-pack"):
        raise Refused("a deploy key can only fetch and push")
    path = os.path.expanduser(words[1]).rstrip("/")
    if repo.common_dir not in (os.path.realpath(path + suffix) for suffix in ("", ".git", "/.git")):
        raise Refused("this deploy key belongs to another repository")
    if words[0] == "git-upload-pack":
        return ["git", "upload-pack", "--strict", repo.common_dir]
    if key.read_only:
        raise Refused("this deploy key is read-only", "add it again with --scope")
    # Git itself refuses to update a hidden ref, so the scope holds with or without our hooks.
    hidden = (
        []
        if scopes.REPO in key.scopes
        else ["refs", *(f"!{ref}" for ref in scopes.writable_refs(key.scopes))]
    )
    options = [word for pattern in hidden for word in ("-c", f"receive.hideRefs={pattern}")]
    return ["git", *options, "receive-pack", repo.common_dir]
