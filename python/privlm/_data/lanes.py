"""Eight running sums of products in one vector register, for `kernels`.

Numba widens small integers before it multiplies, which makes a plain loop no faster than BLAS.
These operations are LLVM's generic ones, so they suit any processor.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

TERMS = 16  # that `add_products` takes at once
_INT32 = ir.IntType(32)
_SUMS, _PRODUCTS = ir.VectorType(_INT32, TERMS // 2), ir.VectorType(_INT32, TERMS)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _SUMS)


_LANES = _Lanes("privlm lanes")


@intrinsic
def no_products(_: Any) -> Any:
    return _LANES(), lambda *_: _SUMS(None)


@intrinsic
def add_products(_: Any, sums: Any, left: Any, right: Any, start: Any) -> Any:
    """`sums` plus `TERMS` products of two contiguous integer arrays. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(at: int) -> Any:
            kind = signature.args[at]
            array = context.make_array(kind)(context, builder, values[at])
            first = builder.gep(array.data, values[3:])
            vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), TERMS)
            loaded = builder.load(builder.bitcast(first, vector.as_pointer()), align=1)
            return builder.sext(loaded, _PRODUCTS)

        products = builder.mul(load(1), load(2))
        even, odd = (
            builder.shuffle_vector(products, products, _SUMS(list(range(first, TERMS, 2))))
            for first in (0, 1)
        )
        return builder.add(values[0], builder.add(even, odd))

    return _LANES(sums, left, right, start), build


@intrinsic
def lane_total(_: Any, sums: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = (builder.extract_element(values[0], _INT32(k)) for k in range(_SUMS.count))
        return reduce(builder.add, lanes)

    return types.int32(sums), build
