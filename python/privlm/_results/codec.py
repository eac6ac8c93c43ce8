"""Dataclasses to and from strict JSON, guided by their annotations.

The field names of those dataclasses are the file format. A field may be added only with a default,
so that older files still open.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cache
from types import GenericAlias, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from .._base.types import Floats
from .._design import Encoder

_NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}
_annotations: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


class MalformedError(Exception):
    """Says which part of a document is wrong, as a clause."""


def require(condition: Any, problem: str) -> None:
    if not condition:
        raise MalformedError(problem)


def encode(value: Any, kind: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if kind is float:
        return _encode_float(float(value))
    if kind == Floats:
        values = [_encode_float(each) for each in np.ravel(value).astype(float).tolist()]
        return {"shape": list(np.shape(value)), "values": values}
    if kind is Encoder:
        return value.to_json()
    if dataclasses.is_dataclass(kind):
        return {name: encode(getattr(value, name), k) for name, k in _annotations(kind).items()}
    if origin is UnionType:
        return None if value is None else encode(value, inner[0])
    if origin is Mapping:
        return [encode(pair, GenericAlias(tuple, inner)) for pair in sorted(value.items())]
    if origin is frozenset:
        return [encode(each, inner[0]) for each in sorted(value)]
    if origin is tuple:
        kinds = _item_kinds(inner, len(value))
        return [encode(each, k) for each, k in zip(value, kinds, strict=True)]
    return {int: int, bool: bool, str: str}[kind](value)


def decode(value: Any, kind: Any, where: str) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if kind is float:
        return _decode_float(value, where)
    if kind == Floats:
        return _decode_array(value, where)
    if kind is Encoder:
        return _decode_encoder(value, where)
    if dataclasses.is_dataclass(kind):
        return _decode_record(value, kind, where)
    if origin is UnionType:
        return None if value is None else decode(value, inner[0], where)
    if origin is Mapping:
        return dict(_decode_items(value, (GenericAlias(tuple, inner), ...), where))
    if origin is frozenset:
        return frozenset(_decode_items(value, (inner[0], ...), where))
    if origin is tuple:
        return _decode_items(value, inner, where)
    require(type(value) is kind, f"{where} is not of type {kind.__name__}")
    return value


def _item_kinds(inner: tuple[Any, ...], count: int) -> tuple[Any, ...]:
    return inner[:1] * count if inner[-1] is Ellipsis else inner


def _encode_float(value: float) -> float | str:
    if math.isfinite(value):
        return value
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def _decode_float(value: Any, where: str) -> float:
    if isinstance(value, str) and value in _NOT_FINITE:
        return _NOT_FINITE[value]
    is_number = type(value) is float or (type(value) is int and value.bit_length() < 1024)
    require(is_number, f"{where} is not a number")
    return float(value)


def _decode_items(value: Any, inner: tuple[Any, ...], where: str) -> tuple[Any, ...]:
    require(isinstance(value, list), f"{where} is not a list")
    kinds = _item_kinds(inner, len(value))
    require(len(kinds) == len(value), f"{where} does not have {len(kinds)} entries")
    return tuple(decode(value[i], kind, f"{where}[{i}]") for i, kind in enumerate(kinds))


def _decode_array(value: Any, where: str) -> Floats:
    is_array = isinstance(value, dict) and set(value) == {"shape", "values"}
    require(is_array and isinstance(value["values"], list), f"{where} is not an array")
    shape = decode(value["shape"], tuple[int, ...], f"{where}.shape")
    values = [_decode_float(each, f"an entry of {where}") for each in value["values"]]
    fits = len(shape) in (1, 2) and all(0 <= size <= len(values) for size in shape)
    require(fits and math.prod(shape) == len(values), f"{where} does not fill its shape")
    return np.array(values, dtype=float).reshape(shape)


def _decode_encoder(value: Any, where: str) -> Encoder:
    try:
        return Encoder.from_json(value)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise MalformedError(f"{where} cannot be read ({error})") from error


def _decode_record(value: Any, kind: Any, where: str) -> Any:
    require(isinstance(value, dict), f"{where} is not an object")
    kinds = _annotations(kind)
    for name in value:
        require(name in kinds, f"{where} has an unknown field {name!r}")
    for field in dataclasses.fields(kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        require(field.name in value or not required, f"{where}.{field.name} is missing")
    return kind(**{name: decode(value[name], kinds[name], f"{where}.{name}") for name in value})
