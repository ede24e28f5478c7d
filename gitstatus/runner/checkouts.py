"""Isolated checkouts: linked worktrees that are reused, so that ignored build caches survive."""

from __future__ import annotations

import itertools
import os
import shutil
import time
from contextlib import ExitStack, suppress

from gitstatus.errors import Unavailable, os_errors
from gitstatus.git import process, worktree
from gitstatus.git.repository import Repository
from gitstatus.runner import picture
from gitstatus.store.home import Home, lock_if_free

_OFF = ("core.sparseCheckout", "submodule.recurse", "core.logAllRefUpdates")
_PLAIN = (*process.NO_HOOKS, *(word for key in _OFF for word in ("-c", f"{key}=false")))
_PREFIX = "gitstatus-"


class Checkout:
    """The first checkout that no other run holds."""

    def __init__(self, repo: Repository) -> None:
        self._repo = repo
        self._state: worktree.State | None = None
        self._env = process.clean_environment()
        self._picture: picture.Picture | None = None
        self._records: list[str] = []
        self.passed: set[str] = set()
        self._held = ExitStack()
        top = Home(repo).checkouts()
        for number in itertools.count():
            self.directory = os.path.join(top, f"{_PREFIX}{number}")
            with os_errors(), suppress(BlockingIOError):
                # Commands inherit the lock, so those that outlive a killed runner still hold it.
                self.descriptors = [self._held.enter_context(lock_if_free(self.directory + ".lock"))]
                break

    @property
    def head(self) -> str | None:
        return self._state.head if self._state else None

    def release(self) -> None:
        self._held.close()

    def state(self, sha: str) -> worktree.State:
        """What it holds after a command that was given the commit `sha`."""
        if not os.path.isfile(os.path.join(self.directory, ".git")):
            raise Unavailable("the command removed the checkout's .git")
        if self._picture and not self._picture.still_holds():
            self._picture = None
        self._state = worktree.State(sha, [], [], []) if self._picture else worktree.state(self.directory)
        return self._state

    def switch(self, sha: str) -> None:
        """Make the checkout hold exactly this commit, and whatever it ignores."""
        known, self._state = self._state, None
        if known and known.head == sha and not known.changed:
            return
        self._picture = None
        try:
            if known is None and not self._is_ours():
                self._create(sha)
            self._fill(sha, known)
        except Unavailable:
            # A killed run may have left it locked or half made, and it is only a cache.
            self._create(sha)
            self._fill(sha, None)

    def _fill(self, sha: str, known: worktree.State | None) -> None:
        self.passed.clear()
        leftovers = known is None or not known.is_spotless or _has_submodules(self.directory)
        if leftovers:
            self._outwait_caches()
        process.output(
            [*_PLAIN, "checkout", "--quiet", "--force", "--detach", sha], self.directory, self._env
        )
        if leftovers:
            process.output(["clean", "-ffdq"], self.directory)
        _submodules(self.directory, os.path.join(self._repo.common_dir, "modules"))
        link = os.path.join(self.directory, ".git")
        os.utime(link)
        if not leftovers and not _has_submodules(self.directory):
            self._picture = picture.take([self.directory, *self._records], os.stat(link).st_ctime_ns)

    def _outwait_caches(self) -> None:
        """Some caches, Python's among them, take two files of one size and one whole second for the same."""
        with suppress(FileNotFoundError):
            filled = os.stat(os.path.join(self.directory, ".git")).st_mtime
            if len(os.listdir(self.directory)) > 1:
                time.sleep(min(max(int(filled) + 1.02 - time.time(), 0), 1.02))

    def _is_ours(self) -> bool:
        # Without its own .git, git would act on whichever repository lies above.
        self._records = _records(self._repo, self.directory)
        return os.path.isfile(os.path.join(self.directory, ".git")) and bool(self._records)

    def _create(self, sha: str) -> None:
        # `worktree add` trips over another that is half made.
        with Home(self._repo).lock("checkouts"):
            _remove(self._repo, self.directory)
            add = ["worktree", "add", "--quiet", "--force", "--detach", "--no-checkout", self.directory, sha]
            process.output([*_PLAIN, "--git-dir", self._repo.common_dir, *add], self._repo.common_dir)
            self._records = _records(self._repo, self.directory)


def _records(repo: Repository, directory: str) -> list[str]:
    """The folders in which git keeps its side of a checkout."""
    top, found = os.path.join(repo.common_dir, "worktrees"), []
    for name in os.listdir(top) if os.path.isdir(top) else ():
        with suppress(OSError), open(os.path.join(top, name, "gitdir"), "rb") as file:
            target = os.path.join(top, name, os.fsdecode(file.read().strip()))
            if os.path.normpath(target) == os.path.join(directory, ".git"):
                found.append(os.path.join(top, name))
    return found


def _remove(repo: Repository, directory: str) -> None:
    for path in (*_records(repo, directory), directory):
        shutil.rmtree(path, ignore_errors=True)


def remove_idle(repo: Repository) -> int:
    """Delete the checkouts that no run holds, and say how many."""
    top, removed = Home(repo).checkouts(), 0
    for name in os.listdir(top):
        directory = os.path.join(top, name)
        if name.startswith(_PREFIX) and os.path.isdir(directory):
            with suppress(BlockingIOError), lock_if_free(directory + ".lock"):
                _remove(repo, directory)
                removed += 1
    return removed


def _has_submodules(directory: str) -> bool:
    return os.path.isfile(os.path.join(directory, ".gitmodules"))


def _submodules(directory: str, modules: str) -> None:
    """Check out submodules from the user's own copies where possible, which needs no network."""
    if not _has_submodules(directory):
        return
    staged = process.output(["ls-files", "--stage", "-z"], directory).split("\0")
    links = {line.partition("\t")[2] for line in staged if line.startswith("160000")}
    for entry in process.output(["config", "--file", ".gitmodules", "--list", "-z"], directory).split("\0"):
        key, _, path = entry.partition("\n")
        if not key.endswith(".path") or path not in links:
            continue
        name = key.removeprefix("submodule.").removesuffix(".path")
        own_copy = os.path.join(modules, name)
        update = [*process.NO_HOOKS, "submodule", "--quiet", "update", "--force", "--checkout"]
        settings = [
            "protocol.file.allow=always",
            f"submodule.{name}.active=true",
            f"submodule.{name}.url={own_copy}",
        ]
        offline = [*(word for setting in settings for word in ("-c", setting)), *update, "--", path]
        if not os.path.isdir(own_copy) or process.run(offline, directory, process.clean_environment()).code:
            process.output(["submodule", "--quiet", "sync", "--", path], directory)
            process.output([*update, "--init", "--", path], directory)
        process.output(["clean", "-ffdq"], os.path.join(directory, path))
        _submodules(os.path.join(directory, path), os.path.join(own_copy, "modules"))
