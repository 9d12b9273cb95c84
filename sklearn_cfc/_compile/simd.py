"""Vectors of ``LANES`` real or complex numbers, for use inside kernels.

They take ``+``, ``-`` and ``*`` among themselves and with plain numbers, and real ones also ``/``,
``<`` and ``>``. So the formula for one trace serves ``LANES`` of them side by side, and no lane
ever depends on another. LLVM maps a vector to whatever registers the processor has.
"""

import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import make_attribute_wrapper, models, register_model

from .._typing import Array
from .primitives import compiles

LANES = 8
IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_COMPARISONS = {"lt": "<", "gt": ">"}


class Plain(np.ndarray):
    """A vector where numba is switched off. Like a number, it never changes in place."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def splat(value: float) -> Any:
    """Repeat a real number in every lane."""
    return np.full(LANES, value, float).view(Plain)


def lane_numbers() -> Any:
    """Count from 0 across the lanes."""
    return splat(0) + np.arange(LANES)


def join(real: Any, imag: Any) -> Any:
    """Make a complex vector. It has the attributes ``real`` and ``imag``."""
    return splat(0) + real + 1j * imag


def root(x: Any) -> Any:
    """Return the square root."""
    return np.sqrt(x)


def magnitude(x: Any) -> Any:
    """Return the absolute value of a real vector."""
    return np.abs(x)


def floor(x: Any) -> Any:
    """Round down."""
    return np.floor(x)


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    """Choose between real values, lane by lane."""
    return splat(0) + np.where(condition, then, otherwise)


def larger(x: Any, y: Any) -> Any:
    """Return ``y`` where it is above ``x``, and else ``x``."""
    return where(x < y, y, x)


def smaller(x: Any, y: Any) -> Any:
    """Return ``y`` where it is below ``x``, and else ``x``."""
    return where(y < x, y, x)


def total_of(x: Any) -> float:
    """Add up the lanes of a real vector."""
    return float(x.sum())


def largest_of(x: Any) -> float:
    """Return the largest lane of a real vector."""
    return float(x.max())


def backward(x: Any) -> Any:
    """Reverse the lanes of a real vector."""
    return x[::-1]


def interleaved(z: Any) -> Any:
    """Lay a complex vector out as numpy does, with the first half as the real part."""
    return join(*np.column_stack([z.real, z.imag]).reshape(2, LANES))


def octave(x: Any) -> Any:
    """Split positive numbers: the real part lies in [0.5, 1), times 2 to the imaginary part."""
    return join(*np.frexp(x))


class Lanes(types.Type):
    """The type of every vector."""


class _Real(Lanes): ...


class _Complex(Lanes): ...


class _Mask(types.Type): ...


REAL, COMPLEX, _MASK = _Real("float64x8"), _Complex("complex128x8"), _Mask("boolx8")
register_model(_Real)(partial(models.PrimitiveModel, be_type=IR_VECTOR))
register_model(_Mask)(partial(models.PrimitiveModel, be_type=ir.VectorType(ir.IntType(1), LANES)))
register_model(_Complex)(partial(models.StructModel, members=[("real", REAL), ("imag", REAL)]))
make_attribute_wrapper(_Complex, "real", "real")
make_attribute_wrapper(_Complex, "imag", "imag")


def repeated(builder: Any, value: Any) -> Any:
    """Emit a vector with one value in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def packed(builder: Any, parts: list[Any]) -> Any:
    """Emit a real vector from one part, or a complex one from two."""
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def parts_of(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Emit the real part of a vector or number as a vector, and the imaginary one if it has one."""
    if isinstance(kind, _Complex | types.Complex):
        parts = [builder.extract_value(value, k) for k in (0, 1)]
    else:
        parts = [value if kind == REAL else context.cast(builder, value, kind, types.float64)]
    return parts if isinstance(kind, Lanes) else [repeated(builder, part) for part in parts]


def _on_parts(function: Any, result: Any, *matches: tuple[Any, ...]) -> Any:
    """Register ``emit(builder, *arguments)``, which takes and returns lists of parts."""

    def register(emit: Any) -> None:
        @compiles(function, result if matches else lambda *args: result, *matches)
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            parts = (parts_of(context, builder, *own) for own in zip(signature.args, args))
            return packed(builder, emit(builder, *parts))

    return register


def _define_arithmetic(name: str) -> None:
    def result(*args: Any) -> Any:
        if not any(isinstance(arg, Lanes) for arg in args):
            return None
        n_complex = sum(isinstance(arg, _Complex | types.Complex) for arg in args)
        is_known = n_complex == 0 or name == "mul" or (n_complex == 2 and name in ("add", "sub"))
        if not is_known:
            return None
        return COMPLEX if n_complex else _MASK if name in _COMPARISONS else REAL

    def emit(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
        def apply(operation: str, a: Any, b: Any) -> Any:
            return getattr(builder, f"f{operation}")(a, b, flags=("contract",))

        if name in _COMPARISONS:
            return [builder.fcmp_ordered(_COMPARISONS[name], *left, *right)]
        if name != "mul":
            return [apply(name.removeprefix("true"), *own) for own in zip(left, right)]
        terms = [apply("mul", a, b) for a in left for b in right]
        if len(terms) < 4:
            return terms
        return [apply("sub", terms[0], terms[3]), apply("add", terms[1], terms[2])]

    matches = (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)
    for spelling in [name] if name in _COMPARISONS else [name, f"i{name}"]:
        _on_parts(getattr(operator, spelling), result, *matches)(emit)


def _define_elementwise(function: Any, name: str) -> None:
    @_on_parts(function, REAL)
    def emit(builder: Any, x: list[Any]) -> list[Any]:
        kind = ir.FunctionType(IR_VECTOR, [IR_VECTOR])
        found = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return [builder.call(found, x)]


def _define_across(function: Any, combine: Any) -> None:
    @_on_parts(function, types.float64)
    def emit(builder: Any, x: list[Any]) -> list[Any]:
        vector, width = x[0], LANES
        while width := width // 2:
            vector = combine(
                builder, vector, *_shuffled(builder, [vector], np.arange(LANES) ^ width)
            )
        return [builder.extract_element(vector, ir.IntType(32)(0))]


def _choose(comparison: str, builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, x, y), y, x)


for _name in "add", "sub", "mul", "truediv", *_COMPARISONS:
    _define_arithmetic(_name)
for _function, _name in (root, "sqrt"), (magnitude, "fabs"), (floor, "floor"):
    _define_elementwise(_function, _name)
_define_across(total_of, ir.IRBuilder.fadd)
_define_across(largest_of, partial(_choose, "<"))
_on_parts(larger, REAL)(lambda builder, x, y: [_choose("<", builder, *x, *y)])
_on_parts(smaller, REAL)(lambda builder, x, y: [_choose(">", builder, *x, *y)])
_on_parts(lane_numbers, REAL)(lambda builder: [IR_VECTOR(list(map(float, range(LANES))))])
_on_parts(splat, REAL)(lambda builder, value: value)
_on_parts(join, COMPLEX)(lambda builder, real, imag: real + imag)


def _shuffled(builder: Any, parts: list[Any], order: Array) -> list[Any]:
    orders = map(ir.VectorType(ir.IntType(32), LANES), order.reshape(-1, LANES).tolist())
    return [builder.shuffle_vector(parts[0], parts[-1], own) for own in orders]


_on_parts(backward, REAL)(partial(_shuffled, order=np.arange(LANES)[::-1]))
_on_parts(interleaved, COMPLEX)(partial(_shuffled, order=np.arange(2 * LANES).reshape(2, -1).T))


@compiles(where, lambda *args: REAL)
def _where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    choices = (parts_of(context, builder, *own)[0] for own in zip(signature.args[1:], args[1:]))
    return builder.select(args[0], *choices)


@_on_parts(octave, COMPLEX)
def _octave(builder: Any, x: list[Any]) -> list[Any]:
    integers = ir.VectorType(ir.IntType(64), LANES)
    bits = builder.bitcast(x[0], integers)
    mantissa = builder.or_(builder.and_(bits, integers(2**52 - 1)), integers(1022 << 52))
    # The exponent's bits become the last ones of 2^52, which is then taken away.
    exponent = builder.or_(builder.lshr(bits, integers(52)), integers(1075 << 52))
    exponent = builder.fsub(builder.bitcast(exponent, IR_VECTOR), IR_VECTOR(2.0**52 + 1022))
    return [builder.bitcast(mantissa, IR_VECTOR), exponent]
