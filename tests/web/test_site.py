"""The pages, in headless Chromium."""

import pytest

from gitstatus import Annotation
from tests.support import line, program

MARKUP = "<img/src=x/onerror=alert(1)><script>alert(1)</script>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


@pytest.fixture
def page(server):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
        page = browser.new_page(base_url=server.url)
        requested, complaints = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("dialog", lambda dialog: complaints.append(dialog.message))
        page.on("console", lambda message: complaints.append(message.text))
        yield page
        browser.close()
    assert complaints == []
    assert all(url.startswith(server.url) for url in requested)


def test_from_the_grid_to_a_failing_line_by_keyboard_on_a_phone(repo, page):
    check = "[checks.tests]\nrun = 'echo src/a.py:2: wrong sum; false'\n"
    repo.commit("Add numbers", {"src/a.py": "one\ntwo\nthree\n", ".gitstatus.toml": check})
    repo.gs("run", code=1)
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/")
    for _ in range(10):
        page.keyboard.press("Tab")
        if (page.locator(":focus").get_attribute("title") or "").startswith("tests"):
            break
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.locator(".marked").inner_text().split() == ["2", "two"]
    assert "wrong sum" in page.locator(".message").inner_text()
    assert (
        page.locator("html").bounding_box()["width"]
        == page.evaluate("document.documentElement.scrollWidth")
        == 360
    )
    page.get_by_role("link", name=repo.sha()[:7]).click()
    assert "held by tests" in page.locator(".verdict").inner_text()

    backgrounds = set()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2

    assert page.locator("meta[http-equiv=refresh]").count() == 0
    repo.gs("check", "rerequest", "tests")
    page.reload()
    repo.gs("check", "update", "tests", "--conclusion", "success")
    page.get_by_role("heading", name="Passing").wait_for()


def test_markup_stays_text_and_a_javascript_url_is_no_link(repo, page):
    repo.git("switch", "-qc", MARKUP)
    sha, script = repo.commit(MARKUP, {"ok": MARKUP}), "javascript:alert(1)"
    summary = f"**bold** {MARKUP} [link]({script}) ![picture](https://example.org/a.png)"
    finding = Annotation("ok", 1, 1, "failure", MARKUP, title=MARKUP, raw_details=MARKUP + "!")
    run = repo.tracker.checks.create(
        MARKUP, conclusion="failure", title=MARKUP, summary=summary, annotations=[finding]
    )
    deployment = repo.tracker.deployments.create(environment=MARKUP, required_contexts=[])
    repo.note("checks", line(sha, type="check_update", run=run.id, log=MARKUP, details_url=script))
    repo.note("statuses", line(sha, context=MARKUP, description=MARKUP, target_url=script))
    urls = {"environment_url": script, "log_url": script}
    repo.note(
        "deployments", line(sha, type="deployment_status", deployment=deployment.id, log=MARKUP, **urls)
    )

    for path in (
        "/",
        f"/commit/{sha}",
        "/environments",
        f"/deployments/{deployment.id}",
        f"/commit/{sha}/checks/{run.id}",
    ):
        response = page.goto(path)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert MARKUP in page.locator("main").inner_text()
        assert page.locator("script, main img, a[href^='javascript' i]").count() == 0
    assert page.locator(".prose strong").inner_text() == "bold"
    assert page.locator(".log").inner_text() == MARKUP

    page.goto("/")
    page.locator("th.branch a", has_text=MARKUP).click()
    assert page.locator("h1").inner_text() == MARKUP
