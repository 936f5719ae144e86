"""PyTensor cannot be imported without a cache that it may write to."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ipm_bayes.errors import InputError

_FLAGS = "PYTENSOR_FLAGS"


@contextmanager
def writable_pytensor_cache() -> Iterator[None]:
    """A temporary folder stands in for a default one that is not writable."""
    if "pytensor" in sys.modules or _is_chosen_by_the_user() or _is_default_writable():
        yield
        return
    flags = os.environ.get(_FLAGS, "")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ[_FLAGS] = f'{flags},base_compiledir="{Path(folder).as_posix()}"'
        try:
            yield
        finally:
            os.environ[_FLAGS] = flags


def _is_chosen_by_the_user() -> bool:
    settings = [os.environ.get(_FLAGS, "")]
    files = os.environ.get("PYTENSORRC", f"~/.pytensorrc{os.pathsep}~/.pytensorrc.txt")
    for file in files.split(os.pathsep):
        with suppress(OSError, RuntimeError):
            settings.append(Path(file).expanduser().read_text("utf-8", errors="replace"))
    return any("compiledir" in text for text in settings)


def _is_default_writable() -> bool:
    from ipm_bayes.files.writing import require_writable

    try:
        local = os.environ.get("LOCALAPPDATA") if os.name == "nt" else None
        base = Path(local, "PyTensor") if local else Path.home() / ".pytensor"
        # One run as an administrator can leave a folder inside that is not the user's.
        for folder in (base, *base.glob("compiledir_*")):
            require_writable(folder)
    except (InputError, OSError, RuntimeError):
        return False
    return True
