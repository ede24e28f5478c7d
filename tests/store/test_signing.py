import json
import os
import subprocess

import pytest

from tests.support import eventually, program, ssh_key


@pytest.fixture
def ci(repo, origin, tmp_path):
    """A clone that signs as `ci`, whose signature main's gate asks for."""
    key, public = ssh_key(tmp_path, "ci")
    gate = '[[gate]]\nrefs = ["main"]\nrequire = ["tests"]\nsigned_by = ["ci"]\n'
    repo.configure(f'[checks.tests]\nrun = "echo ran >>{tmp_path}/runs"\n{gate}[signers]\nci = "{public}"\n')
    repo.push()
    clone = origin.clone("ci-clone")
    clone.configure_locally(f'[signing]\nkey = "{key}"\n')
    return clone


def hand_over(ci, repo):
    ci.gs("sync")
    repo.gs("sync")


def test_only_a_signed_pass_counts_and_show_says_who_signed(ci, repo):
    repo.gs("run")
    ran = repo.gs("gate", code=8)
    assert "not signed by ci" in ran.out and "for ci to check" in ran.err
    ci.gs("run")
    hand_over(ci, repo)
    repo.gs("gate")
    assert "[signed by ci]" in repo.gs("show").out


def test_ssh_keygen_alone_can_verify_a_record(ci, tmp_path):
    ci.gs("status", "create", "success")
    record = json.loads(ci.lines("statuses")[0])
    (tmp_path / "sig").write_text(record.pop("sig") + "\n")
    (tmp_path / "allowed").write_text("ci " + (tmp_path / "ci.pub").read_text())
    message = json.dumps(record, sort_keys=True, separators=(",", ":")).encode()
    options = ["-f", tmp_path / "allowed", "-I", "ci", "-n", "gitstatus", "-s", tmp_path / "sig"]
    assert ci.run("ssh-keygen", "-Y", "verify", *options, stdin=message).out.startswith("Good")


def test_another_key_does_not_count(ci, repo, tmp_path):
    repo.configure_locally(f'[signing]\nkey = "{ssh_key(tmp_path, "dev")[0]}"\n')
    repo.gs("status", "create", "success", "-c", "tests")
    repo.gs("gate", code=8)
    assert "unlisted key" in repo.gs("show").out
    assert "not in [signers]" in repo.gs("doctor", code=None).out


def test_doctor_says_when_a_host_pins_its_rule_but_not_the_signers(ci, origin):
    origin.gs("init", "--server")
    (origin.path / "gitstatus/config.toml").write_text('[[gate]]\nrefs = ["main"]\nsigned_by = ["ci"]\n')
    assert "a push can replace the key of ci" in origin.gs("doctor").out


@pytest.mark.parametrize(
    ("signed", "code"), [(["--conclusion", "failure"], 1), (["--status", "in_progress"], 8)]
)
def test_an_unsigned_update_cannot_turn_a_signed_run_green(ci, repo, signed, code):
    ci.gs("check", "create", "tests", *signed)
    hand_over(ci, repo)
    repo.gs("check", "update", "tests", "--conclusion", "success")
    repo.gs("gate", code=code)


@pytest.mark.parametrize("kind", ["status", "check"])
@pytest.mark.parametrize("failure_is_signed", [True, False])
def test_a_later_unsigned_pass_hides_no_failure(ci, repo, kind, failure_is_signed):
    def report(clone, outcome):
        arguments = [outcome, "-c", "tests"] if kind == "status" else ["tests", "--conclusion", outcome]
        clone.gs("sync")
        clone.gs(kind, "create", *arguments)
        hand_over(ci, repo)

    report(ci, "success")
    report(repo, "success")
    repo.gs("gate")
    report(ci if failure_is_signed else repo, "failure")
    report(repo, "success")
    repo.gs("gate", code=1)
    assert "✗ tests" in repo.gs("show").out
    assert failure_is_signed or f"until ci signs a {kind}" in repo.gs("show").out


def test_an_unsigned_rename_neither_hides_a_failure_nor_borrows_a_pass(ci, repo):
    ci.gs("check", "create", "lint", "--conclusion", "success")
    hand_over(ci, repo)
    repo.gs("check", "update", "lint", "--name", "tests")
    repo.gs("gate", code=8)
    ci.gs("check", "create", "tests", "--conclusion", "success")
    ci.gs("check", "create", "tests", "--conclusion", "failure")
    hand_over(ci, repo)
    repo.gs("check", "update", "tests", "--name", "other")
    repo.gs("gate", code=1)


def test_a_runner_that_signs_reuses_only_signed_passes(ci, repo, tmp_path):
    repo.gs("run")
    hand_over(repo, ci)
    ci.gs("run")
    assert (tmp_path / "runs").read_text() == "ran\n" * 2
    ci.commit("Same tree")
    ci.gs("run")
    assert (tmp_path / "runs").read_text() == "ran\n" * 2
    ci.gs("gate")


def test_a_watcher_that_signs_checks_what_only_others_have(ci, repo):
    repo.gs("run")
    repo.gs("sync")
    ci.gs("watch", "--remote", "origin", "--once")
    repo.gs("gate", "--wait", "1s")


@pytest.mark.parametrize("forgery", ["unsigned", "altered", "copied", "copied and renamed"])
def test_the_server_refuses_a_forged_pass(ci, repo, origin, forgery):
    origin.gs("init", "--server")
    ci.gs("status", "create", "failure" if forgery == "altered" else "success", "-c", "tests")
    (signed,) = ci.lines("statuses")
    old, new = repo.sha(), repo.commit("Sneak")
    if forgery == "unsigned":
        repo.gs("status", "create", "success", "-c", "tests")
    else:
        forged = signed.replace('"failure"', '"success"')
        repo.note("statuses", forged if forgery == "copied" else forged.replace(old, new))
    repo.gs("sync")
    assert "push to main refused" in repo.push("--no-verify", "origin", "main", code=1).err
    assert origin.sha("main") == old
    if forgery == "altered":
        assert "bad signature" in repo.gs("doctor", code=1).out


def test_the_agent_signs(ci, tmp_path, monkeypatch):
    monkeypatch.setenv("SSH_AUTH_SOCK", os.path.relpath(tmp_path / "agent", ci.path))
    with subprocess.Popen(
        [program("ssh-agent"), "-D", "-a", "agent"], cwd=tmp_path, stdout=subprocess.DEVNULL
    ) as agent:
        try:
            eventually((tmp_path / "agent").exists)
            ci.run("ssh-add", tmp_path / "ci")
            (tmp_path / "ci").unlink()
            for key in (tmp_path / "ci.pub", (tmp_path / "ci.pub").read_text().strip()):
                ci.configure_locally(f'[signing]\nkey = "{key}"\n')
                ci.commit()
                ci.gs("status", "create", "success", "-c", "tests")
                ci.gs("gate")
        finally:
            agent.terminate()


def test_a_record_that_cannot_be_signed_is_not_written(repo):
    program("ssh-keygen")
    repo.configure_locally('[signing]\nkey = "~/missing"\n')
    assert "missing does not exist" in repo.gs("status", "create", "success", code=3).err
    assert repo.contexts() == []


def test_a_signed_failure_on_a_strangers_run_cannot_be_updated_away(ci, repo):
    ci.gs("check", "create", "tests", "--conclusion", "success")
    hand_over(ci, repo)
    repo.gs("check", "create", "tests")
    hand_over(repo, ci)
    ci.gs("check", "update", "tests", "--conclusion", "failure")
    hand_over(ci, repo)
    repo.gs("check", "rerequest", "tests")
    repo.gs("check", "update", "tests", "--conclusion", "success", "--name", "other")
    repo.gs("gate", code=1)


def test_a_deployment_trusts_only_what_the_gate_trusts(ci, repo):
    for clone, code in ((repo, 1), (ci, 0)):
        clone.gs("status", "create", "success", "-c", "tests")
        clone.gs("deployment", "create", "--require", "tests", code=code)
