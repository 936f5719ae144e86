"""Permissions, folders that refuse, full disks, and moving a run's files in."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr

from ipm_bayes import InputError
from ipm_bayes.files.writing import atomic_file, results_folder, write_netcdf


def test_files_are_made_in_a_folder_with_ordinary_permissions(tmp_path):
    """On Windows a file keeps those of the folder that it was made in."""
    (tmp_path / "ordinary").mkdir()
    with results_folder(tmp_path, "a") as staging:
        assert staging.stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    asked, mkdir = [], os.mkdir

    def refuse(path, *mode):
        if Path(path) == tmp_path:
            return mkdir(path, *mode)
        asked.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match="Access is denied"), results_folder(tmp_path, "a"):
        pytest.fail("The long work began.")
    assert len(asked) == 1


@pytest.mark.parametrize("failing", range(4))
def test_whichever_move_fails_the_earlier_run_stays_whole(tmp_path, monkeypatch, failing):
    moves, replace = iter(range(99)), Path.replace

    def move(old, new):
        if next(moves) == failing:
            raise PermissionError(errno.EACCES, "in use")
        return replace(old, new)

    monkeypatch.setattr(Path, "replace", move)
    for name in "ab":
        (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match="in use"), results_folder(tmp_path, "ab") as staging:
        for name in "ac":
            (staging / name).write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_a_netcdf_file_is_not_begun_without_room(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=7_000_000))
    tree = {"draws": xr.Dataset(coords={"draw": range(1_000_000)})}
    with pytest.raises(InputError, match="No space left"):
        write_netcdf(tree, tmp_path / "draws.nc")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("block", ["results_folder('.', ['a.nc'])", "atomic_file('a.nc')"])
def test_the_files_of_killed_runs_do_not_pile_up(tmp_path, monkeypatch, block):
    monkeypatch.chdir(tmp_path)
    Path("unfinished-a-notes").mkdir()
    script = f"import os; from ipm_bayes.files.writing import *\nwith {block}: os._exit(9)"
    for _ in range(2):
        assert subprocess.run([sys.executable, "-c", script]).returncode == 9
        assert len(list(tmp_path.iterdir())) == 2
    with results_folder(".", ["a.nc"]), atomic_file("a.nc") as draft:
        draft.touch()
    assert [file.name for file in tmp_path.iterdir()] == ["unfinished-a-notes"]


def test_two_runs_at_once_never_mix_their_files(tmp_path):
    with pytest.raises(InputError), results_folder(tmp_path, "ab") as first:
        (first / "a").write_text("first")
        with results_folder(tmp_path, "ab") as second:
            for name in "ab":
                (second / name).write_text("second")
        with atomic_file(first / "b") as draft:
            draft.write_text("first")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["second"] * 2
