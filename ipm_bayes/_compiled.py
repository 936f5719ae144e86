"""Compiling with Numba. Every use of it that its manual does not promise is in this file."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ipm_bayes._progress import notice

# Our kernels allocate nothing, so they need not count references to their arrays (`_nrt`), for
# which cores would queue. Division by zero gives infinity or NaN, as in NumPy.
KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def cached_kernel(sources: Iterable[Path | str], **options: Any) -> Callable[[Callable], Any]:
    """Like `numba.njit(cache=True)`, but recompiled when any file or text in `sources` changes.

    Numba watches only the file of the cached function, and would go on running old copies of
    the functions and constants that it takes from other files.
    """
    texts = sorted(
        s.read_bytes() if isinstance(s, Path) else s.encode() for s in (*sources, Path(__file__))
    )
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


def specialised(kernel: Any, arguments: tuple) -> Callable:
    """The kernel for arguments of these types, which it must then always be given.

    Numba takes as long to find out the types of so many arrays as to run a sweep.
    """
    return kernel.compile(tuple(map(numba.typeof, arguments)))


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
