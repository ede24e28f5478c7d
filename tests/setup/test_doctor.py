import os

import pytest

from gitstatus.store.index import FILE
from tests.support import NOTES

HOOK = ".git/hooks/pre-push"
FAULTS = {
    "is not installed": lambda clone: (clone.path / HOOK).unlink(),
    "is not executable": lambda clone: (clone.path / HOOK).chmod(0o644),
    "is not installed at elsewhere": lambda clone: clone.git("config", "core.hooksPath", "elsewhere"),
    "which is gone": lambda clone: clone.git("config", "gitstatus.pre-push", "/gone"),
    "brings no records": lambda clone: clone.git("config", "--unset", "remote.origin.fetch", "gitstatus"),
    "outlived it": lambda clone: clone.git("remote", "rename", "origin", "upstream"),
    "blocks a ref": lambda clone: os.utime(clone.write(f".git/{NOTES}statuses.lock", ""), (0, 0)),
    "index is damaged": lambda clone: clone.write(f".git/gitstatus/{FILE}", "rubbish" * 999),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_doctor_finds_and_mends(gated, origin, fault):
    origin.gs("status", "create", "success", "main")
    gated.git("fetch")
    gated.gs("doctor")
    FAULTS[fault](gated)
    assert fault in gated.gs("doctor", code=1).out
    assert "mended: " in gated.gs("doctor", "--fix").out
    gated.gs("doctor")
    assert gated.contexts("HEAD~1") == ["default"]


def test_a_fresh_lock_is_not_safe_to_remove(gated):
    lock = gated.write(f".git/{NOTES}statuses.lock", "")
    gated.gs("doctor", "--fix", code=1)
    assert lock.exists()


def test_unpublished_records_and_damaged_lines_are_reported(gated):
    gated.gs("run")
    assert "unpublished" in gated.gs("doctor").out
    gated.note("statuses", "rubbish")
    assert "1 damaged line" in gated.gs("doctor", "--fix", code=1).out
    assert gated.lines("statuses") == ["rubbish"]


def test_a_host_is_checked_for_its_own_hooks(origin):
    assert "pre-receive is not installed" in origin.gs("doctor", code=1).out
    origin.gs("init", "--server")
    origin.gs("doctor")


def test_a_failing_handler_is_reported(gated):
    gated.configure_locally('[[on]]\nrun = "false"\n')
    gated.gs("status", "create", "success")
    assert "events are waiting for 'false'" in gated.gs("doctor", code=1).out


def test_run_warns_when_a_later_hooks_path_has_turned_the_gate_off(gated):
    gated.git("config", "core.hooksPath", ".husky/_")
    assert "pushes are not gated" in gated.gs("run").err


def test_a_bad_configuration_is_described_once(gated):
    gated.configure_locally("colour = 1")
    assert gated.gs("doctor", code=1).out.count("is not a known key") == 1
