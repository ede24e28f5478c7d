import pytest

from gitstatus import AutoMerged, ChecksFailed, InvalidInput, NotFound, Refused
from gitstatus.model import deployment
from tests.support import clock_shifted


@pytest.fixture
def deployments(repo):
    return repo.tracker.deployments


def succeed(deployments, environment="staging", auto_inactive=None, **options):
    created = deployments.create(environment=environment, **options)
    deployments.mark(created, "success", auto_inactive=auto_inactive)
    return created


def states(deployments):
    return [each.state for each in deployments.list()][::-1]


def test_defaults(repo, deployments):
    created = deployments.create()
    assert (created.environment, created.task, created.payload, created.ref) == (
        "production",
        "deploy",
        {},
        "main",
    )
    assert (created.production_environment, created.transient_environment) == (True, False)
    other = deployments.create(repo.sha(), environment="qa", payload='{"a": 1}')
    assert (other.production_environment, other.payload, other.ref) == (False, '{"a": 1}', repo.sha())


def test_required_contexts(repo, deployments):
    deployments.create()
    with pytest.raises(ChecksFailed):
        deployments.create(required_contexts=["missing"])
    repo.tracker.checks.create("tests", conclusion="skipped")
    deployments.create()
    repo.tracker.statuses.create("pending", context="review")
    with pytest.raises(ChecksFailed, match="Conflict: Commit status checks failed for main"):
        deployments.create()
    deployments.create(required_contexts=["TESTS"])
    deployments.create(required_contexts=[])
    assert len(deployments.list()) == 4


def test_every_state_newest_first(deployments):
    created, names = (
        deployments.create(),
        ["error", "failure", "inactive", "in_progress", "queued", "pending", "success"],
    )
    for name in names:
        deployments.mark(created.id, name.upper(), description="x" * 140)
    assert [each.state for each in deployments.statuses("Production")] == names[::-1]
    with pytest.raises(InvalidInput, match="140"):
        deployments.mark(created, "success", description="x" * 141)


def test_a_status_may_move_a_deployment(deployments):
    created = deployments.create(environment="qa")
    deployments.mark(created, "success", environment="staging")
    moved = deployments.live("staging")
    assert (moved.id, moved.environment, moved.original_environment) == (created.id, "staging", "qa")
    assert deployments.list(environment="qa") == []


@pytest.mark.parametrize(
    ("options", "auto_inactive", "expected"),
    [
        ({}, None, "inactive"),
        ({}, False, "success"),
        ({"production_environment": True}, None, "success"),
        ({"production_environment": True}, True, "inactive"),
        ({"transient_environment": True}, True, "success"),
    ],
)
def test_auto_inactive(deployments, options, auto_inactive, expected):
    succeed(deployments, "elsewhere")
    deployments.mark(deployments.create(environment="staging"), "failure")
    succeed(deployments, **options)
    latest = succeed(deployments, "Staging", auto_inactive, **options)
    assert states(deployments) == ["success", "failure", expected, "success"]
    assert deployments.live("staging").id == latest.id


def test_a_batch_sees_its_own_deployments(repo):
    tracker = repo.tracker
    succeed(tracker.deployments)
    repo.commit()
    with tracker.batch():
        succeed(tracker.deployments)
        tracker.deployments.mark(tracker.deployments.create(environment="staging").id, "success")
    assert states(tracker.deployments) == ["inactive", "inactive", "success"]


def test_a_batch_that_retires_what_is_live_finds_what_was_live_before(repo):
    tracker = repo.tracker
    first = succeed(tracker.deployments, "production")
    repo.commit()
    second = succeed(tracker.deployments, "production")
    with tracker.batch():
        with pytest.raises(KeyError), tracker.batch():
            tracker.deployments.mark(second, "inactive")
            assert tracker.deployments.live("production").id == first.id
            raise KeyError
        assert tracker.deployments.live("production").id == second.id
        tracker.deployments.mark(second, "inactive")
        assert tracker.deployments.live("production").id == first.id


@pytest.mark.parametrize("environment", ["staging", "production"])
def test_a_deployment_reads_no_more_notes_in_a_long_history_or_a_long_batch(repo, monkeypatch, environment):
    repo.grow(40)
    tracker, fold, read = repo.tracker, deployment.fold, set()

    def counting(records):
        read.update(each.data["sha"] for each in records)
        return fold(records)

    monkeypatch.setattr(deployment, "fold", counting)
    for newest in (20, 0):
        with tracker.batch():
            for back in range(newest + 20, newest, -1):
                read.clear()
                succeed(tracker.deployments, environment, ref=f"main~{back}", auto_merge=False)
        # Its own, the two before it, and the newest that is stored.
        assert len(read) <= 4


def test_an_active_deployment_is_deleted_only_if_it_is_alone(deployments):
    first, second = succeed(deployments), succeed(deployments)
    with pytest.raises(Refused):
        deployments.delete(second)
    deployments.delete(first)
    deployments.delete(second)
    assert deployments.list() == []


def test_a_deletion_survives_every_sync(repo, origin, deployments):
    created, other = deployments.create(), origin.clone("other")
    repo.gs("sync")
    other.gs("sync")
    deployments.delete(created)
    other.gs("deployment", "mark", created.id, "success")
    for clone in (repo, other, repo):
        clone.gs("sync")
    for clone in (repo, other, origin):
        with pytest.raises(NotFound):
            clone.tracker.deployments.get(created.id)


def test_filters_newest_first(repo, deployments):
    repo.git("tag", "v1")
    first = deployments.create("v1", task="migrate")
    repo.commit()
    second = deployments.create(environment="qa")
    assert deployments.list() == [second, first]
    for given in ({"sha": first.sha}, {"ref": "v1"}, {"task": "migrate"}, {"environment": "PRODUCTION"}):
        assert deployments.list(**given) == [first]


def test_ids_are_ordered_across_an_environment_whatever_the_clock(repo, deployments):
    succeed(deployments, "production")
    repo.commit()
    with clock_shifted(-86_400):
        later = succeed(deployments, "production")
    assert deployments.live("production").id == deployments.get("production").id == later.id


@pytest.fixture
def behind(repo):
    repo.git("switch", "-qc", "topic")
    repo.commit("Topic", {"topic": "1"})
    repo.git("switch", "-q", "main")
    repo.commit("Main", {"main": "1"})
    return repo


@pytest.mark.parametrize("checked_out", [True, False])
def test_auto_merge_merges_and_creates_no_deployment(behind, deployments, checked_out):
    if checked_out:
        behind.git("switch", "-q", "topic")
    assert behind.gs("deployment", "create", "topic", code=8).err.startswith(
        "Auto-merged main into topic on deployment."
    )
    assert behind.sha("topic^2") == behind.sha("main")
    assert behind.git("status", "--porcelain") == ""
    assert (behind.path / "topic").exists() == checked_out
    assert deployments.list() == []
    assert deployments.create("topic").sha == behind.sha("topic")


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [
        ("conflict", "Conflict merging main into topic"),
        ("edit", "uncommitted changes"),
        ("untracked", "overwritten"),
    ],
)
def test_a_merge_that_cannot_be_made_leaves_every_ref_and_file(behind, deployments, obstacle, message):
    behind.git("switch", "-q", "topic")
    behind.write("topic" if obstacle == "edit" else "main", "mine")
    if obstacle == "conflict":
        behind.commit()

    def everything():
        files = {path.name: path.read_text() for path in behind.path.iterdir() if path.is_file()}
        return (
            behind.refs(),
            files,
            behind.git("status", "--porcelain"),
            sorted(path.name for path in behind.git_dir.iterdir()),
        )

    before = everything()
    with pytest.raises(Refused, match=message):
        deployments.create("topic")
    assert everything() == before


def test_a_tag_or_an_id_that_is_behind_is_refused_with_a_hint(behind, deployments):
    behind.git("tag", "v1", "topic")
    for ref in ("v1", behind.sha("topic")):
        assert "--no-auto-merge" in behind.gs("deployment", "create", ref, code=1).err
        behind.gs("deployment", "create", ref, "--no-auto-merge")


def test_a_host_merges_into_no_gated_branch(behind):
    host = behind.clone("host.git", "--bare")
    host.configure_locally('[[gate]]\nrefs = ["topic"]\n')
    with pytest.raises(Refused, match="gated"):
        host.tracker.deployments.create("topic")
    host.configure_locally("")
    with pytest.raises(AutoMerged):
        host.tracker.deployments.create("topic")
