import pytest

from tests.support import NOTES, Clone, clock_shifted

YEAR = 365 * 86_400


def test_a_bundle_carries_code_and_records_and_twice_is_harmless(repo, tmp_path):
    repo.gs("check", "create", "tests", "--conclusion", "success", "--text", "long " * 200)
    repo.gs("bundle", "../all.bundle", "main")
    Clone(tmp_path).git("clone", "-q", "all.bundle", "inside")
    inside = Clone(tmp_path / "inside")
    assert "received records of 1 commit" in inside.gs("sync", "../all.bundle").out
    assert inside.tracker.checks.output("tests").text == "long " * 200
    before = inside.refs()
    assert "up to date" in inside.gs("sync", "../all.bundle").out
    assert inside.refs() == before
    # The clone's origin is the bundle, which can only be read.
    assert "up to date" in inside.gs("sync").out


def test_a_later_bundle_holds_only_what_is_new(repo, tmp_path):
    inside = repo.clone("inside")
    repo.gs("check", "create", "old")
    repo.gs("status", "create", "success", "-c", "first")
    repo.gs("bundle", "../1.bundle")
    assert "nothing new" in repo.gs("bundle", "../2.bundle", "--since", "../1.bundle").out
    repo.gs("status", "create", "success", "-c", "second")
    repo.gs("bundle", "../2.bundle", "--since", "../1.bundle")
    assert "checks" not in repo.git("bundle", "list-heads", "../2.bundle")
    assert "sync the earlier bundle first" in inside.gs("sync", "../2.bundle", code=3).err
    inside.gs("sync", "../1.bundle")
    inside.gs("sync", "../2.bundle")
    assert inside.contexts() == ["first", "second"]


@pytest.mark.parametrize(("length", "code"), [(0, 2), (30, 2), (-200, 3), (-1, 3)])
def test_a_truncated_bundle_changes_nothing(repo, tmp_path, length, code):
    inside = repo.clone("inside")
    repo.gs("status", "create", "success")
    repo.gs("bundle", "../whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:length])
    before = inside.refs()
    assert "cut short" in inside.gs("sync", "../cut", code=code).err
    assert inside.refs() == before
    inside.fsck()


def test_prune_drops_old_output_for_good_and_keeps_verdicts(repo, origin):
    repo.configure('keep_output = "2 months"\n[checks.tests]\nrun = "echo hello"\n')
    repo.push()
    origin.gs("init", "--server")
    other = origin.clone("other")
    with clock_shifted(-YEAR // 2):
        repo.gs("run")
        repo.gs("sync")
        other.gs("sync")
    repo.gs("check", "create", "recent", "--conclusion", "success", "--text", "new " * 200)
    assert repo.gs("check", "logs", "tests").out == "hello\n"

    assert "here" in repo.gs("prune").out
    repo.gs("sync")
    assert "the log of tests has expired" in repo.gs("check", "logs", "tests").err
    assert origin.refs(NOTES).count("output/") == 2

    assert "on origin" in repo.gs("prune", "--remote", "origin").out
    other.gs("sync")
    assert origin.refs(NOTES).count("output/") == 1
    assert origin.tracker.checks.output("recent").text == "new " * 200
    repo.gs("gate")


def test_a_branch_is_not_taken_for_the_file_to_write(repo):
    repo.gs("status", "create", "success")
    assert "the file to write comes first" in repo.gs("bundle", "main", code=2).err
    assert not (repo.path / "main").exists()
    repo.gs("bundle", "./main")


def test_a_bundle_replaces_neither_another_kind_of_file_nor_its_own_base(repo):
    repo.gs("status", "create", "success")
    assert "would be overwritten" in repo.gs("bundle", "ok", code=2).err
    assert (repo.path / "ok").read_text() == "ok\n"
    for _ in range(2):
        repo.gs("bundle", "../base")
    assert "cannot replace it" in repo.gs("bundle", "../base", "--since", "../base", code=2).err
