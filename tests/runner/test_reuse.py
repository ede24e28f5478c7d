import pytest

CHECK = "[checks.tests]\nrun = 'echo ran >>$TRAIL; test ! -e $TRAIL.fail'\npaths = ['src', ':!*.md']\n"


@pytest.fixture
def passed(repo, trail):
    repo.commit("Add", {".gitstatus.toml": CHECK, "src/a": "a"})
    repo.gs("run")
    assert trail() == ["ran"]
    return repo


def test_rewording_the_oldest_of_20_green_commits_executes_nothing(repo, trail):
    base = repo.configure("[checks.tests]\nrun = 'echo ran >>$TRAIL'\n")
    for number in range(20):
        repo.commit(f"Number {number}", {"ok": str(number)})
    repo.gs("run", f"{base}..", "-j2")
    assert len(trail()) == 20
    old = repo.sha()
    editors = {"GIT_SEQUENCE_EDITOR": "sed -i.bak 1s/pick/reword/", "GIT_EDITOR": "echo Reworded >"}
    repo.git("rebase", "-i", base, env=editors)
    assert repo.sha() != old
    assert "20 of 20 commits passed" in repo.gs("run", f"{base}..").out
    assert trail() == []
    assert repo.tracker.checks.get("tests").title == f"reused the pass on {old[:7]}"
    assert repo.gs("log", f"{base}..").out.count("✓") == 20


@pytest.mark.parametrize(
    ("change", "reruns"),
    [
        (lambda repo: repo.write("src/a", "b"), True),
        (lambda repo: (repo.path / "src/a").chmod(0o755), True),
        (lambda repo: (repo.path / "src/a").rename(repo.path / "src/b"), True),
        (lambda repo: repo.write(".gitstatus.toml", CHECK.replace("echo", "echo ")), True),
        (lambda repo: repo.write(".gitstatus.toml", CHECK + "# a comment\n"), False),
        (lambda repo: repo.write("docs/page", ""), False),
        (lambda repo: repo.write("src/notes.md", ""), False),
    ],
    ids=["content", "mode", "name", "command", "comment", "docs", "excluded"],
)
def test_a_check_reruns_when_its_inputs_or_definition_change(passed, trail, change, reruns):
    change(passed)
    passed.commit()
    passed.gs("run")
    assert len(trail()) == reruns


@pytest.mark.parametrize("typo", ["scr", "sr", "scr/**"])
def test_a_mistyped_path_does_not_reuse_for_ever(repo, trail, typo):
    repo.commit("Add", {".gitstatus.toml": CHECK.replace("'src'", f"'ok', '{typo}'"), "src/a": "a"})
    assert f"'{typo}' matches no file" in repo.gs("run").err
    repo.commit("Edit", {"src/a": "b"})
    repo.gs("run")
    assert len(trail()) == 2


def test_any_clone_that_has_the_record_reuses_it(passed, trail):
    other = passed.clone("other")
    other.gs("init")
    other.commit("Docs", {"docs": ""})
    other.gs("run")
    assert trail() == []


def test_a_second_run_writes_nothing_and_force_or_a_rerequest_reruns(passed, trail):
    before = passed.refs()
    assert "passed earlier" in passed.gs("run").out
    assert passed.refs() == before
    passed.gs("run", "--force")
    passed.gs("check", "rerequest", "tests")
    passed.gs("run")
    assert len(trail()) == 2


def test_a_later_failure_on_the_same_inputs_ends_reuse_and_shows_as_flaky(passed, trail, tmp_path):
    passed.commit()
    (tmp_path / "trail.fail").touch()
    assert "flaky" in passed.gs("run", "--force", code=1).out
    passed.commit()
    passed.gs("run", code=1)
    assert len(trail()) == 2
    for command in ("show", "check list", "check view tests"):
        assert "flaky" in passed.gs(*command.split(), "HEAD~2").out


def test_twins_in_one_range_run_once(repo, trail):
    repo.commit("Add", {".gitstatus.toml": CHECK, "src/a": "a"})
    repo.commit("Docs", {"docs": ""})
    repo.gs("run", "HEAD~2..", "-j2")
    assert trail() == ["ran"]


@pytest.mark.parametrize("where", [[], ["--isolated"], ["--isolated", "-j3"]])
def test_a_check_never_runs_on_what_a_reused_need_built_for_another_commit(repo, where):
    checks = "[checks.build]\nrun = 'cp ok out'\npaths = ['ok']\n"
    checks += "".join(f"[checks.{name}]\nrun = 'grep good out'\nneeds = ['build']\n" for name in "ab")
    repo.commit("Bad", {".gitstatus.toml": checks, ".gitignore": "out", "ok": "bad"})
    repo.gs("run", *where, code=1)
    repo.commit("Good", {"ok": "good"})
    repo.gs("run", *where)
    repo.commit("Bad again", {"ok": "bad", "other": ""})
    assert "reused the pass" in repo.gs("run", *where, code=1).out


@pytest.mark.parametrize("change", [["rerequest"], ["update", "--conclusion", "success"]])
def test_a_failure_ends_reuse_whatever_becomes_of_its_run(passed, tmp_path, change):
    (tmp_path / "trail.fail").touch()
    passed.gs("run", "--force", code=1)
    passed.gs("check", *change, "tests")
    passed.commit()
    passed.gs("run", code=1)
