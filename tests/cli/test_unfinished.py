"""Whatever fails after sampling, the draws are kept, and the printed command finishes the job."""

import errno
import shlex
import signal
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from report_cases import quick_fit, row_of_squares
from short_fits import table_of

import ipm_bayes as ipm
from ipm_bayes.cli import main
from ipm_bayes.jobs.load import load_quietly
from ipm_bayes.parallel import Workers
from ipm_bayes.results import storage
from ipm_bayes.transmission.values import mixing_of

pytestmark = pytest.mark.slow

TABLE = table_of([("A", "prevalence", "all", 0.1, 1000)])
FIT = ["fit", "in.csv", "--out", "my results", "--mixing", "splits", "--title", "Côte d'Ivoire"]
OUT = Path("my results")
FULL = OSError(errno.ENOSPC, "No space left on device")
PAGE = "ipm_bayes.report.page._contents"


@cache
def small_fit():
    return quick_fit(TABLE, chains=1, iterations=200)


@pytest.fixture(scope="module", autouse=True)
def remembered_files():
    """Writing or reading a fit takes a second, and these tests have one fit."""
    write, read, files, fields = storage.write, storage.read, {}, {}

    def write_once(fit, *arguments):
        (path,) = (each for each in arguments if isinstance(each, Path))
        if (key := (fit.settings, mixing_of(fit))) not in files:
            write(fit, *arguments)
            files[key] = path.read_bytes()
        path.write_bytes(files[key])

    def read_once(path):
        if (key := path.is_file() and path.read_bytes()) not in fields:
            fields[key] = read(path)
        return fields[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(storage, "write", write_once)
        patch.setattr(storage, "read", read_once)
        yield


@pytest.fixture(autouse=True)
def without_sampling(tmp_path, monkeypatch):
    fit = small_fit()
    monkeypatch.setattr("ipm_bayes.jobs.fit.fit", lambda *_, **__: fit)
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("in.csv", index=False)


@pytest.fixture
def plain_page(monkeypatch):
    """A real report takes a second or two."""

    class Template:
        def render(self, title, **_):
            return title or ""

    monkeypatch.setattr(PAGE, lambda _: {})
    monkeypatch.setattr("ipm_bayes.report.page._template", Template)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def contents(folder):
    """A folder inside shows as None."""
    return {f.name: f.read_bytes() if f.is_file() else None for f in Path(folder).iterdir()}


def earlier_run():
    OUT.mkdir()
    for name in ("fit.nc", "acquired.csv", "transmitted.csv", "report.html", "scores.csv"):
        (OUT / name).write_text("earlier")
    return contents(OUT)


def finish(message):
    program, *arguments = shlex.split(message.splitlines()[-1])
    assert (program, arguments[0]) == ("ipm-bayes", "report")
    return main(arguments)


@cache
def files_of_a_whole_run():
    assert main([*FIT, "--out", "whole"]) == 3
    return contents("whole")


def assert_as_if_nothing_had_failed():
    assert contents(OUT) == files_of_a_whole_run()
    assert load_quietly(OUT / "fit.nc").summary().equals(small_fit().summary())


@pytest.mark.usefixtures("plain_page")
@pytest.mark.parametrize(
    ("step", "error", "status", "words", "has_earlier"),
    [
        ("ipm_bayes.transmission.sources._attributions", MemoryError(), 1, "MemoryError", False),
        ("ipm_bayes.files.writing.csv_text", FULL, 1, "acquired.csv (No space left", True),
        (PAGE, ValueError("planted"), 1, "write the report (ValueError: planted)", True),
        (PAGE, KeyboardInterrupt(), 130, "Interrupted. The draws are safe", False),
        (PAGE, KeyboardInterrupt(), 130, "still those of an earlier run", True),
    ],
)
def test_a_step_that_fails(step, error, status, words, has_earlier, monkeypatch, capsys):
    before = earlier_run() if has_earlier else {}
    with monkeypatch.context() as patch:
        patch.setattr(step, raising(error))
        assert main(FIT) == status
    out, err = capsys.readouterr()
    assert words in err and small_fit().verdict[:20] in out and "Wrote" not in out
    files = {name: content for name, content in contents(OUT).items() if content}
    assert files == before if has_earlier else "fit.nc" in files
    assert finish(err) == 3
    assert_as_if_nothing_had_failed()


@pytest.mark.usefixtures("plain_page")
def test_a_file_that_is_open_in_excel(monkeypatch, capsys):
    before, rename = earlier_run(), Path.replace

    def move(old, new):
        if old == OUT / "transmitted.csv":
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return rename(old, new)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", move)
        assert main(FIT) == 1
        message = capsys.readouterr().err
        assert "such as Excel" in message
        assert finish(message) == 2  # too soon, which costs nothing
    assert contents(OUT).items() > before.items()
    assert finish(message) == 3
    assert_as_if_nothing_had_failed()


@pytest.mark.usefixtures("plain_page")
def test_a_full_disk_sends_the_draws_to_the_home_folder(monkeypatch, capsys):
    before, save = earlier_run(), ipm.Fit.save
    with monkeypatch.context() as patch:
        full = raising(FULL)
        patch.setattr(ipm.Fit, "save", lambda f, p: (full if OUT in p.parents else save)(f, p))
        assert main(FIT) == 1
    message = capsys.readouterr().err
    assert f"The draws are safe in {Path.home()}" in message
    assert contents(OUT) == before
    assert finish(message) == 3
    assert not contents(Path.home())
    assert_as_if_nothing_had_failed()


@pytest.mark.usefixtures("plain_page")
def test_ctrl_c_waits_until_the_draws_are_written(monkeypatch, capsys):
    save = ipm.Fit.save
    with monkeypatch.context() as patch:
        patch.setattr(ipm.Fit, "save", lambda *a: signal.raise_signal(signal.SIGINT) or save(*a))
        assert main(FIT) == 130
    assert list(contents(OUT)) == ["fit.nc"]
    assert finish(capsys.readouterr().err) == 3
    assert_as_if_nothing_had_failed()


def test_a_fit_that_cannot_be_saved_leaves_the_bare_draws(monkeypatch, capsys):
    import xarray as xr

    monkeypatch.setattr(ipm.Fit, "save", raising(ValueError("planted")))
    assert main(FIT) == 1
    (kept,) = OUT.glob("unfinished-*/draws.nc")
    assert f"The draws are safe in {kept}" in capsys.readouterr().err
    found = xr.load_dataset(kept, group="posterior", engine="h5netcdf")["new_infections"]
    assert found.equals(small_fit().idata["posterior"]["new_infections"])


def test_a_map_that_fails_costs_only_the_map(tmp_path, monkeypatch, capsys):
    earlier_run()
    areas = row_of_squares(tmp_path / "areas.geojson", ["A"])
    with monkeypatch.context() as patch:
        patch.setattr("ipm_bayes.charts.maps.shade", raising(ValueError("planted")))
        assert main([*FIT, "--boundaries", str(areas)]) == 1
    message = capsys.readouterr().err
    assert "Could not draw the maps" in message
    page = contents(OUT)["report.html"]
    assert b"</html>" in page and b'class="map"' not in page
    assert finish(message) == 3
    assert b'class="map"' in contents(OUT)["report.html"]


@pytest.mark.usefixtures("plain_page")
def test_the_report_adds_only_the_fits_own_tables_and_only_in_its_folder():
    assert main(FIT) == 3
    transmitted = contents(OUT)["transmitted.csv"]
    (OUT / "transmitted.csv").unlink()
    (OUT / "acquired.csv").write_text("edited")
    (OUT / "other.nc").write_bytes(contents(OUT)["fit.nc"])
    for arguments in ([f"{OUT}/fit.nc", "--out", "elsewhere"], [f"{OUT}/other.nc"]):
        assert main(["report", *arguments]) == 3
        assert not list(Path().rglob("transmitted.csv"))
    assert main(["report", f"{OUT}/fit.nc", "--mixing", "proportionate"]) == 3
    assert contents(OUT)["transmitted.csv"] == transmitted
    assert contents(OUT)["acquired.csv"] == b"edited"
    for name, folder in (("fit.nc", OUT), ("other.nc", "elsewhere")):
        assert main(["report", f"{OUT}/{name}", "--move-to", str(folder)]) == 2


def test_a_plot_that_fails_leaves_the_couples_tables(monkeypatch, capsys):
    monkeypatch.setattr("ipm_bayes.cli.couples._save_figures", raising(ValueError("planted")))
    assert main(["couples", "external", "--out", "c", "--draws=200", "--plots", "--seed=5"]) == 1
    assert "with --seed 5" in capsys.readouterr().err
    assert contents("c")["external.csv"]


def test_a_limit_on_the_size_of_files_does_not_crash_hdf5(tmp_path):
    resource = pytest.importorskip("resource")
    fit = replace(small_fit(), settings=replace(small_fit().settings, seed=99))  # not remembered
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(ipm.InputError, match="File too large"):
            fit.save("fit.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("step", "kept"),
    [
        ("ipm_bayes.jobs.validate.compare", "earlier"),
        ("ipm_bayes.plots.validation_plots.predicted_counts", "level"),
    ],
)
def test_a_validation_that_fails(step, kept, monkeypatch, capsys):
    table_of([("national", "new_infections", "all", 3000)]).to_csv("in.csv", index=False)
    Path("seen.csv").write_text("province,group,new_infections\nA,men,1200\nA,women,1800\n")
    validate = ["validate", "in.csv", "--observed", "seen.csv", "--out"]
    monkeypatch.setattr("ipm_bayes.charts.figure_files.Figure.savefig", lambda _, p, **k: p.touch())
    earlier_run()
    with monkeypatch.context() as patch:
        patch.setattr(step, raising(ValueError("planted")))
        assert main([*validate, str(OUT)]) == 1
    assert (OUT / "scores.csv").read_text().startswith(kept)
    assert finish(capsys.readouterr().err) == 3
    assert main([*validate, "whole"]) == 3
    assert contents(OUT).items() >= contents("whole").items()
    assert not list(OUT.glob("unfinished*"))
    assert main(["report", "whole/validation_fit.nc", "--observed=seen.csv", "--title=x"]) == 2


BATCH = ["batch", "in.csv", "--out", "batch", "--cores", "1", "--mixing", "splits"]


@pytest.mark.usefixtures("plain_page")
@pytest.mark.parametrize(
    ("step", "error", "status"),
    [
        (PAGE, ValueError("planted"), 1),
        (PAGE, KeyboardInterrupt(), 130),
        ("ipm_bayes.jobs.batch.one_fit.results_folder", ipm.InputError("in use"), 1),
    ],
)
def test_a_batch_finishes_a_fit_without_sampling_again(step, error, status, monkeypatch, capsys):
    fits = iter([small_fit()])
    monkeypatch.setattr("ipm_bayes.jobs.fit.fit_quietly", lambda *_, **__: next(fits))
    with monkeypatch.context() as patch:
        patch.setattr(step, raising(error))
        assert main(BATCH) == status
    assert "are safe" in " ".join("".join(capsys.readouterr()).split())
    assert main(BATCH) == 3
    assert contents("batch/in").keys() == {*files_of_a_whole_run(), "written_by_batch.json"}
    assert contents("batch/in")["transmitted.csv"] == files_of_a_whole_run()["transmitted.csv"]


@pytest.mark.usefixtures("plain_page")
def test_a_worker_on_another_machine_sends_back_the_draws(monkeypatch, capsys):
    monkeypatch.setattr("ipm_bayes.jobs.fit.fit_quietly", lambda *_, **__: small_fit())
    monkeypatch.setattr("ipm_bayes.parallel.workers.on_cluster", lambda f, jobs, _: on_one(f, jobs))
    on_one = Workers(1, None).run
    with monkeypatch.context() as patch:
        patch.setattr(PAGE, raising(ValueError("planted")))
        assert main(["batch", "in.csv", "--out", "batch", "--scheduler", "unused"]) == 1
    (command,) = (line for line in capsys.readouterr().out.splitlines() if "ipm-bayes re" in line)
    assert finish(command) == 3
    (folder,) = Path("batch/in").iterdir()
    assert contents(folder).keys() == files_of_a_whole_run().keys()
