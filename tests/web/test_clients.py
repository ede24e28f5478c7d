"""Unmodified GitHub clients against the running server."""

import pytest

from tests.support import ssh_key

FINDINGS = [
    {"path": "ok", "start_line": line, "end_line": line, "annotation_level": "warning", "message": "Hm"}
    for line in range(1, 121)
]
OUTPUTS = [{"title": "T", "summary": "S", "annotations": FINDINGS[at : at + 50]} for at in (0, 50, 100)]


def test_pygithub(repo, server, tmp_path):
    import github

    client = github.Github(
        base_url=server.url + "/api/v3",
        auth=github.Auth.Token(server.token()),
        per_page=2,
        seconds_between_writes=0,
        seconds_between_requests=0,
    )
    assert client.get_user().login == "repo"
    remote = client.get_repo("acme/shop")
    commit = remote.get_commit("main")
    for name in "abc":
        commit.create_status("success", context=name)
    assert [each.context for each in commit.get_statuses()] == ["c", "b", "a"]
    assert commit.get_combined_status().state == "success"

    run = remote.create_check_run("tests", commit.sha, status="in_progress", output=OUTPUTS[0])
    run.edit(output=OUTPUTS[1])
    run.edit(conclusion="success", output=OUTPUTS[2])
    client.per_page = 50
    assert [each.start_line for each in remote.get_check_run(run.id).get_annotations()] == list(range(1, 121))
    assert [each.conclusion for each in commit.get_check_runs()] == ["success"]
    (suite,) = commit.get_check_suites()

    deployment = remote.create_deployment("main", environment="staging")
    status = deployment.create_status("success", environment_url="https://example.org")
    assert remote.get_deployment(deployment.id).get_status(status.id).state == "success"
    assert [each.id for each in remote.get_deployments(environment="staging")] == [deployment.id]
    assert suite.rerequest()
    with pytest.raises(github.GithubException) as raised:
        remote.create_deployment("main")
    assert raised.value.status == 409

    key = remote.create_key("ci", ssh_key(tmp_path, "key")[1], read_only=True)
    assert [each.title for each in remote.get_keys()] == ["ci"]
    key.delete()
    with pytest.raises(github.UnknownObjectException):
        remote.get_key(key.id)
    client.close()


def test_githubkit_parses_every_response(repo, server, tmp_path):
    from githubkit import GitHub

    client, at, sha = (
        GitHub(server.token(), base_url=server.url, http_cache=False),
        ("acme", "shop"),
        repo.sha(),
    )
    repos, checks = client.rest.repos, client.rest.checks
    assert client.rest.users.get_authenticated().parsed_data.login == "repo"
    assert repos.get(*at).parsed_data.default_branch == "main"
    assert repos.get_commit(*at, "main").parsed_data.sha == sha

    for name in "abc":
        assert repos.create_commit_status(*at, sha, state="success", context=name).parsed_data.context == name
    assert (
        len(
            list(
                client.rest.paginate(
                    repos.list_commit_statuses_for_ref, owner="acme", repo="shop", ref="main", per_page=2
                )
            )
        )
        == 3
    )
    assert repos.get_combined_status_for_ref(*at, "main").parsed_data.total_count == 3

    run = checks.create(*at, name="tests", head_sha=sha, status="in_progress", output=OUTPUTS[0]).parsed_data
    assert checks.update(*at, run.id, output=OUTPUTS[1]).parsed_data.output.annotations_count == 100
    assert (
        checks.update(*at, run.id, conclusion="success", output=OUTPUTS[2]).parsed_data.status == "completed"
    )
    assert (
        len(
            list(
                client.rest.paginate(checks.list_annotations, owner="acme", repo="shop", check_run_id=run.id)
            )
        )
        == 120
    )
    assert checks.get(*at, run.id).parsed_data == checks.list_for_ref(*at, "main").parsed_data.check_runs[0]
    suite = checks.create_suite(*at, head_sha=sha).parsed_data
    assert (
        checks.get_suite(*at, suite.id).parsed_data
        == checks.list_suites_for_ref(*at, "main").parsed_data.check_suites[0]
    )
    assert checks.list_for_suite(*at, suite.id).parsed_data.total_count == 1

    deployment = repos.create_deployment(*at, ref="main").parsed_data
    status = repos.create_deployment_status(*at, deployment.id, state="success").parsed_data
    assert repos.list_deployment_statuses(*at, deployment.id).parsed_data == [
        repos.get_deployment_status(*at, deployment.id, status.id).parsed_data
    ]
    assert repos.list_deployments(*at).parsed_data == [repos.get_deployment(*at, deployment.id).parsed_data]
    assert repos.delete_deployment(*at, deployment.id).status_code == 204
    assert checks.rerequest_run(*at, run.id).parsed_data is not None

    key = repos.create_deploy_key(*at, key=ssh_key(tmp_path, "key")[1]).parsed_data
    assert repos.list_deploy_keys(*at).parsed_data == [repos.get_deploy_key(*at, key.id).parsed_data]
    assert repos.delete_deploy_key(*at, key.id).status_code == 204
