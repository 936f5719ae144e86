"""Compiling with Numba. Every use of it that its manual does not promise is in this file."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, event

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


def part_of_kernel(**options: Any) -> Callable[[Callable], Any]:
    """Like `numba.njit`, for a function that only compiled code calls. It is always inlined."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, pipeline_class=_PartCompiler, **wrappers, **options)


def specialised(kernel: Any, arguments: tuple) -> Callable:
    """The kernel for arguments of these types, which it must then always be given.

    Numba takes as long to find out the types of so many arrays as to run a sweep.
    """
    return kernel.compile(tuple(map(numba.typeof, arguments)))


def address_in_c(kernel: Any, signature: Any) -> int:
    """Of the kernel as a C function, which other compiled code can call without holding a copy."""
    kernel.compile(signature)
    return numba.types.CompileResultWAP(kernel.overloads[signature.args]).__wrapper_address__()


def notice_if_compiling(message: str) -> AbstractContextManager:
    """Say so, once in a process, if this block compiles anything that the cache does not have."""
    return event.install_listener("numba:compile", _Notice(message))


@dataclass(eq=False)
class _Notice(event.Listener):
    message: str

    def on_start(self, _event: object) -> None:
        _say_once(self.message)

    def on_end(self, _event: object) -> None:
        pass


class _PartLibrary(codegen.JITCodeLibrary):
    """Holds a function's LLVM code for its callers to take in, and makes no machine code of it.

    Numba would optimise and assemble each function by itself, and again within every caller.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to tell

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


@cache
def _say_once(message: str) -> None:
    notice(message)
