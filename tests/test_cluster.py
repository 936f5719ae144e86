"""A real Dask scheduler and workers, each its own process, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest
from batch_tasks import IMPORT_PATH, perform
from short_fits import table_of

import ipm_bayes as ipm
from ipm_bayes import parallel
from ipm_bayes.jobs.batch.fit_many import fit_many
from ipm_bayes.parallel import Workers
from ipm_bayes.validation.calibration import calibrate

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    environment = os.environ | {"PYTHONPATH": IMPORT_PATH}
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (folder / "log").open("a") as log:
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = wait_for_address(folder)
        for _ in range(2):
            start("worker", address, "--nthreads", "2", "--no-nanny", "--local-directory", ".")
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_for_address(folder):
    for _ in range(1200):
        try:
            return json.loads((folder / "scheduler.json").read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    pytest.fail((folder / "log").read_text())


def test_a_killed_worker_and_an_error_lose_no_other_task(dask, tmp_path):
    address, processes = dask
    outcomes = dict(Workers(None, address).run(perform, [2, tmp_path / "once", "raise", 3]))
    assert "planted" in outcomes.pop(2).message
    assert outcomes == {0: 4, 1: "survived", 3: 9}
    assert sum(process.poll() is not None for process in processes) == 1


@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning")
def test_the_same_seed_gives_the_same_results_as_local_processes(dask, tmp_path):
    inputs = {str(n): table_of([("A", "new_infections", "all", n)]) for n in (2000, 3000)}
    options = {"seed": 3, "iterations": 400, "chains": 2, "progress": False}
    remote = fit_many(inputs, tmp_path / "remote", scheduler=dask[0], **options)
    fit_many(inputs, tmp_path / "local", cores=2, **options)
    assert list(remote.fits["status"]) == ["fitted", "fitted"]
    for name in ("fits.csv", "acquired.csv", "transmitted.csv"):
        assert (tmp_path / "remote" / name).read_text() == (tmp_path / "local" / name).read_text()


def test_calibration_is_the_same_on_a_cluster(dask):
    options = {"tables": 2, "seed": 1, "burn_in": 60, "thin": 1, "progress": False}
    remote, local = calibrate(scheduler=dask[0], **options), calibrate(cores=1, **options)
    pd.testing.assert_frame_equal(remote.quantiles, local.quantiles)


def test_a_worker_with_another_version_refuses(dask, monkeypatch):
    monkeypatch.setattr(parallel, "__version__", "0.0")
    ((_, outcome),) = Workers(None, dask[0]).run(perform, [2])
    assert "same version" in outcome.message


def test_losing_the_scheduler_is_an_error_and_not_a_hang(dask):
    address, processes = dask
    outcomes = Workers(None, address).run(perform, [2, "sleep"])
    assert next(outcomes) == (0, 4)
    processes[0].kill()
    assert "Dask scheduler" in next(outcomes)[1].message
    outcomes.close()


def test_an_address_with_no_scheduler(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        workers = Workers(None, f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
        with pytest.raises(ipm.InputError, match="Cannot reach a Dask scheduler"):
            list(workers.run(perform, [2]))
