"""What a remote may send must crash nothing, earn no pass, and affect no other commit."""

import json

import pytest

from gitstatus import InvalidInput
from tests.support import NOTES, line

ESCAPES = "\x1b]0;title\x07\x1b[2J\x9b31m\r\nhint: rm -rf\u202e"
HOSTILE = {
    "binary": lambda sha: bytes(range(256)) * 10,
    "a huge line": lambda sha: line(sha, description="x" * 300_000),
    "deep nesting": lambda sha: line(sha)[:-1] + ',"x":' + "[" * 50_000 + "]" * 50_000 + "}",
    "nesting just past the limit": lambda sha: line(sha)[:-1] + ',"x":' + "[" * 64 + "]" * 64 + "}",
    "not an object": lambda sha: '["success"]',
    "a list for a context": lambda sha: line(sha, context=["ci"]),
    "a string for an id": lambda sha: line(sha, id="7"),
    "true for a version": lambda sha: line(sha, v=True),
    "a list for a type": lambda sha: line(sha, type=[]),
    "an id at the limit": lambda sha: line(sha, id=2**53 - 1),
    "an id past the limit": lambda sha: line(sha, id=10**400),
    "a negative id": lambda sha: line(sha, id=-1),
    "not a number": lambda sha: line(sha, x=float("nan")),
    "half a surrogate pair": lambda sha: line(sha, context="\ud800"),
}


def read_everything(clone):
    commands = (
        "show",
        "log",
        "gate",
        "status list",
        "status combined",
        "check list --all",
        "deployment list",
        "env",
    )
    said = [clone.gs(*command.split(), *flag, code=None) for command in commands for flag in ([], ["--json"])]
    said += [clone.gs("events"), clone.gs("doctor", code=None)]
    assert {ran.code for ran in said} <= {0, 1, 8}
    return "".join(ran.text for ran in said)


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_hostile_line_is_kept_skipped_and_reported(repo, origin, kind):
    repo.gs("status", "create", "success")
    sha = repo.commit()
    repo.push()
    origin.note("statuses", HOSTILE[kind](sha))
    repo.gs("sync")
    assert "skipped" in repo.gs("gate", code=8).err
    read_everything(repo)
    assert repo.gs("gate", "HEAD~1").err == ""
    assert repo.tracker.statuses.create("failure", context="ci").id < 2**53
    repo.gs("gate", code=1)
    assert len(repo.lines("statuses")) > 1


def test_the_greatest_id_that_counts_can_still_be_superseded(repo):
    century = 100 * 365 * 86_400 * 10**6
    repo.note("statuses", line(repo.sha(), id=json.loads(line(""))["id"] + century))
    repo.gs("gate")
    repo.gs("status", "create", "failure", "-c", "ci")
    repo.gs("gate", code=1)


def test_a_note_too_large_to_read_holds_its_own_commit_only(repo):
    repo.gs("status", "create", "success")
    sha = repo.commit()
    repo.note("statuses", line(sha), b"x" * (33 << 20))
    assert "past the limit" in repo.gs("gate", code=1).out
    repo.gs("status", "combined", code=8)
    repo.gs("gate", "HEAD~1")


def test_a_newer_format_refuses_and_asks_for_an_upgrade(repo):
    repo.note("statuses", line(repo.sha()), json.dumps({"v": 2, "sha": repo.sha()}))
    assert "upgrade gitstatus" in repo.gs("gate", code=1).out


def test_a_record_in_the_wrong_ref_counts_for_nothing(repo):
    repo.note(
        "statuses", line(repo.sha(), type="check_run", name="tests", status="completed", conclusion="success")
    )
    repo.note("deployments", line(repo.sha()))
    repo.gs("gate", code=8)


@pytest.mark.parametrize(
    "fields", [{"state": "green"}, {"type": "check_run", "name": "ci", "status": "completed"}]
)
def test_an_outcome_that_is_not_known_to_pass_fails(repo, fields):
    repo.note("checks" if "name" in fields else "statuses", line(repo.sha(), **fields))
    repo.gs("gate", code=1)


def test_escape_sequences_never_reach_the_terminal(repo):
    sha = repo.commit(f"Subject {ESCAPES}")
    texts = dict.fromkeys(
        ("context", "description", "name", "title", "summary", "log", "ref", "task", "environment"), ESCAPES
    )
    texts |= {
        "by": {"name": ESCAPES},
        "at": ESCAPES,
        "excerpt": [ESCAPES, 3],
        "actions": [1, {}],
        "images": "[1]",
    }
    repo.note("statuses", line(sha, **texts, state=ESCAPES, target_url=ESCAPES))
    repo.note(
        "checks",
        line(
            sha, **texts, id=5, type="check_run", status="completed", conclusion=ESCAPES, duration_ms=10**400
        ),
    )
    repo.note(
        "deployments",
        line(sha, **texts, id=6, type="deployment"),
        line(sha, **texts, type="deployment_status", deployment=6),
    )
    said = read_everything(repo)
    for command in (
        "check view 5",
        "check logs 5",
        "check annotations 5",
        "deployment view 6",
        "deployment logs 6",
    ):
        said += repo.gs(*command.split()).out
    assert said.replace("\n", "").isprintable()
    assert "\nhint: rm" not in repo.gs("gate", code=1).text


def test_a_record_cannot_name_a_blob_outside_the_output_refs(repo):
    repo.note(
        "checks",
        line(repo.sha(), type="check_run", name="ci", status="queued", log={"blob": repo.sha("HEAD:ok")}),
    )
    assert repo.gs("check", "logs", "ci").out == ""


def test_a_borrowed_id_cannot_draw_a_pass_to_another_commit(repo):
    first, run = repo.sha(), repo.tracker.checks.create("tests")
    second = repo.commit()
    repo.note("checks", line(second, id=run.id, type="check_run", name="tests", status="queued"))
    repo.commit()
    with pytest.raises(InvalidInput, match="several commits"):
        repo.tracker.checks.update(run.id, conclusion="success")
    assert repo.tracker.checks.update(run, conclusion="success").head_sha == first


def test_a_notes_ref_that_is_no_commit_or_an_endless_tree_is_survived(repo, origin):
    tree = origin.git("mktree")
    for _ in range(12):
        tree = origin.git(
            "mktree", stdin="".join(f"040000 tree {tree}\t{each:02x}\n" for each in range(256)).encode()
        )
    origin.git("update-ref", NOTES + "checks", origin.git("commit-tree", "-m", "Endless", tree))
    origin.git("update-ref", NOTES + "deployments", origin.sha("main:ok"))
    repo.gs("check", "create", "tests", "--conclusion", "success")
    repo.gs("sync")
    read_everything(repo)
    repo.gs("gate")


def test_folders_that_spell_a_commit_out_swallow_no_record(repo):
    sha, note = repo.sha(), line(repo.sha())
    script = f"commit {NOTES}statuses\ncommitter a <a@b> 0 +0000\ndata 0\n"
    for path in (sha, "/".join(sha[at : at + 2] for at in range(0, 40, 2)) + "/x"):
        script += f"M 644 inline {path}\ndata {len(note)}\n{note}\n"
    repo.git("fast-import", "--quiet", stdin=script.encode())
    repo.gs("status", "create", "failure", "-c", "ci")
    repo.gs("gate", code=1)
    repo.fsck()


def test_statuses_smuggled_under_the_output_refs_count_for_nothing(gated, origin):
    origin.note("output/statuses", line(origin.sha("main")), ref="main")
    gated.git("fetch")
    gated.gs("sync")
    assert gated.contexts("origin/main") == origin.contexts("main") == []
