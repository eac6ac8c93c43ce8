"""Rewrite the first steps of a Dask frame, where they would let one cell decide for a partition.

Steps are known by the names that Dask gives their classes. Any other step is left as it is.
"""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import pandas as pd

from .partitions import conformed

_CSV_READERS = (pd.read_csv, pd.read_table)
# With these options, only the reader itself can tell what number a cell spells.
_OWN_SPELLINGS = {"decimal", "thousands", "true_values", "false_values"}
# Steps of a Dask expression that hand on the columns of their first operand untouched.
_PASSING_ON = {
    *("Projection", "Filter", "Assign", "Drop", "DropnaFrame", "RenameFrame", "ResetIndex"),
    *("Partitions", "Repartition", "ToFrame"),
}


def without_guesses(frame: Any) -> Any:
    """The same frame, without the steps that lose what no later step could bring back.

    A CSV reader takes the code 007 for the number 7 unless its partition also holds a word, and
    Dask prints a list as [1] or [1.] by whether any list in its partition holds a null.
    """
    from dask.dataframe.dask_expr import new_collection

    expression = frame.expr
    for step in list(expression.walk()):
        if type(step).__name__.startswith("FromMap") and (stated := _steadier_csv(step)):
            expression = expression.substitute(step, step.substitute_parameters(stated))
        elif type(step).__name__ == "FromDelayed":
            operands = step.substitute_parameters({"verify_meta": False}).operands
            unverified = _unverified(step.__class__)(*operands)
            expression = expression.substitute(step, unverified)
    return new_collection(_keeping_objects(expression))


def _steadier_csv(step: Any) -> dict[str, Any] | None:
    """New operands for a step that reads CSV, which leave it less to guess."""
    reader = step.operand("func")
    if isinstance(reader, partial) and reader.keywords.get("reader") in _CSV_READERS:
        options = _with_text_stated(reader.keywords["kwargs"], step._meta)
        return {"func": partial(reader, kwargs=options, **_lenient(reader.keywords))}
    if any(getattr(reader, "func", reader) is each for each in _CSV_READERS):
        options = getattr(reader, "keywords", {}) | (step.operand("kwargs") or {})
        return {"kwargs": _with_text_stated(options, step._meta)}
    return None


def _lenient(keywords: dict[str, Any]) -> dict[str, Any]:
    """`dd.read_csv` fails where a gap or a word belies its guess. Make that cell missing."""
    options, dtypes = keywords["kwargs"], keywords["dtypes"]
    stated = options.get("dtype")
    if not isinstance(stated, Mapping | None) or not _OWN_SPELLINGS.isdisjoint(options):
        return {}
    guessed = {
        name: dtype
        for name, dtype in dtypes.items()
        if getattr(dtype, "kind", "O") in "iufb" and name not in (stated or ())
    }
    return {
        "reader": partial(_read_conformed, keywords["reader"], guessed),
        "dtypes": {name: dtype for name, dtype in dtypes.items() if name not in guessed},
    }


def _read_conformed(read: Any, dtypes: dict[Any, Any], /, *source: Any, **options: Any) -> Any:
    return conformed(read(*source, **options), dtypes)


def _with_text_stated(options: dict[str, Any], meta: pd.DataFrame) -> dict[str, Any]:
    stated = options.get("dtype")
    if stated is not None and not isinstance(stated, Mapping):
        return options
    settled = {*(options.get("converters") or ()), *(stated or ())}
    texts = {
        name: object
        for place, (name, dtype) in enumerate(meta.dtypes.items())
        if pd.api.types.is_string_dtype(dtype) and settled.isdisjoint((name, place))
    }
    return options | {"dtype": {**texts, **(stated or {})}} if texts else options


def _keeping_objects(step: Any) -> Any:
    name = type(step).__name__
    if name == "ArrowStringConversion":
        return _keeping_objects(step.frame)
    if name == "FromPandas":
        return step.substitute_parameters({"pyarrow_strings_enabled": False})
    if name in _PASSING_ON:
        return type(step)(_keeping_objects(step.frame), *step.operands[1:])
    return step


@cache
def _unverified(from_delayed: Any) -> Any:
    """`from_delayed` without its check of dtypes, which one null can fail."""

    class Unverified(from_delayed):
        @property
        def _name(self) -> str:
            return f"unverified-{super()._name}"

        def _filtered_task(self, name: Any, index: int) -> Any:
            # Dask gives this alias the wrong key, and so loses it when arrays are optimized.
            task = super()._filtered_task(name, index)
            return type(task)(name, task.target) if hasattr(task, "target") else task

    return Unverified
