"""Compiling with Numba. Every use of it that its manual does not promise is in this file."""

import hashlib
import pickle
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, dispatcher, event

from ipm_bayes._progress import notice

# Our kernels allocate nothing, so they need not count references to their arrays (`_nrt`), for
# which cores would queue. Division by zero gives infinity or NaN, as in NumPy.
KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_CHECKSUM_FOLLOWS = b"\nsha256:"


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


def address_in_c(kernel: Any, signature: Any) -> int:
    """Of the kernel as a C function, which other compiled code can call without holding a copy."""
    kernel.compile(signature)
    return numba.types.CompileResultWAP(kernel.overloads[signature.args]).__wrapper_address__()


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


class _CheckedFiles(caching.IndexDataCacheFile):
    """Damaged machine code can still be unpickled, and would then crash or miscalculate.

    The checksum follows the pickle, where Numba does not look, so each can read the other's files.
    """

    def _dump(self, content: object) -> bytes:
        pickled = super()._dump(content)
        return pickled + _CHECKSUM_FOLLOWS + _checksum(pickled)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        pickled, has_checksum, checksum = stored.rpartition(_CHECKSUM_FOLLOWS)
        if has_checksum and checksum != _checksum(pickled):
            raise pickle.UnpicklingError(f"{name} is damaged")
        return pickle.loads(stored)


class _DispensableCache(caching.FunctionCache):
    """A cache only saves time, so one that is damaged is rebuilt, or else done without."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            self._discard()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            self._discard()  # the index is written first, and may point to other code
            _say_once_that_it_is_unwritable(str(self.cache_path))

    def _discard(self) -> None:
        with suppress(OSError):
            for file in Path(self.cache_path).iterdir():
                if file.name.startswith(f"{self._impl.filename_base}."):
                    file.unlink()


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@cache
def _say_once_that_it_is_unwritable(folder: str) -> None:
    notice(f"Cannot keep compiled code in {folder}, so the next run will compile it again.")


# PyTensor caches through Numba too, for NUTS, and offers no way to choose the class.
dispatcher.FunctionCache = _DispensableCache  # type: ignore[attr-defined]
