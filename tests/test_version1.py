"""What version 1 stored opens whole. The files in data/ and these expectations never change."""

import json

import pytest

from gitstatus import Action, Annotation, Image
from tests.support import NOTES, ROOT, Clone, program

DATA = ROOT / "tests/data"
TYPES = {
    "statuses": {"status"},
    "checks": {"check_run", "check_update", "check_action"},
    "deployments": {"deployment", "deployment_status", "deployment_deletion"},
    "inputs": {"inputs"},
}


@pytest.fixture
def stored(tmp_path):
    """Built with stock git alone."""
    clone = Clone.create(tmp_path / "stored")
    clone.git("fast-import", "--quiet", stdin=(DATA / "version1.history").read_bytes())
    clone.git("reset", "-q", "--hard")
    lines = {line: json.loads(line) for line in (DATA / "version1.jsonl").read_text().splitlines()}
    assert {record["type"] for record in lines.values()} == set().union(*TYPES.values())
    for line, record in lines.items():
        name = next(name for name, types in TYPES.items() if record["type"] in types)
        clone.note(name, line, ref=record["inputs"][:40] if name == "inputs" else record["sha"])
    for entry in map(json.loads, (DATA / "version1.output.jsonl").read_text().splitlines()):
        blob = clone.git("hash-object", "-w", "--stdin", stdin=entry["text"].encode())
        clone.git("notes", f"--ref={NOTES}output/{entry['output']}", "add", "-C", blob, blob)
    return clone


def test_statuses(stored):
    assert [(*each[2:6], each.creator) for each in stored.tracker.statuses.list()] == [
        ("success", "ci", None, None, ("Dev", "dev@example.org")),
        ("failure", "CI", "naïve", "https://example.org/1", ("Dev", "dev@example.org")),
    ]
    assert stored.gs("gate").err == ""


def test_a_signature(stored):
    program("ssh-keygen")
    assert "[signed by ci]" in stored.gs("show").out


def test_check_runs(stored):
    checks = stored.tracker.checks
    scan = checks.get("scan")
    assert (scan.app, scan.conclusion, scan.external_id, scan.details_url) == (
        "bot",
        "neutral",
        "7",
        "https://example.org/7",
    )
    assert scan.actions == (Action("Fix", "Mend it", "fix"),)
    assert checks.output(scan.id) == (
        "T",
        "S",
        "long " * 110,
        (Image("A", "https://example.org/a.png", "C"),),
    )
    assert checks.annotations(scan) == [Annotation("a", 1, 1, "notice", "M", 2, 3, "Ti", "R")]
    for ref in ("HEAD", "HEAD~1"):
        assert checks.log("tests", ref) == ".gitstatus.toml:1: warning: hm\n"
        assert checks.annotations("tests", ref) == [Annotation(".gitstatus.toml", 1, 1, "warning", "hm")]
    assert {"requested_action", "rerequested"} < {
        json.loads(line)["payload"].get("action") for line in stored.gs("events").out.splitlines()
    }


def test_a_stored_pass_is_still_reused(stored):
    first = stored.sha("HEAD~1")
    stored.commit()
    assert f"reused the pass on {first[:7]}" in stored.gs("run").out


def test_deployments(stored):
    deployments = stored.tracker.deployments
    (only,) = deployments.list()
    assert only == deployments.live("staging")
    assert (only.ref, only.task, only.payload, only.description) == ("main", "seed", {"a": 1}, "D")
    assert (only.original_environment, only.transient_environment, only.production_environment) == (
        "qa",
        True,
        False,
    )
    assert [each[2:7] for each in deployments.statuses(only)] == [
        ("success", "up", "staging", "file:///log", "https://example.org")
    ]
