"""Compiling with Numba, with a disk cache that cannot go stale."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ipm_bayes._progress import notice


def cached_kernel(sources: Iterable[Path | str], **options: Any) -> Callable[[Callable], Any]:
    """Like `numba.njit(cache=True)`, but recompiled when any file or text in `sources` changes.

    Numba watches only the file of the cached function, and would go on running old copies of
    the functions and constants that it takes from other files.
    """
    texts = sorted(s.read_bytes() if isinstance(s, Path) else s.encode() for s in sources)
    digest = hashlib.sha256(b"".join(texts)).hexdigest()

    def compile_lazily(function: Callable) -> Any:
        name = function.__qualname__
        function.__qualname__ = f"{name}_{digest[:12]}"  # Numba names its cache files after this
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # nowhere to write a cache
            return numba.njit(**options)(function)
        finally:
            function.__qualname__ = name

    return compile_lazily


def notice_if_compiling(message: str) -> AbstractContextManager:
    """Within this block, say so once if anything is compiled, and not if the cache has it all."""
    return event.install_listener("numba:compile", _Notice([message]))


@dataclass
class _Notice(event.Listener):
    unsaid: list[str]

    def on_start(self, _event: object) -> None:
        if self.unsaid:
            notice(self.unsaid.pop())

    def on_end(self, _event: object) -> None:
        pass
