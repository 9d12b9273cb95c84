"""A vector of ``LANES`` float64 values, for use inside kernels.

Numba vectorises long loops by itself, but it will not keep a short row of sums in registers from
one pass of an outer loop to the next. This type does. LLVM maps it to whatever the processor has.
Offsets count elements from the start of a C-contiguous float64 array and are not bounds-checked.
"""

import functools
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model

from .._typing import Array

LANES = 8
_IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _IR_VECTOR)


def _is_buffer(array: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _IR_VECTOR.as_pointer())


def _load(typing_context: Any, array: Any, offset: Any) -> Any:
    """Read the ``LANES`` values at ``offset``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return (_VECTOR(array, types.intp), generate) if _is_buffer(array) else None


def _store(typing_context: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write ``vector`` at ``offset``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _VECTOR), generate) if _is_buffer(array) else None


def _splat(typing_context: Any, value: Any) -> Any:
    """Repeat ``value`` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(_IR_VECTOR, ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, args[0], ir.IntType(32)(lane))
        return vector

    return _VECTOR(types.float64), generate


def _define(operation: Any, instruction: str) -> None:
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))

        return _VECTOR(_VECTOR, _VECTOR), generate

    apply.__name__ = apply.__qualname__ = instruction
    compiled: Any = intrinsic(apply)

    @overload(operation)
    def select(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        if left == _VECTOR and right == _VECTOR:
            return lambda left, right: compiled(left, right)
        return None


def _plain_load(array: Array, offset: int) -> Array:
    return array.reshape(-1)[offset : offset + LANES].copy()


def _plain_store(array: Array, offset: int, vector: Array) -> None:
    array.reshape(-1)[offset : offset + LANES] = vector


# With numba switched off, kernels run as Python, and a vector is a small array.
_IS_OFF = config.DISABLE_JIT  # type: ignore[attr-defined]
load: Any = _plain_load if _IS_OFF else intrinsic(_load)
store: Any = _plain_store if _IS_OFF else intrinsic(_store)
splat: Any = functools.partial(np.full, LANES, dtype=float) if _IS_OFF else intrinsic(_splat)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
