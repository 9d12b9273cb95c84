"""Pointers into C-contiguous arrays, for use inside kernels.

A pointer is indexed like an array that starts there, from 0 on and without a check of bounds. It
compiles several times as fast as a slice. It does not keep its array alive, so point only into a
kernel's arguments.
"""

import ctypes
import math
import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from .._typing import Array
from .primitives import compiles
from .simd import COMPLEX, IR_VECTOR, LANES, REAL, Plain, join, packed, parts_of, splat


def aligned(*shape: int) -> Array:
    """Return an empty array that starts on a cache line, where vectors load twice as fast."""
    memory: Any = np.empty(math.prod(shape) + LANES)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory)) % (8 * LANES)
    return np.ndarray(shape, np.float64, memory, first)


class _PlainVectors:
    def __init__(self, numbers: Array, n_parts: int) -> None:
        self.numbers, self.n_parts, self.size = numbers, n_parts, n_parts * LANES

    def __getitem__(self, index: int) -> Any:
        parts = self.numbers[index * self.size :][: self.size]
        return join(*parts.reshape(2, LANES)) if self.n_parts == 2 else parts.copy().view(Plain)

    def __setitem__(self, index: int, value: Any) -> None:
        parts = np.concatenate([value.real, value.imag]) if self.n_parts == 2 else value
        self.numbers[index * self.size :][: self.size] = parts


def at(source: Any, *index: Any) -> Any:
    """Point to the start of ``source[index]``, in an array or beyond another pointer."""
    if isinstance(source, _PlainVectors):
        return _PlainVectors(source.numbers[sum(index) * source.size :], source.n_parts)
    offset = sum(int(k) * math.prod(source.shape[axis + 1 :]) for axis, k in enumerate(index))
    return source.reshape(-1)[offset:]


def reals(source: Any, *index: Any) -> Any:
    """Point as ``at`` does, but to real vectors."""
    found = at(source, *index)
    return _PlainVectors(getattr(found, "numbers", found), 1)


def complexes(source: Any, *index: Any) -> Any:
    """Point to complex vectors, each of which is stored as two real ones."""
    return _PlainVectors(reals(source, *index).numbers, 2)


def load(source: Any, offset: Any, n_lanes: int = LANES) -> Any:
    """Read the vector that starts so many numbers into an array, or beyond a pointer.

    Lanes from ``n_lanes`` on are not read, and are 0.
    """
    vector = splat(0.0)
    vector[:n_lanes] = at(source)[offset : offset + min(n_lanes, LANES)]
    return vector


def store(target: Any, offset: Any, vector: Any, n_lanes: int = LANES) -> None:
    """Write a vector likewise, or only its first lanes. Integers are truncated."""
    some = vector[: max(n_lanes, 0)]
    at(target)[offset : offset + len(some)] = some


def gather_rows(source: Any, step: int, n_rows: int) -> Any:
    """Read a vector from numbers ``step`` apart. Lanes from ``n_rows`` on take the first."""
    return source[step * np.arange(LANES) * (np.arange(LANES) < n_rows)].view(Plain)


class _Vectors(types.Type):
    def __init__(self, dtype: Any, n_parts: int) -> None:
        super().__init__(f"{dtype}*")
        self.dtype, self.size = dtype, n_parts * LANES


_REALS, _COMPLEXES = _Vectors(REAL, 1), _Vectors(COMPLEX, 2)
_INTP = ir.IntType(8 * np.dtype(np.intp).itemsize)
register_model(_Vectors)(partial(models.PrimitiveModel, be_type=ir.DoubleType().as_pointer()))


def _pointer_type(source: Any, *index: Any) -> Any:
    if isinstance(source, types.Array):
        return types.CPointer(source.dtype) if source.layout == "C" else None
    return source


def _point(context: Any, builder: Any, kinds: Any, args: Any, is_flat: bool = False) -> Any:
    index = [context.cast(builder, *own, types.intp) for own in zip(args[1:], kinds[1:])]
    if not isinstance(kinds[0], types.Array):
        size = _INTP(getattr(kinds[0], "size", 1))
        return builder.gep(args[0], [builder.mul(index[0], size)]) if index else args[0]
    model, offset = context.data_model_manager[kinds[0]], _INTP(0)
    for axis in range(0 if is_flat or not index else kinds[0].ndim):
        offset = builder.mul(
            offset, builder.extract_value(model.get(builder, args[0], "shape"), axis)
        )
        offset = builder.add(offset, index[axis]) if axis < len(index) else offset
    return builder.gep(model.get(builder, args[0], "data"), index if is_flat else [offset])


@compiles(at, _pointer_type)
@compiles(reals, lambda *args: _pointer_type(*args) and _REALS)
@compiles(complexes, lambda *args: _pointer_type(*args) and _COMPLEXES)
def _at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _point(context, builder, signature.args, args)


def _as_vector(builder: Any, pointer: Any, part: int = 0) -> Any:
    pointer = builder.gep(pointer, [_INTP(part * LANES)])
    return builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, LANES).as_pointer())


@compiles(load, lambda *args: _pointer_type(*args) and REAL)
@compiles(
    operator.getitem,
    lambda source, index: source.dtype if isinstance(source, _Vectors) else None,
    (_Vectors, types.Integer),
)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _point(context, builder, signature.args[:2], args[:2], is_flat=True)
    if len(args) == 3:
        slot = cgutils.alloca_once_value(builder, IR_VECTOR(None))
        with builder.if_else(builder.icmp_signed(">=", args[2], _INTP(LANES)), True) as branches:
            with branches[0]:
                builder.store(builder.load(_as_vector(builder, pointer), align=8), slot)
            with branches[1], cgutils.for_range(builder, args[2]) as loop:
                value = builder.load(builder.gep(pointer, [loop.index]))
                builder.store(builder.insert_element(builder.load(slot), value, loop.index), slot)
        return builder.load(slot)
    parts = range(2 if signature.return_type == COMPLEX else 1)
    return packed(builder, [builder.load(_as_vector(builder, pointer, k), align=8) for k in parts])


@compiles(store, lambda *args: _pointer_type(*args) and types.none)
@compiles(
    operator.setitem,
    lambda target, _, value: (
        types.none if target in (_REALS, _COMPLEXES) and value == target.dtype else None
    ),
    (_Vectors, types.Integer, types.Any),
)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _point(context, builder, signature.args[:2], args[:2], is_flat=True)
    for part, vector in enumerate(parts_of(context, builder, signature.args[2], args[2])):
        target, element = _as_vector(builder, pointer, part), pointer.type.pointee
        if isinstance(element, ir.IntType):
            vector = builder.fptosi(vector, target.type.pointee)
        elif vector.type.element != element:
            vector = builder.fptrunc(vector, target.type.pointee)
        if len(args) == 3:
            builder.store(vector, target, align=2)
            continue
        with builder.if_else(builder.icmp_signed(">=", args[3], _INTP(LANES)), True) as branches:
            with branches[0]:
                builder.store(vector, target, align=2)
            with branches[1], cgutils.for_range(builder, args[3]) as loop:
                value = builder.extract_element(vector, loop.index)
                builder.store(value, builder.gep(pointer, [loop.index]))
    return context.get_dummy_value()


@compiles(gather_rows, lambda *args: REAL)
def _gather_rows(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (source, step, n_rows), vector = args, ir.Constant(IR_VECTOR, ir.Undefined)
    for lane in map(_INTP, range(LANES)):
        is_row = builder.icmp_signed("<", lane, n_rows)
        offset = builder.select(is_row, builder.mul(step, lane), _INTP(0))
        vector = builder.insert_element(vector, builder.load(builder.gep(source, [offset])), lane)
    return vector
