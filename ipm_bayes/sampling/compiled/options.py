"""How the sweep is compiled. Every use of Numba beyond its documented interface is here."""

from collections.abc import Callable
from typing import Any

import numba

# The sweep allocates nothing, so it need not count references to its many arrays (`_nrt`).
# NaN and infinity keep their meaning: they are how an impossible proposal is rejected.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
called = numba.njit(no_cpython_wrapper=True, **OPTIONS)
inlined = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)


def specialised(kernel: Any, arguments: tuple) -> Callable:
    """The kernel for arguments of these types, which it must then always be given.

    Numba takes as long to find out the types of so many arrays as to run a sweep.
    """
    return kernel.compile(tuple(map(numba.typeof, arguments)))
