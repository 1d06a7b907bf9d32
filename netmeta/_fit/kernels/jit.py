"""The kernels allocate nothing, and their long loops are left for LLVM to vectorize."""

from typing import Any

from netmeta import _jit
from netmeta._jit import Function

_ANY_ORDER = {"contract", "reassoc", "nsz"}  # a sum vectorizes only if it may be reordered


def _allowing(dispatcher: Any, liberties: set[str]) -> Any:
    getattr(dispatcher, "targetoptions", {})["fastmath"] = liberties
    return dispatcher


def kernel(function: Function) -> Function:
    """An entry point."""
    return _allowing(_jit.compiled(function, allocates=False), _ANY_ORDER)


def helper(function: Function) -> Function:
    """A function that other kernels call."""
    return _allowing(_jit.helper(function, allocates=False), _ANY_ORDER)


def inlined(function: Function) -> Function:
    """A part of a loop."""
    return _allowing(_jit.inlined(function, allocates=False), _ANY_ORDER)


def formula(function: Function) -> Function:
    """A part of a loop whose order of operations guards its precision."""
    return _allowing(_jit.inlined(function, allocates=False), {"contract"})
