"""`make bench`. Name some of the parts below to run only those."""

import http.client
import json
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from gitstatus import Tracker
from gitstatus.store.index import FILE
from tests.bench import fixtures
from tests.bench.timing import Table, alternate, summarise, timed
from tests.support import GIT_CONFIG, NOTES, Clone

SIZES = (100, 10_000, 100_000)
TOP = Path(tempfile.mkdtemp(prefix="gitstatus-bench-"))
DRY_RUN = ("git", "push", "--dry-run", "origin", "HEAD:main")
NO_OP = {
    "pre-commit": {
        ".pre-commit-config.yaml": "repos:\n- repo: local\n  hooks:\n"
        "  - {id: a, name: a, entry: 'true', language: system, stages: [pre-push], always_run: true}\n"
    },
    "lefthook": {"lefthook.yml": "pre-push:\n  commands:\n    a:\n      run: 'true'\n"},
}
BATCH = """
import subprocess, sys
from gitstatus import Tracker
tracker, each = Tracker.open("."), int(sys.argv[1])
with tracker.batch():
    for sha in subprocess.check_output(["git", "rev-list", f"-{10_000 // each}", "main"], text=True).split():
        for number in range(each):
            tracker.statuses.create("success", sha, context=f"batch/{number}")
"""


@cache
def host(size):
    return fixtures.with_records(TOP / f"{size}.git", size)


def fresh_clone(origin, *, init=True):
    clone = Clone(tempfile.mkdtemp(dir=TOP))
    clone.git("clone", "-q", origin.path, ".")
    if init:
        clone.run("gitstatus", "init")
    return clone


def one_behind(size):
    """A copy of a host whose main lacks the last commit, and a fresh clone that has it."""
    origin = Clone(tempfile.mkdtemp(dir=TOP))
    origin.git("clone", "-q", "--mirror", host(size)[0].path, ".")
    origin.git("remote", "remove", "origin")
    clone = fresh_clone(origin)
    origin.git("update-ref", "refs/heads/main", "main~1")
    return origin, clone


def rival(name):
    clone = fresh_clone(host(100)[0], init=False)
    if name == "prepush-ci":
        clone.run("prepush-ci", "init", "--non-interactive", "--check", "true")
    else:
        for path, text in NO_OP[name].items():
            clone.write(path, text)
        clone.run(name, "install", *["-t", "pre-push"] * (name == "pre-commit"))
    clone.commit("Set up", {"counter": "changed"})
    return clone


def startup(table):
    _, clone = one_behind(100)
    rivals = {name: partial(timed, rival(name), *DRY_RUN) for name in (*NO_OP, "prepush-ci")}
    baseline = partial(timed, clone, sys.executable, "-c", "import pygit2")
    found = alternate(21, push=partial(timed, clone, *DRY_RUN), baseline=baseline, **rivals)
    table.row("green push", "`import pygit2`", found["push"], found["baseline"], 0.75)
    for name in rivals:
        table.row("green push", name, found["push"], found[name], 1)
    found = alternate(
        61, create=partial(timed, clone, "gitstatus", "status", "create", "success"), baseline=baseline
    )
    table.row("`status create`", "`import pygit2`", found["create"], found["baseline"], 1.4)


def unsynced(origin, clone, shas, checks=0):
    """Give each side a record on each commit. So many of them are check runs, and the rest statuses."""
    for side in (origin, clone):
        tracker = Tracker.open(side.path)
        with tracker.batch():
            for sha in shas[:checks]:
                tracker.checks.create(side.path.name, sha)
            for sha in shas[checks:]:
                tracker.statuses.create("success", sha, context=side.path.name)


def growth(table):
    pairs = {size: one_behind(size) for size in SIZES}
    fresh = {size: fixtures.Saved(*pair) for size, pair in pairs.items()}

    def compare(work, target, command, saved=fresh):
        def first_use(size):
            saved[size].restore()
            return timed(pairs[size][1], *command)

        found = alternate(21, **{str(size): partial(first_use, size) for size in SIZES})
        for size in SIZES[1:]:
            table.row(f"{work}, {size:,} commits", "100 commits", found[str(size)], found["100"], target)

    compare("first green push", 1.25, DRY_RUN)
    compare("first `status create`", 1.25, ("gitstatus", "status", "create", "success"))
    compare("first `show`", 1.25, ("gitstatus", "show"))
    compare("first `run` of one check", 1.25, ("gitstatus", "run"))
    for work, checks, target in (("100 statuses", 0, 3), ("50 statuses and 50 check runs", 50, None)):
        diverged = {}
        for size, pair in pairs.items():
            fresh[size].restore()
            unsynced(*pair, host(size)[1][-100:], checks)
            diverged[size] = fixtures.Saved(*pair)
        compare(f"first sync of {work} each way", target, ("gitstatus", "sync"), diverged)


def lookups(table):
    clones = {size: fresh_clone(host(size)[0]) for size in (100, 100_000)}

    def runs(*command):
        return {str(size): partial(timed, clone, "gitstatus", *command) for size, clone in clones.items()}

    env, by_id = runs("env"), runs("check", "view", fixtures.first_id(50) + 3)
    first = alternate(1, **by_id)
    for work, contenders in (("`env`", env), ("a check run by id", by_id)):
        found = alternate(11, **contenders)
        table.row(f"{work}, indexed, 100,000 commits", "100 commits", found["100000"], found["100"], 1.5)
    table.row("the same, building the index", "100 commits", first["100000"], first["100"])


def log(table):
    for size in SIZES[1:]:
        clone = fresh_clone(host(size)[0])
        ours = partial(timed, clone, "gitstatus", "log", "-n", 10_000)
        git = partial(timed, clone, "git", "log", "-10000", "--notes=gitstatus/*")

        def unindexed(ours=ours, index=clone.git_dir / "gitstatus" / FILE):
            index.unlink(missing_ok=True)
            return ours()

        found = alternate(7, first=unindexed, ours=ours, git=git)
        table.row(f"`log -n 10000`, {size:,} commits", "`git log --notes`", found["ours"], found["git"], 4)
        table.row("the same, building the index", "`git log --notes`", found["first"], found["git"])


def ranges(table):
    origin, shas = fixtures.history(TOP / "range.git", 201)
    loop = (
        f"for sha in $(git rev-list --reverse {shas[0]}..main); do git checkout -q $sha && sh -c true; done"
    )
    run, samples = ("gitstatus", "run", "-j1", f"{shas[0]}..main"), []
    for _ in range(11):
        clone = fresh_clone(origin, init=False)
        samples.append([timed(clone, *run), timed(clone, *run), timed(clone, "sh", "-c", loop)])
    cold, warm, shell = map(summarise, zip(*samples, strict=True))
    table.row("`run` over 200 commits", "a shell loop", cold, shell, 2.5)
    table.row("the same, all passed", "a shell loop", warm, shell, 0.4)


def batch(table):
    def per_record(count, *command):
        return timed(fresh_clone(host(10_000)[0]), *command).per(count)

    append = f'for i in 1 2 3 4 5; do git notes --ref={NOTES}statuses append -m "$i" $sha; done'
    found = alternate(
        5,
        five=partial(per_record, 10_000, sys.executable, "-c", BATCH, 5),
        one=partial(per_record, 10_000, sys.executable, "-c", BATCH, 1),
        git=partial(per_record, 200, "sh", "-c", f"for sha in $(git rev-list -40 main); do {append}; done"),
    )
    table.row(
        "a record in a batch of 10,000, five a commit",
        "`git notes append`",
        found["five"],
        found["git"],
        0.05,
    )
    table.row("the same, one a commit", "`git notes append`", found["one"], found["git"])


def disk(_table):
    bare, shas = fixtures.history(TOP / "disk.git", 10_000)

    def megabytes():
        return sum(path.stat().st_blocks for path in bare.path.glob("objects/**/*")) * 512 / 1e6

    tracker, empty, started = Tracker.open(bare.path), megabytes(), time.perf_counter()
    for sha in shas:
        tracker.statuses.create("success", sha)
    each, loose = (time.perf_counter() - started) / len(shas), megabytes() - empty
    bare.git("gc", "-q")
    packed = megabytes() - empty
    print(f"\n10,000 single writes: {each * 1000:.0f} ms each, {loose:.0f} MB loose, {packed:.1f} MB packed")


def server(_table):
    origin, shas = host(10_000)
    clone = fresh_clone(origin)
    headers = {
        "Authorization": "token "
        + clone.run("gitstatus", "token", "create", "bench", "--scope", "repo").out.strip()
    }
    with clone.start("serve", "--port", "0") as process:
        address = process.stdout.readline().strip().removeprefix("http://")

        def request(method, path, body, sha):
            connection = http.client.HTTPConnection(address)
            connection.request(method, "/repos/a/b" + path.format(sha), body and json.dumps(body), headers)
            assert connection.getresponse().status < 300

        for work, *call in (
            ("reads", "GET", "/commits/{}/status", None),
            ("writes", "POST", "/statuses/{}", {"state": "success"}),
        ):
            started = time.perf_counter()
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(partial(request, *call), shas[:1000]))
            print(f"\nserver, 8 clients: {1000 / (time.perf_counter() - started):.0f} {work} a second")


def main(names):
    (TOP / "gitconfig").write_text(GIT_CONFIG)
    os.environ.pop("PYTHONUNBUFFERED", None)
    os.environ.update(
        GIT_CONFIG_GLOBAL=str(TOP / "gitconfig"), GIT_CONFIG_NOSYSTEM="1", XDG_CACHE_HOME=str(TOP / "cache")
    )
    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    table = Table()
    try:
        for part in (startup, growth, lookups, log, ranges, batch, disk, server):
            if not names or part.__name__ in names:
                part(table)
    finally:
        shutil.rmtree(TOP)
    return int(table.misses > 0)


sys.exit(main(sys.argv[1:]))
