import tomllib

import pytest

from tests.support import Clone


def written(clone):
    return tomllib.loads((clone.path / ".gitstatus.toml").read_text())


@pytest.mark.parametrize(
    ("files", "command"),
    [
        ({"tests/test_a.py": ""}, "pytest"),
        ({"package.json": '{"scripts": {"test": "jest"}}'}, "npm test"),
        ({"Cargo.toml": ""}, "cargo test"),
        ({"go.mod": ""}, "go test ./..."),
        ({"Makefile": "test:\n\ttrue\n", "go.mod": ""}, "make test"),
    ],
)
def test_init_proposes_a_check_from_what_it_finds(repo, files, command):
    repo.commit("Add", files)
    repo.gs("init")
    assert written(repo)["checks"]["tests"]["run"].startswith(command)


def test_init_gates_the_default_branch_not_the_current_one(repo):
    repo.git("branch", "-m", "master")
    repo.git("switch", "-qc", "topic")
    assert "next: gitstatus init --check" in repo.gs("init").out
    assert written(repo) == {"gate": [{"refs": ["master"]}]}


def test_init_works_before_the_first_commit(tmp_path):
    clone = Clone.create(tmp_path / "new", "-b", "trunk")
    clone.gs("init", "--check", "tests=true")
    assert written(clone)["gate"] == [{"refs": ["trunk"]}]


def test_init_twice_changes_nothing(gated):
    files = (".gitstatus.toml", ".git/config", ".git/hooks/pre-push")
    before = [(gated.path / name).read_bytes() for name in files]
    gated.gs("init")
    assert [(gated.path / name).read_bytes() for name in files] == before
    assert not (gated.git_dir / "hooks/pre-push.chained").exists()


def test_adding_a_check_keeps_the_users_comments(repo):
    repo.write(".gitstatus.toml", '# mine\n[checks.a]\nrun = "one" # why\n')
    repo.gs("init", "--check", 'b=echo "x=y"')
    assert (repo.path / ".gitstatus.toml").read_text().startswith('# mine\n[checks.a]\nrun = "one" # why\n')
    assert written(repo)["checks"]["b"] == {"run": 'echo "x=y"'}


def test_an_unreachable_remote_only_warns(repo, tmp_path):
    repo.git("remote", "add", "origin", tmp_path / "nowhere")
    assert "warning: cannot fetch" in repo.gs("init").err


def test_a_hook_that_was_there_gets_the_same_arguments_and_input_and_uninstall_restores_it(
    repo, origin, tmp_path
):
    theirs = (
        f'#!/bin/sh\n{{ echo "$(basename "$0") $*"; cat; }} >{tmp_path}/seen\ntest ! -e {tmp_path}/veto\n'
    )
    hook, config = repo.write(".git/hooks/pre-push", theirs, 0o755), (repo.git_dir / "config").read_text()
    old, new = repo.sha(), repo.commit()
    repo.gs("init", "--check", "tests=true")
    repo.gs("run", "--isolated")
    (tmp_path / "veto").touch()
    repo.push(code=1)
    (tmp_path / "veto").unlink()
    repo.push()
    assert (
        tmp_path / "seen"
    ).read_text() == f"pre-push origin {origin.path}\nrefs/heads/main {new} refs/heads/main {old}\n"

    repo.gs("uninstall")
    assert (hook.read_text(), (repo.git_dir / "config").read_text()) == (theirs, config)
    assert len(repo.git("worktree", "list").split("\n")) == 1
    repo.gs("gate")


def test_a_hooks_folder_that_all_repositories_share(repo, origin, tmp_path):
    repo.git("config", "--global", "core.hooksPath", tmp_path / "hooks")
    second, untouched = origin.clone("second"), origin.clone("untouched")
    for clone in (repo, second):
        clone.gs("init")
        clone.commit()
    untouched.commit()
    assert "gitstatus:" not in untouched.push("--dry-run", "origin", "main").err
    repo.gs("uninstall")
    repo.push("--dry-run", "origin", "main")
    second.push(code=1)
    second.gs("uninstall")
    assert list((tmp_path / "hooks").iterdir()) == []


def test_a_tracked_hooks_folder_gets_no_absolute_path(repo, origin):
    repo.git("config", "core.hooksPath", ".githooks")
    repo.gs("init")
    repo.commit()
    repo.push(code=1)
    assert "python" in repo.git("show", "HEAD:.githooks/pre-push")
    assert repo.git("config", "gitstatus.pre-push") not in repo.git("show", "HEAD")


def test_init_is_told_the_right_kind_of_repository(repo, origin):
    assert "hint: gitstatus init --server" in origin.gs("init", code=2).err
    assert "bare repository" in repo.gs("init", "--server", code=2).err
