"""Where two objects differ, looking into private attributes too, to the last bit."""

import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

_SHOWN = 200


def first_difference(one: Any, other: Any, name: str) -> str | None:
    """A clause that names the first part that differs, or None for identical objects."""
    return next(_differences(one, other, name, {}), None)


def _differences(one: Any, other: Any, path: str, seen: dict[Any, Any]) -> Iterator[str]:
    if one is other or (id(one), id(other)) in seen:
        return
    seen[id(one), id(other)] = one, other  # Held, so that their ids cannot be used again.
    if type(one) is not type(other):
        yield _unequal(path, one, other)
    elif isinstance(one, np.ndarray) and not one.dtype.hasobject:
        if (one.shape, one.dtype, one.tobytes()) != (other.shape, other.dtype, other.tobytes()):
            yield _unequal(path, one, other)
    elif (parts := _parts(one)) is None:
        # Unlike ==, repr tells 0.0 from -0.0 and takes NaN to equal itself.
        if repr(one) != repr(other):
            yield _unequal(path, one, other)
    elif list(parts) != list(others := _parts(other) or {}):
        yield _unequal(path, one, other)
    else:
        for step, part in parts.items():
            yield from _differences(part, others[step], path + step, seen)


def _parts(value: Any) -> dict[str, Any] | None:
    """What an object holds, by the text that reaches each part. None for a plain value."""
    if isinstance(value, Mapping):
        return {f"[{key!r}]": part for key, part in value.items()}
    if isinstance(value, list | tuple):
        return {f"[{at}]": part for at, part in enumerate(value)}
    if isinstance(value, set | frozenset):
        return dict.fromkeys(sorted(map(repr, value)))
    if isinstance(value, np.ndarray | pd.Index):
        return {".tolist()": value.tolist()}
    if isinstance(value, pd.Series | pd.DataFrame):
        return {".axes": value.axes, ".values": value.to_numpy()}
    if isinstance(value, types.FunctionType):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return {".__code__": value.__code__, ".__closure__": held}
    if isinstance(value, type | types.ModuleType | str | BaseException):
        return None
    if hasattr(value, "__dict__"):
        return {f".{name}": part for name, part in vars(value).items()}
    slots = getattr(type(value), "__slots__", ())
    return {f".{name}": getattr(value, name, None) for name in slots} or None


def _unequal(path: str, one: Any, other: Any) -> str:
    return f"{path} is {repr(one)[:_SHOWN]} on the data but {repr(other)[:_SHOWN]} on the neighbour"
