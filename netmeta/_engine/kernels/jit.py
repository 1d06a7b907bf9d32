"""The kernels allocate nothing: Python hands them every array."""

from netmeta import _jit
from netmeta._jit import Function


def kernel(function: Function) -> Function:
    """An entry point."""
    return _jit.compiled(function, allocates=False)


def helper(function: Function) -> Function:
    """A function that is called at most a few times per step."""
    return _jit.helper(function, allocates=False)


def inlined(function: Function) -> Function:
    """A function that is called per patch or per event."""
    return _jit.inlined(function, allocates=False)
