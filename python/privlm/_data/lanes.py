"""Operations on a whole vector register, for `kernels`.

Numba widens small integers before it multiplies, which makes a plain loop no faster than BLAS,
and where a loop mixes float64 with narrower types it takes only four cells at a time.
These are LLVM's generic operations, which suit any processor, but for one: where AVX-512 has a
product of bytes, that is used.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
_BYTES = 64 if "+avx512bw" in _FEATURES else 32  # in a register
_MULTIPLIES_BYTES = _BYTES == 64 and "+avx512vnni" in _FEATURES

# What `add_products` takes at once, the type of its weights, and what it adds to each signed code.
TERMS, WEIGHT, OFFSET = (64, np.int8, 128) if _MULTIPLIES_BYTES else (_BYTES // 2, np.int16, 0)
# The most terms that one set of sums can take, with weights within ±127.
MOST_CODES = 1 << 16  # 255·127 times this is under 2³¹
MOST_BITS = MOST_CODES if _MULTIPLIES_BYTES else 256 * TERMS  # 256·127 is under 2¹⁵
SHORTS = _BYTES // 2  # that `add_shorts` and `store_shorts` take at once
CELLS = 16  # that `code_run` and `code_words` take at once
WORD = 64  # codes that `matches` compares at once
_INT8, _INT32 = ir.IntType(8), ir.IntType(32)
_SUMS = ir.VectorType(_INT32, _BYTES // 4)
_SHORT_SUMS = ir.VectorType(ir.IntType(16), SHORTS)  # of weights that bits have picked
_DOUBLES, _FLOATS, _LEVELS = (
    ir.VectorType(each, CELLS) for each in (ir.DoubleType(), ir.FloatType(), _INT32)
)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _SUMS)


_LANES = _Lanes("privlm lanes")


def _place(context: Any, builder: Any, kind: Any, array: Any, start: Any, held: Any) -> Any:
    """A pointer to a value of the type `held`, in a contiguous array. Bounds are not checked."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, held.as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, start: Any, loaded: Any) -> Any:
    return builder.load(_place(context, builder, kind, array, start, loaded), align=1)


def _repeated(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, count)(None), value, _INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT32, count)(None))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(get_or_insert_function(builder.module, kind, name), values)


def _prefetch(builder: Any, place: Any) -> None:
    _call(builder, "llvm.prefetch", ir.VoidType(), place, *map(_INT32, (0, 2, 1)))


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start to bring a place in memory into the cache. It does no harm past the array's end."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _prefetch(builder, _place(context, builder, array, values[0], values[1], _INT8))

    return types.void(array, types.intp), build


@intrinsic
def no_products(_: Any) -> Any:
    return _LANES(), lambda *_: _SUMS(None)


@intrinsic
def add_products(_: Any, sums: Any, codes: Any, first: Any, weights: Any, start: Any) -> Any:
    """`sums` plus the products of `TERMS` codes from `first` and as many weights from `start`.

    Codes are int8, or else the bits of uint8, the lowest first.
    """

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(weights.dtype.bitwidth), TERMS)
        right = _load(context, builder, weights, values[3], values[4], vector)
        as_bytes = ir.VectorType(_INT8, TERMS)
        if codes.dtype.signed:
            left = _load(context, builder, codes, values[1], values[2], as_bytes)
            left = builder.xor(left, as_bytes([-OFFSET] * TERMS))
        else:
            byte = builder.lshr(values[2], values[2].type(3))
            bits = _load(context, builder, codes, values[1], byte, ir.IntType(TERMS))
            flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), TERMS))
            if not _MULTIPLIES_BYTES:
                picked = builder.select(flags, right, _SHORT_SUMS(None))
                return _added_shorts(builder, values[0], picked)
            left = builder.zext(flags, as_bytes)
        return _added(builder, values[0], left, right)

    return _LANES(sums, codes, types.intp, weights, types.intp), build


def _added(builder: Any, sums: Any, left: Any, right: Any) -> Any:
    if _MULTIPLIES_BYTES:
        pair = (builder.bitcast(each, _SUMS) for each in (left, right))
        return _call(builder, "llvm.x86.avx512.vpdpbusd.512", _SUMS, sums, *pair)
    wide = ir.VectorType(_INT32, TERMS)
    products = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    even, odd = (
        builder.shuffle_vector(products, products, _SUMS(list(range(first, TERMS, 2))))
        for first in (0, 1)
    )
    return builder.add(sums, builder.add(even, odd))


def _added_shorts(builder: Any, sums: Any, shorts: Any) -> Any:
    return builder.bitcast(builder.add(builder.bitcast(sums, _SHORT_SUMS), shorts), _SUMS)


@intrinsic
def add_shorts(_: Any, sums: Any, shorts: Any, start: Any) -> Any:
    """`sums` plus `SHORTS` int16 values from `start`, each in a lane of its own."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        loaded = _load(context, builder, shorts, values[1], values[2], _SHORT_SUMS)
        return _added_shorts(builder, values[0], loaded)

    return _LANES(sums, shorts, types.intp), build


@intrinsic
def store_shorts(_: Any, sums: Any, shorts: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        place = _place(context, builder, shorts, values[1], values[2], _SUMS)
        builder.store(values[0], place, align=1)

    return types.void(sums, shorts, types.intp), build


@intrinsic
def lane_total(_: Any, sums: Any, codes: Any) -> Any:
    """The total of what `add_products` has added from such `codes`."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = values[0]
        if not (codes.dtype.signed or _MULTIPLIES_BYTES):
            lanes = builder.sext(builder.bitcast(lanes, _SHORT_SUMS), ir.VectorType(_INT32, TERMS))
        return _call(builder, f"llvm.vector.reduce.add.v{lanes.type.count}i32", _INT32, lanes)

    return types.int32(sums, codes), build


def _levels(builder: Any, cells: Any, centre: Any, scale: Any, top: Any, missing: Any) -> Any:
    """As `kernels._level`, for `CELLS` cells."""
    scaled = builder.fmul(builder.fptrunc(builder.fsub(cells, centre), _FLOATS), scale)
    low, high = _FLOATS([-127.0] * CELLS), builder.sitofp(_repeated(builder, top, CELLS), _FLOATS)
    scaled = builder.select(builder.fcmp_ordered(">", scaled, low), scaled, low)
    scaled = builder.select(builder.fcmp_ordered("<", scaled, high), scaled, high)
    levels = builder.fptosi(_call(builder, f"llvm.rint.v{CELLS}f32", _FLOATS, scaled), _LEVELS)
    sizes = _call(builder, f"llvm.fabs.v{CELLS}f64", _DOUBLES, cells)
    is_finite = builder.fcmp_ordered("<", sizes, _DOUBLES([math.inf] * CELLS))
    return builder.select(is_finite, levels, _repeated(builder, missing, CELLS))


@intrinsic
def code_run(
    _: Any, codes: Any, cells: Any, start: Any, centre: Any, scale: Any, top: Any, missing: Any
) -> Any:
    """Store as int8 `codes` the levels of `CELLS` cells of one column, from `start` in both."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        found = _load(context, builder, cells, values[1], values[2], _DOUBLES)
        given = (_repeated(builder, each, CELLS) for each in values[3:5])
        run = builder.trunc(
            _levels(builder, found, *given, *values[5:]), ir.VectorType(_INT8, CELLS)
        )
        builder.store(run, _place(context, builder, codes, values[0], values[2], run.type), align=1)

    return types.void(codes, cells, types.intp, centre, scale, top, missing), build


@intrinsic
def code_words(
    _: Any,
    words: Any,
    cells: Any,
    stride: Any,
    start: Any,
    centre: Any,
    scale: Any,
    top: Any,
    missing: Any,
) -> Any:
    """For `CELLS` columns from `start`, store the levels of four rows in a word each.

    The rows lie `stride` apart in `cells`, and the first has the lowest byte.
    """

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        centres = _load(context, builder, centre, values[4], values[3], _DOUBLES)
        scales = _load(context, builder, scale, values[5], values[3], _FLOATS)
        packed, at = _LEVELS(None), values[3]
        for row in range(4):
            found = _load(context, builder, cells, values[1], at, _DOUBLES)
            levels = _levels(builder, found, centres, scales, *values[6:])
            byte = builder.and_(levels, _LEVELS([255] * CELLS))
            packed = builder.or_(packed, builder.shl(byte, _LEVELS([8 * row] * CELLS)))
            # The processor cannot foresee a jump to the next four rows.
            later = builder.add(at, builder.mul(values[2], at.type(4)))
            for ahead in (later, builder.add(later, at.type(CELLS // 2))):
                _prefetch(builder, _place(context, builder, cells, values[1], ahead, _INT8))
            at = builder.add(at, values[2])
        place = _place(context, builder, words, values[0], values[3], _LEVELS)
        builder.store(packed, place, align=1)

    return types.void(words, cells, types.intp, types.intp, centre, scale, top, missing), build


@intrinsic
def matches(_: Any, codes: Any, start: Any, code: Any) -> Any:
    """A bit for each of `WORD` int8 codes from `start`, the lowest first: whether it is `code`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.VectorType(_INT8, WORD)
        wanted = _repeated(builder, values[2], WORD)
        found = _load(context, builder, codes, values[0], values[1], vector)
        return builder.bitcast(builder.icmp_signed("==", found, wanted), ir.IntType(WORD))

    return types.uint64(codes, types.intp, types.int8), build


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build
