"""Compilation of hot loops, and the folder in which compiled code and tables are kept."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cache_folder() -> Path:
    """Where tables and compiled kernels live. It may not exist yet, and may be deleted at any time."""
    if chosen := os.environ.get("QASM_OPTIMIZER_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qasm-optimizer"


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on its first call, cached on disk and free of the interpreter lock.

    Numba notices changes to the function's own file only, so a kernel calls no kernel of another file.
    """
    import numba

    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline_kernel(function: Function) -> Function:
    """A small helper of kernels in the same file. It cannot be called from Python."""
    import numba

    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, "error_model": "numpy"}
    return cast(Function, numba.njit(**options)(function))
