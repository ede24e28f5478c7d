import itertools
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import NOTES, Clone, clock_shifted

STATUSES = NOTES + "statuses"
DAY = 86_400
PUBLISHER = """
import sys
from gitstatus import Tracker
tracker = Tracker.open(".")
for number in range(5):
    tracker.statuses.create("success", context=f"{sys.argv[1]}/{number}")
    tracker.sync()
"""
writes = st.tuples(
    st.integers(0, 2),
    st.sampled_from(["success", "failure", "pending"]),
    st.sampled_from(["a", "A", "b"]),
    st.booleans(),
)
_examples = itertools.count()


@settings(max_examples=8)
@given(steps=st.lists(writes | st.integers(0, 2), min_size=3, max_size=10), order=st.permutations(range(3)))
def test_three_clones_converge_whatever_the_order_and_the_clocks(repo, steps, order):
    number = next(_examples)
    origin = repo.clone(f"origin{number}.git", "--bare")
    clones = [origin.clone(f"clone{number}-{each}") for each in range(3)]
    trackers, written = [clone.tracker for clone in clones], set()
    for step in steps:
        if isinstance(step, int):
            trackers[step].sync()
            continue
        who, state, name, as_check = step
        with clock_shifted(-DAY if who == 0 else 0):
            if as_check:
                written.add(
                    trackers[who].checks.create(name, conclusion=None if state == "pending" else state).id
                )
            else:
                written.add(trackers[who].statuses.create(state, context=name).id)
    for who in (*order, *order):
        trackers[who].sync()
    views = [
        (each.statuses.list(), each.checks.list(latest=False), each.gate())
        for each in (*trackers, origin.tracker)
    ]
    assert views[0] == views[1] == views[2] == views[3]
    assert {each.id for each in views[0][0] + views[0][1]} == written


def test_a_failure_written_after_a_pass_wins_though_its_clock_is_a_day_behind(repo, origin):
    slow = origin.clone("slow")
    repo.gs("status", "create", "success")
    repo.gs("sync")
    slow.gs("sync")
    with clock_shifted(-DAY):
        slow.gs("status", "create", "failure")
    slow.gs("sync")
    repo.gs("sync")
    assert repo.tracker.gate().state == "failure"


def test_six_clones_publishing_at_once_lose_nothing(origin):
    clones = [origin.clone(f"clone{each}") for each in range(6)]
    publishers = [
        subprocess.Popen([sys.executable, "-c", PUBLISHER, each.path.name], cwd=each.path) for each in clones
    ]
    assert [each.wait() for each in publishers] == [0] * 6
    assert len(set(origin.contexts())) == 30
    origin.fsck()


def test_sync_says_what_moved_and_then_has_nothing_to_do(repo, origin):
    repo.gs("status", "create", "success", "-c", "here")
    origin.gs("status", "create", "success", "-c", "there")
    assert repo.gs("sync").out == "origin: received records of 1 commit, sent records of 1 commit\n"
    before = repo.refs(), origin.refs()
    assert repo.gs("sync").out == "origin: up to date\n"
    assert (repo.refs(), origin.refs()) == before


def test_a_plain_fetch_works_before_the_remote_has_records_and_brings_them_after(gated, origin):
    gated.git("fetch")
    assert "push" not in gated.git("config", "--get-regexp", "^remote").replace("pre-push", "").replace(
        str(origin.path), ""
    )
    origin.gs("status", "create", "failure", "main")
    gated.git("fetch")
    assert gated.contexts("origin/main") == ["default"]
    assert gated.refs(NOTES) == ""


@pytest.mark.parametrize("remote_has_records", [True, False])
def test_the_users_own_notes_refspec_loses_nothing(repo, origin, remote_has_records):
    repo.git("config", "--add", "remote.origin.fetch", "+refs/notes/*:refs/notes/*")
    if remote_has_records:
        origin.gs("status", "create", "success", "-c", "theirs")
    repo.gs("status", "create", "failure", "-c", "ours")
    repo.git("fetch", "--prune")
    repo.git("gc", "-q", "--prune=now")
    assert "ours" in repo.contexts()
    repo.gs("sync")
    assert "ours" in origin.contexts()
    assert not (repo.git_dir / "FETCH_HEAD").read_text().count("remotes")


def test_a_mirror_clone_loses_nothing(origin):
    origin.gs("status", "create", "success", "-c", "theirs")
    mirror = origin.clone("mirror.git", "--mirror")
    mirror.gs("status", "create", "failure", "-c", "ours")
    mirror.git("remote", "update", "--prune")
    assert mirror.contexts() == ["ours", "theirs"]
    mirror.gs("sync")
    assert origin.contexts() == ["ours", "theirs"]


@pytest.mark.parametrize("how", ["a fast-forward", "a deletion"])
def test_a_record_that_the_remote_dropped_comes_back(repo, origin, how):
    repo.gs("status", "create", "failure")
    repo.gs("sync")
    if how == "a deletion":
        origin.git("update-ref", "-d", STATUSES)
    else:
        origin.git("notes", f"--ref={STATUSES}", "remove", "main")
    assert origin.contexts() == []
    repo.gs("sync")
    assert origin.contexts() == ["default"]


def test_shallow_notes_sync_to_a_remote_that_lacks_their_history(repo, origin, tmp_path):
    for name in "abc":
        origin.gs("status", "create", "success", "-c", name)
    shallow = origin.clone("shallow")
    shallow.git("fetch", "--depth=1", "origin", f"+{NOTES}*:refs/gitstatus/remotes/origin/*")
    shallow.gs("status", "create", "success", "-c", "d")
    origin.gs("status", "create", "success", "-c", "e")
    shallow.gs("sync")
    assert origin.contexts() == list("abcde")
    empty = Clone.create(tmp_path / "empty.git", "--bare")
    repo.push(empty.path, "main")
    shallow.gs("sync", empty.path)
    assert empty.contexts() == list("abcde")


def test_never_synced_is_told_from_no_status(repo, origin):
    assert "never synced" in repo.gs("show").err
    repo.gs("sync")
    assert "never synced" not in repo.gs("show").err


def test_a_remote_with_a_slash_in_its_name(repo, origin):
    repo.git("remote", "rename", "origin", "team/a")
    origin.gs("status", "create", "success")
    repo.gs("sync")
    assert repo.contexts() == ["default"]
    assert "refs/gitstatus/remotes/team/a/statuses" in repo.refs()


def test_a_ref_of_a_later_version_is_carried_along(repo, origin):
    repo.note("reviews", "{}")
    repo.gs("sync")
    assert origin.lines("reviews") == ["{}"]


def test_transport_is_the_git_programs_with_the_users_ssh(repo, origin, tmp_path):
    repo.git("config", "core.sshCommand", f'touch {tmp_path}/used; f() {{ shift; sh -c "$*"; }}; f')
    repo.git("config", "ssh.variant", "simple")
    repo.gs("status", "create", "success")
    repo.gs("sync", f"alias:{origin.path}")
    assert (tmp_path / "used").exists()
    assert origin.contexts() == ["default"]


def test_a_remote_that_always_refuses_is_quoted(repo, origin):
    origin.write("hooks/pre-receive", "#!/bin/sh\necho closed for lunch\nexit 1\n", 0o755)
    repo.gs("status", "create", "success")
    assert "closed for lunch" in repo.gs("sync", code=1).err


def test_an_unreachable_remote_changes_nothing(repo, tmp_path):
    repo.gs("status", "create", "success")
    before = repo.refs()
    ran = repo.gs("sync", tmp_path / "nowhere", code=3)
    assert ran.err.startswith("error: cannot fetch from") and "\nhint: git ls-remote" in ran.err
    assert repo.refs() == before


def test_a_remote_that_pushes_to_another_repository(repo, origin):
    fork = origin.clone("fork.git", "--bare")
    repo.git("remote", "set-url", "--push", "origin", fork.path)
    for clone in (repo, origin, fork):
        clone.gs("status", "create", "success", "-c", clone.path.stem)
    repo.gs("sync")
    assert (fork.contexts(), origin.contexts()) == (["fork", "origin", "work"], ["origin"])


def test_a_sync_that_only_sends_stores_nothing_again(repo, origin):
    repo.grow(40)
    tracker = repo.tracker
    for context in ("first", "second"):
        with tracker.batch():
            for back in range(40):
                tracker.statuses.create("success", f"main~{back}", context=context)
        before = repo.git("count-objects", "-v")
        assert tracker.sync().sent == 40
        assert repo.git("count-objects", "-v") == before
