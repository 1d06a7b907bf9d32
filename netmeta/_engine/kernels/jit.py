"""The kernels allocate nothing: Python hands them every array.

In hot loops an index is made unsigned, which spares numba's test for a negative one.
"""

from netmeta import _jit
from netmeta._jit import Function


def kernel(function: Function) -> Function:
    """An entry point."""
    return _jit.compiled(function, allocates=False)


def inlined(function: Function) -> Function:
    """Any other function. A real call would copy every field of every array in its tuples."""
    return _jit.inlined(function, allocates=False)
