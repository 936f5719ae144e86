"""Caches of compiled code that are damaged, or cannot be read or written."""

import importlib.util
import os
import struct
import subprocess
import sys
from pathlib import Path

import numba
import pytest

KERNEL = """
from ipm_bayes._compiled import cached_kernel

@cached_kernel([])
def times(x):
    return x * 1234567.125
"""


@pytest.fixture
def from_cache(tmp_path, monkeypatch):
    """Load the kernel as a new process would, check it, and say whether the cache had it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        assert module.times(2.0) == 2469134.25
        return bool(module.times.stats.cache_hits)

    return run


def another_constant(content):
    return content.replace(struct.pack("d", 1234567.125), struct.pack("d", 1234567.0))


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:40]),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", lambda content: bytes(len(content))),
        ("nbc", another_constant),
    ],
)
def test_a_damaged_cache_is_rebuilt(from_cache, tmp_path, ending, damage):
    assert not from_cache()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [from_cache(), from_cache()] == [False, True]


def test_a_cache_that_can_be_neither_read_nor_replaced_is_done_without(
    from_cache, tmp_path, capsys
):
    from_cache()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()  # which stops an administrator too
    assert [from_cache(), from_cache()] == [False, False]
    assert capsys.readouterr().err.count("Cannot keep compiled code in") == 1


def test_other_libraries_functions_get_the_same_cache():
    from ipm_bayes._compiled import _DispensableCache

    assert isinstance(numba.njit(cache=True)(another_constant)._cache, _DispensableCache)


@pytest.mark.slow
def test_pytensor_loads_where_the_home_folder_is_not_writable(tmp_path):
    (tmp_path / "home").touch()
    home = dict.fromkeys(("HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    script = (
        "import sys; from ipm_bayes.cli import example, main\n"
        "example.run = lambda _: print(__import__('pytensor').config.compiledir)\n"
        "sys.exit(main(['example', 'malawi']))"
    )
    environment = os.environ | home | {"PYTENSOR_FLAGS": "cxx=", "TMPDIR": str(tmp_path)}
    used = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert tmp_path in Path(used.strip()).parents
    assert [file.name for file in tmp_path.iterdir()] == ["home"]
