"""Compile with numba, with a cache that cannot go stale and need not exist."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from netmeta._errors import log

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def compiled(function: Function, *, allocates: bool = True) -> Function:
    """Compile an entry point that Python calls: cached on disk, and without the GIL.

    numba checks only the file that defines a function, so it would miss a change to a
    callee. The cache is named after the function; adding a digest of its whole folder to
    that name covers every callee, provided that they live in the same folder.

    Code that ``allocates`` no array is spared numba's atomic reference counts.
    """
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    try:
        return cast(Function, numba.njit(cache=True, _nrt=allocates, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(_nrt=allocates, **_OPTIONS)(function))


def helper(function: Function, *, allocates: bool = True) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(_nrt=allocates, **_INTERNAL)(function))


def inlined(function: Function, *, allocates: bool = True) -> Function:
    """Compile a helper into its callers, for hot loops."""
    return cast(Function, numba.njit(forceinline=True, _nrt=allocates, **_INTERNAL)(function))


@cache
def _digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


class _FirstCompilation(event.Listener):
    """Explains the pause, once per process."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("netmeta"):
            self.told = True
            log.warning("Compiling for this machine; later runs start at once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _FirstCompilation())
