"""Vectors of 32 numbers as a numba type.

numba vectorizes long flat loops but not the short, masked ones of a network update. This
exposes LLVM's portable vectors, which become AVX-512, AVX2, SSE or NEON as the CPU allows.
Arithmetic is plain IEEE without fused operations, so every CPU gives the same bits.

Vectors take + − * / << >> and comparisons, with each other or with a scalar. A comparison
gives a *mask*: an int32 with one bit per lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
_MASK = ir.IntType(LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
Vector = Any  # in annotations


class VectorType(types.Type):
    """32 values of ``dtype``."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


FLOATS, INTEGERS, DIGITS = map(VectorType, (types.float32, types.int32, types.uint16))


def primitive(returns: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make a numba function from ``emit(code, *values)``, which writes its LLVM code.

    ``returns`` maps the arguments' types to the result's, and gives the function its signature.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(context: Any, *kinds: Any) -> Any:
            def generate(target: Any, builder: Any, signature: Any, packed: Any) -> Any:
                values = [builder.extract_value(packed[0], i) for i in range(len(kinds))]
                result = emit(Code(target, builder, kinds, signature.return_type), *values)
                return target.get_dummy_value() if result is None else result

            return returns(*kinds)(types.StarArgTuple.from_types(kinds)), generate

        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return decorate


class Code:
    """What a primitive needs while it writes LLVM code."""

    def __init__(self, context: Any, builder: Any, kinds: Any, result: Any) -> None:
        self.context, self.builder, self.kinds, self.result = context, builder, kinds, result

    def scalar(self, value: Any, position: int, wanted: Any) -> Any:
        """An argument, cast to the numba type ``wanted``."""
        return self.context.cast(self.builder, value, self.kinds[position], wanted)

    def vector(self, value: Any, position: int, wanted: VectorType) -> Any:
        """An argument as a vector; a scalar goes into every lane."""
        if isinstance(self.kinds[position], VectorType):
            return value
        empty = ir.Constant(self.context.get_value_type(wanted), ir.Undefined)
        first = self.builder.insert_element(
            empty, self.scalar(value, position, wanted.dtype), ir.IntType(32)(0)
        )
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        return self.builder.shuffle_vector(first, empty, zeros)

    def address(self, array: Any, index: Any, pointee: Any) -> Any:
        """A pointer to an element of the first argument, a contiguous array."""
        data = self.context.make_array(self.kinds[0])(self.context, self.builder, array).data
        return self.builder.bitcast(self.builder.gep(data, [index]), pointee.as_pointer())


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, VectorType)), None)


def _define(operation: Any, on_floats: str, on_integers: str, *, compares: bool = False) -> None:
    @primitive(lambda *kinds: types.int32 if compares else _vector_among(*kinds))
    def apply(code: Code, left: Any, right: Any) -> Any:
        kind, builder = _vector_among(*code.kinds), code.builder
        operands = code.vector(left, 0, kind), code.vector(right, 1, kind)
        floats = isinstance(kind.dtype, types.Float)
        if compares:
            integers = builder.icmp_unsigned if kind == DIGITS else builder.icmp_signed
            compare = builder.fcmp_ordered if floats else integers
            return builder.bitcast(compare(on_floats, *operands), _MASK)
        return getattr(builder, on_floats if floats else on_integers)(*operands)

    @overload(operation, jit_options={"forceinline": True})
    def dispatch(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if _vector_among(left, right) else None


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "sdiv")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "ashr")
_define(operator.gt, ">", ">", compares=True)
_define(operator.ge, ">=", ">=", compares=True)


@primitive(lambda value: VectorType(value))
def splat(code: Code, value: Any) -> Any:
    """A scalar in every lane."""
    return code.vector(value, 0, code.result)


@primitive(lambda array, start: VectorType(array.dtype))
def load(code: Code, array: Any, start: Any) -> Any:
    """The 32 elements from ``start`` of a contiguous array, unchecked."""
    kind = code.context.get_value_type(code.result)
    return code.builder.load(code.address(array, code.scalar(start, 1, types.intp), kind), align=4)


@primitive(lambda array, start, values: types.none)
def store(code: Code, array: Any, start: Any, values: Any) -> None:
    """The opposite of :func:`load`."""
    where_to = code.address(array, code.scalar(start, 1, types.intp), values.type)
    code.builder.store(values, where_to, align=4)


@primitive(lambda mask, chosen, other: _vector_among(chosen, other))
def where(code: Code, mask: Any, chosen: Any, other: Any) -> Any:
    """``chosen`` in the lanes whose bit is set, and ``other`` in the rest."""
    bits = code.builder.bitcast(code.scalar(mask, 0, types.int32), _BITS)
    kind = code.result
    return code.builder.select(bits, code.vector(chosen, 1, kind), code.vector(other, 2, kind))


def _bound(comparison: str) -> Any:
    @primitive(lambda values, limit: values)
    def bound(code: Code, values: Any, limit: Any) -> Any:
        limit = code.vector(limit, 1, FLOATS)
        within = code.builder.fcmp_ordered(comparison, values, limit)
        return code.builder.select(within, values, limit)

    return bound


at_most, at_least = _bound("<"), _bound(">")


@primitive(lambda values: FLOATS)
def to_floats(code: Code, values: Any) -> Any:
    """Integers, converted."""
    convert = code.builder.uitofp if code.kinds[0] == DIGITS else code.builder.sitofp
    return convert(values, code.context.get_value_type(FLOATS))


@primitive(lambda values, factor: DIGITS)
def high_product(code: Code, values: Any, factor: Any) -> Any:
    """The product of 16-bit fractions, rounded down."""
    builder, wide = code.builder, code.context.get_value_type(INTEGERS)
    factors = (builder.zext(one, wide) for one in (values, code.vector(factor, 1, DIGITS)))
    high = builder.lshr(builder.mul(*factors), ir.Constant(wide, [16] * LANES))
    return builder.trunc(high, values.type)


@primitive(lambda values: INTEGERS if values == FLOATS else FLOATS)
def reinterpret(code: Code, values: Any) -> Any:
    """The same bits: floats as integers, or integers as floats."""
    return code.builder.bitcast(values, code.context.get_value_type(code.result))


@primitive(lambda mask: types.int64)
def count_bits(code: Code, mask: Any) -> Any:
    """How many lanes a mask holds."""
    count = code.builder.ctpop(code.scalar(mask, 0, types.int32))
    return code.builder.zext(count, ir.IntType(64))


@primitive(lambda mask: types.int64)
def lowest_bit(code: Code, mask: Any) -> Any:
    """The first lane that a mask holds."""
    lane = code.builder.cttz(code.scalar(mask, 0, types.int32), ir.IntType(1)(0))
    return code.builder.zext(lane, ir.IntType(64))


@primitive(lambda flag: types.boolean)
def raised(code: Code, flag: Any) -> Any:
    """Whether another thread has set a one-byte array; never hoisted out of a loop."""
    byte = ir.IntType(8)
    value = code.builder.load_atomic(code.address(flag, ir.IntType(64)(0), byte), "monotonic", 1)
    return code.builder.icmp_unsigned("!=", value, byte(0))
