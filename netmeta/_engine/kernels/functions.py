"""exp and log on vectors of single-precision floats, to about 2 parts in 10⁷."""

from netmeta._engine.kernels.jit import inlined
from netmeta._engine.kernels.simd import Vector, at_least, at_most, reinterpret, to_floats

_LOG2_E = 1.4426950408889634
_LN2_HEAD, _LN2_TAIL = 0.693359375, -2.1219444005469057e-4  # the head times n is exact
_ROUNDER = 1.5 * 2**23  # adding it rounds a float to a whole number, left in its low bits
_FAR = 60.0  # exp(−60) is nothing, yet its products stay clear of slow subnormal numbers
_SQRT_HALF_BITS = 0x3F3504F3


@inlined
def _split(x: Vector) -> tuple[Vector, Vector]:
    """exp(−x) as power · (1 + rest), with a power of two and a small rest."""
    x = at_most(x, _FAR)
    shifted = x * _LOG2_E + _ROUNDER
    n = shifted - _ROUNDER
    r = (n * _LN2_HEAD - x) + n * _LN2_TAIL
    square = r * r
    high = (1 / 24 + r * (1 / 120)) + square * (1 / 720 + r * (1 / 5040))
    rest = r + square * ((1 / 2 + r * (1 / 6)) + square * high)
    return reinterpret((127 - reinterpret(shifted)) << 23), rest


@inlined
def one_minus_exp(x: Vector) -> Vector:
    """1 − exp(−x) for x ≥ 0, with full relative precision near 0."""
    power, rest = _split(x)
    return (1.0 - power) - power * rest


@inlined
def exp_minus(x: Vector) -> Vector:
    """exp(−x), with x held within ±60."""
    power, rest = _split(at_least(x, -_FAR))
    return power + power * rest


@inlined
def log(x: Vector) -> Vector:
    """The natural logarithm of x > 0."""
    bits = reinterpret(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    near_one = reinterpret(bits - (exponent << 23))
    z = (near_one - 1.0) / (near_one + 1.0)
    square = z * z
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return z * series + to_floats(exponent) * (_LN2_HEAD + _LN2_TAIL)
