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


def test_a_killed_worker_is_replaced_and_its_task_tried_again(tmp_path):
    outcomes = dict(Workers(2, None).run(perform, [tmp_path / "once", "die", 2, 3, 4]))
    assert "too little memory" in outcomes.pop(1).message
    assert outcomes == {0: "survived", 2: 4, 3: 9, 4: 16}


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
