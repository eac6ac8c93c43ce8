"""Operations on a whole vector register, for `kernels`.

Numba widens small integers before it multiplies, which makes a plain loop no faster than BLAS.
These are LLVM's generic operations, which suit any processor, but for one: where AVX-512 has a
product of bytes, that is used.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
MULTIPLIES_BYTES = {"+avx512vnni", "+avx512bw"} <= set(_FEATURES)

# What `add_products` takes at once, the type of its weights, and what it adds to each signed code.
TERMS, WEIGHT, OFFSET = (64, np.int8, 128) if MULTIPLIES_BYTES else (16, np.int16, 0)
WORD = 64  # codes that `matches` compares at once
_INT8, _INT32 = ir.IntType(8), ir.IntType(32)
_SUMS = ir.VectorType(_INT32, 16 if MULTIPLIES_BYTES else 8)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _SUMS)


_LANES = _Lanes("privlm lanes")


def _load(context: Any, builder: Any, kind: Any, array: Any, start: Any, loaded: Any) -> Any:
    """A value of the type `loaded`, from a contiguous array. Bounds are not checked."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.load(builder.bitcast(first, loaded.as_pointer()), align=1)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(get_or_insert_function(builder.module, kind, name), values)


@intrinsic
def no_products(_: Any) -> Any:
    return _LANES(), lambda *_: _SUMS(None)


@intrinsic
def add_products(_: Any, sums: Any, codes: Any, first: Any, weights: Any, start: Any) -> Any:
    """`sums` plus the products of `TERMS` codes from `first` and as many weights from `start`.

    Codes are int8, or else the bits of uint8, the lowest first.
    """

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        as_bytes = ir.VectorType(_INT8, TERMS)
        if codes.dtype.signed:
            left = _load(context, builder, codes, values[1], values[2], as_bytes)
            left = builder.xor(left, as_bytes([-OFFSET] * TERMS))
        else:
            byte = builder.lshr(values[2], values[2].type(3))
            bits = _load(context, builder, codes, values[1], byte, ir.IntType(TERMS))
            flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), TERMS))
            left = builder.zext(flags, as_bytes)
        vector = ir.VectorType(ir.IntType(weights.dtype.bitwidth), TERMS)
        right = _load(context, builder, weights, values[3], values[4], vector)
        return _added(builder, values[0], left, right)

    return _LANES(sums, codes, types.intp, weights, types.intp), build


def _added(builder: Any, sums: Any, left: Any, right: Any) -> Any:
    if MULTIPLIES_BYTES:
        pair = (builder.bitcast(each, _SUMS) for each in (left, right))
        return _call(builder, "llvm.x86.avx512.vpdpbusd.512", _SUMS, sums, *pair)
    wide = ir.VectorType(_INT32, TERMS)
    products = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    even, odd = (
        builder.shuffle_vector(products, products, _SUMS(list(range(first, TERMS, 2))))
        for first in (0, 1)
    )
    return builder.add(sums, builder.add(even, odd))


@intrinsic
def lane_total(_: Any, sums: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, f"llvm.vector.reduce.add.v{_SUMS.count}i32", _INT32, values[0])

    return types.int32(sums), build


@intrinsic
def matches(_: Any, codes: Any, start: Any, code: Any) -> Any:
    """A bit for each of `WORD` int8 codes from `start`, the lowest first: whether it is `code`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.VectorType(_INT8, WORD)
        one = builder.insert_element(vector(None), values[2], _INT32(0))
        wanted = builder.shuffle_vector(one, one, ir.VectorType(_INT32, WORD)(None))
        found = _load(context, builder, codes, values[0], values[1], vector)
        return builder.bitcast(builder.icmp_signed("==", found, wanted), ir.IntType(WORD))

    return types.uint64(codes, types.intp, types.int8), build


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build
