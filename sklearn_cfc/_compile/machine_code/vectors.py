"""The machine code for ``simd.py``.

A real vector is one LLVM vector, and a complex one a pair of them. Most operations are written on
*parts*: a list that holds the real vector, or the real and the imaginary one.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import make_attribute_wrapper, models, register_model

from ..._utils.types import Array
from .. import simd
from ..simd import LANES
from .internals import compiles

Parts = list[Any]

IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_IR_LANE_NUMBERS = ir.VectorType(ir.IntType(32), LANES)
_IR_FIRST_LANE = ir.IntType(32)(0)
_COMPARISONS = {"lt": "<", "gt": ">"}


class _Vector(types.Type): ...


class _Real(_Vector): ...


class _Complex(_Vector): ...


class _LaneMask(types.Type): ...


REAL = _Real("float64x8")
COMPLEX = _Complex("complex128x8")
_MASK = _LaneMask("boolx8")
register_model(_Real)(partial(models.PrimitiveModel, be_type=IR_VECTOR))
register_model(_LaneMask)(
    partial(models.PrimitiveModel, be_type=ir.VectorType(ir.IntType(1), LANES))
)
register_model(_Complex)(partial(models.StructModel, members=[("real", REAL), ("imag", REAL)]))
make_attribute_wrapper(_Complex, "real", "real")
make_attribute_wrapper(_Complex, "imag", "imag")


def packed(builder: Any, parts: Parts) -> Any:
    """Emit a real vector from one part, or a complex one from two."""
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def parts_of(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """Emit the parts of a vector. A plain number is repeated in every lane."""
    if isinstance(kind, _Complex | types.Complex):
        parts = [builder.extract_value(value, 0), builder.extract_value(value, 1)]
    elif kind == REAL:
        parts = [value]
    else:
        parts = [context.cast(builder, value, kind, types.float64)]
    return parts if isinstance(kind, _Vector) else [_repeated(builder, part) for part in parts]


def _repeated(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    in_first_lane = builder.insert_element(empty, number, _IR_FIRST_LANE)
    return builder.shuffle_vector(in_first_lane, empty, _IR_LANE_NUMBERS(None))


def _shuffled(builder: Any, parts: Parts, order: Array) -> Parts:
    """Emit the lanes of all parts in another order."""
    orders = [_IR_LANE_NUMBERS(lanes) for lanes in order.reshape(-1, LANES).tolist()]
    return [builder.shuffle_vector(parts[0], parts[-1], lanes) for lanes in orders]


def _register(
    function: Any, result_type: Callable[..., Any], emit: Any, *matches: tuple[Any, ...]
) -> None:
    """Register ``emit(builder, *arguments)``, which takes and returns parts."""

    @compiles(function, result_type, *matches)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arguments = [parts_of(context, builder, *typed) for typed in zip(signature.args, args)]
        return packed(builder, emit(builder, *arguments))


def _define(function: Any, result: Any, emit: Any) -> None:
    _register(function, lambda *_: result, emit)


def _define_operator(name: str) -> None:
    def result_type(*args: Any) -> Any:
        if not any(isinstance(arg, _Vector) for arg in args):
            return None
        n_complex = sum(isinstance(arg, _Complex | types.Complex) for arg in args)
        if n_complex == 0:
            return _MASK if name in _COMPARISONS else REAL
        is_defined = name == "mul" or (n_complex == 2 and name in ("add", "sub"))
        return COMPLEX if is_defined else None

    def emit(builder: Any, left: Parts, right: Parts) -> Parts:
        def apply(operation: str, a: Any, b: Any) -> Any:
            return getattr(builder, f"f{operation}")(a, b, flags=("contract",))

        if name in _COMPARISONS:
            return [builder.fcmp_ordered(_COMPARISONS[name], left[0], right[0])]
        if name != "mul":
            return [apply(name.removeprefix("true"), a, b) for a, b in zip(left, right)]
        products = [apply("mul", a, b) for a in left for b in right]
        if len(products) < 4:  # one factor is real
            return products
        return [apply("sub", products[0], products[3]), apply("add", products[1], products[2])]

    matches = (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)
    _register(getattr(operator, name), result_type, emit, *matches)
    if name not in _COMPARISONS:
        _register(getattr(operator, f"i{name}"), result_type, emit, *matches)  # such as +=


def _call_intrinsic(name: str, builder: Any, x: Parts) -> Parts:
    kind = ir.FunctionType(IR_VECTOR, [IR_VECTOR])
    intrinsic = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return [builder.call(intrinsic, x)]


def _across_lanes(combine: Any, builder: Any, x: Parts) -> Parts:
    """Combine lanes that lie 4, 2 and then 1 apart, which leaves the result in each."""
    distance = LANES // 2
    while distance:
        x = combine(builder, x, _shuffled(builder, x, np.arange(LANES) ^ distance))
        distance //= 2
    return [builder.extract_element(x[0], _IR_FIRST_LANE)]


def _add(builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.fadd(x[0], y[0])]


def _second_if(comparison: str, builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(comparison, x[0], y[0]), y[0], x[0])]


def _octave(builder: Any, x: Parts) -> Parts:
    integers = ir.VectorType(ir.IntType(64), LANES)
    bits = builder.bitcast(x[0], integers)
    mantissa = builder.or_(builder.and_(bits, integers(2**52 - 1)), integers(1022 << 52))
    # The exponent's bits become the last ones of 2^52, which is then taken away.
    exponent = builder.or_(builder.lshr(bits, integers(52)), integers(1075 << 52))
    exponent = builder.fsub(builder.bitcast(exponent, IR_VECTOR), IR_VECTOR(2.0**52 + 1022))
    return [builder.bitcast(mantissa, IR_VECTOR), exponent]


@compiles(simd.where, lambda *_: REAL)
def _where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (then,) = parts_of(context, builder, signature.args[1], args[1])
    (otherwise,) = parts_of(context, builder, signature.args[2], args[2])
    return builder.select(args[0], then, otherwise)


for _name in "add", "sub", "mul", "truediv", *_COMPARISONS:
    _define_operator(_name)
_define(simd.splat, REAL, lambda builder, value: value)
_define(simd.join, COMPLEX, lambda builder, real, imag: real + imag)
_define(simd.lane_numbers, REAL, lambda builder: [IR_VECTOR(list(map(float, range(LANES))))])
_define(simd.root, REAL, partial(_call_intrinsic, "sqrt"))
_define(simd.magnitude, REAL, partial(_call_intrinsic, "fabs"))
_define(simd.floor, REAL, partial(_call_intrinsic, "floor"))
_define(simd.larger, REAL, partial(_second_if, "<"))
_define(simd.smaller, REAL, partial(_second_if, ">"))
_define(simd.total_of, types.float64, partial(_across_lanes, _add))
_define(simd.backward, REAL, partial(_shuffled, order=np.arange(LANES)[::-1]))
_define(simd.interleaved, COMPLEX, partial(_shuffled, order=np.arange(2 * LANES).reshape(2, -1).T))
_define(simd.octave, COMPLEX, _octave)
