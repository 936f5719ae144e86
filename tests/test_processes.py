"""Local workers that fail, die or are stopped."""

import multiprocessing
import os
import subprocess
import sys

import pytest
from batch_tasks import IMPORT_PATH, perform

import ipm_bayes as ipm
from ipm_bayes.parallel import Failure, Workers


@pytest.mark.parametrize("cores", [1, 2])
def test_an_error_stops_only_its_own_task(cores):
    outcomes = dict(Workers(cores, None).run(perform, [2, "raise", 3]))
    assert outcomes == {0: 4, 1: Failure("ZeroDivisionError: planted"), 2: 9}


def test_a_killed_worker_is_a_failure_with_its_likely_cause_and_not_a_hang():
    outcomes = dict(Workers(2, None).run(perform, ["die", "sleep"]))
    assert all("too little memory" in outcomes[number].message for number in (0, 1))


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Workers(128, None).cores == 61


def test_workers_end_when_their_parent_is_killed():
    script = (
        "import os; from batch_tasks import perform; from ipm_bayes.parallel import Workers\n"
        "for _ in Workers(2, None).run(perform, ['sleep', 2]): os._exit(9)"
    )
    # The pipe stays open for as long as any worker lives.
    options = {"env": os.environ | {"PYTHONPATH": IMPORT_PATH}, "stdout": subprocess.PIPE}
    assert subprocess.run([sys.executable, "-c", script], timeout=120, **options).returncode == 9


def test_stopping_early_leaves_no_process_behind():
    before = set(multiprocessing.active_children())
    outcomes = Workers(2, None).run(perform, ["sleep", 2, "sleep"])
    assert next(outcomes) == (1, 4)
    outcomes.close()
    assert set(multiprocessing.active_children()) <= before


def test_workers_also_start_by_spawning():
    script = (
        "import multiprocessing; multiprocessing.set_start_method('spawn')\n"
        "from batch_tasks import perform; from ipm_bayes.parallel import Workers\n"
        "print(sorted(Workers(2, None).run(perform, [2, 3])))"
    )
    environment = os.environ | {"PYTHONPATH": IMPORT_PATH}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == "[(0, 4), (1, 9)]"


@pytest.mark.parametrize(
    ("cores", "scheduler", "cure"),
    [(0, None, "at least 1"), (2, "tcp://127.0.0.1:1", "not both"), (None, " ", "an address")],
)
def test_a_bad_choice_of_workers_is_refused(cores, scheduler, cure):
    with pytest.raises(ipm.InputError, match=cure):
        Workers(cores, scheduler)
