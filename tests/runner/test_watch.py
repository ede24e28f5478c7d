from tests.support import GATED_MAIN, eventually

CHECK = (
    "[checks.tests]\nrun = 'echo $GITSTATUS_SHA >>$TRAIL; [ ! -e slow ] || sleep 100; cat ok'\n" + GATED_MAIN
)


def test_a_spare_machine_is_the_teams_ci(gated, origin, trail):
    gated.configure(CHECK)
    with origin.clone("spare").start("watch", "--remote", "origin", "--interval", "0.2s") as watcher:
        gated.git("switch", "-qc", "topic")
        gated.commit("Break", {"ok": None})
        gated.push("origin", "topic")
        gated.gs("gate", "--wait", "60s", code=1)
        assert "cat: ok: No such file" in gated.gs("check", "logs", "tests").out
        gated.push("origin", "topic:main", code=1)

        away = origin.path.rename(origin.path.with_name("away"))
        assert "watching origin" in watcher.stderr.readline()
        assert "trying again" in watcher.stderr.readline()
        away.rename(origin.path)

        fixed = gated.commit("Mend", {"ok": ""})
        gated.push("origin", "topic")
        gated.gs("gate", "--wait", "60s")
        gated.push("origin", "topic:main")
    assert origin.sha("main") == fixed
    assert len(trail()) == 2


def test_a_rerequested_check_is_run_again_even_below_the_tip(repo, origin, trail):
    older = repo.configure(CHECK)
    repo.gs("run")
    repo.commit()
    repo.gs("run")
    repo.push()
    repo.gs("check", "rerequest", "tests", older)
    repo.gs("sync")
    origin.clone("spare").gs("watch", "--remote", "origin", "--once")
    assert trail() == [older, older]
    assert origin.tracker.gate(older).state == "success"


def test_watch_drops_work_that_a_newer_commit_has_made_moot(repo, trail):
    slow = repo.commit("Slow", {".gitstatus.toml": CHECK, "slow": ""})
    with repo.start("watch", "--interval", "0.1s"):
        eventually(trail.peek)
        repo.commit("Quick", {"slow": None})
        (repo.path / "ok").unlink()
        repo.gs("gate", "--wait", "60s")
    assert repo.tracker.checks.get("tests", slow).conclusion == "cancelled"


def test_once_does_what_is_due_and_does_not_repeat_a_failure(repo, trail):
    repo.commit("Red", {".gitstatus.toml": CHECK + 'commits = "all"\n', "ok": None})
    repo.git("switch", "-qc", "topic")
    commits = [repo.commit("More", {name: ""}) for name in "ab"]
    repo.gs("watch", "--once")
    repo.gs("watch", "--once")
    assert sorted(trail()) == sorted([repo.sha("main"), *commits])


def test_waiting_ends_as_pending_and_an_unreachable_remote_fails_once(repo, tmp_path):
    repo.git("remote", "add", "origin", tmp_path / "nowhere")
    assert "waiting for a result" in repo.gs("gate", "--wait", "0.3s", code=8).err
    repo.gs("watch", "--remote", "origin", "--once", code=3)


def test_a_commit_that_cannot_be_checked_does_not_stop_the_others(repo, trail):
    good = repo.configure(CHECK)
    repo.git("switch", "-qc", "topic")
    repo.configure("[checks.a]\nrun = 'true'\npaths = ['../outside']\n")
    repo.gs("run", code=2)
    assert "cannot be checked" in repo.gs("watch", "--once").err
    assert trail() == [good]
