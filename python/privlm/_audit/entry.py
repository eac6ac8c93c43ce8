"""The audit as its users run it."""

import functools
import inspect
import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .._api.entries import GLM, LinearModel
from .._api.families import checked_family
from .._api.model import Model
from .._base.errors import InputError, suggestion
from .._privacy.checks import checked_choice, checked_count
from .attacks import ATTACKS, GLM_ATTACKS, UNIT_ATTACKS, Attack
from .check import check_neighbours
from .files import FILE_ATTACKS, FileAttack, file_neighbours, suits_files
from .neighbours import IsResponse, Roles, neighbours
from .report import AuditReport
from .units import unit_neighbours

_ANALYSES = ("fit", "estimate", "select")
# Options that may hold a value for each row, and then change with the rows.
_BESIDE = ("unit", "weights", "subset", "offset")


def audit(
    model: Any,
    data: Any,
    analysis: str = "fit",
    *,
    pairs: int = 30,
    seed: int = 0,
    **options: Any,
) -> AuditReport:
    """Search for a breach of privacy, on made-up data of the same shape as yours.

    Each pair of data sets differs in one row, or in all the rows of one `unit`, in a way that is
    hard to hide. The analysis runs on the first, and is replayed on the second with the same noisy
    answers. No exact answer may move by more than its stated sensitivity, and all that a user can
    see must be identical.

    The report is not private: never audit confidential rows.

    Parameters
    ----------
    model, data
        A formula and a data frame, or y and X. Or a function of `data` that runs an analysis, which
        puts the function's own preprocessing under the audit too.
    analysis
        "fit", "estimate" or "select".
    pairs
        How many pairs to try. They take ten kinds of neighbours in turn: three more with a unit,
        two more for a GLM, and for a Dask frame five that differ in temporary files.
    seed
        Chooses the rows to replace and the noise.
    **options
        For the model (`family`, `unit`, `bounds`, ...) and for the analysis (`epsilon`, ...). With
        a function, only `family`, `unit` and `weights`, which say how to choose the neighbours.

    Examples
    --------
    >>> privlm.audit("y ~ .", made_up, "select", epsilon=1, fdr=0.05)  # doctest: +SKIP
    """
    checked_choice("analysis", analysis, _ANALYSES)
    pairs, seed = checked_count("pairs", pairs, 1), checked_count("seed", seed, 0)
    run, rows = _prepared(model, data, analysis, options)
    seeds = np.random.default_rng(seed).integers(2**63, size=pairs).tolist()
    trials = []
    roles = _roles(model, options)
    is_one_frame = rows is data or len(rows) == 1
    attacks: Sequence[Attack | FileAttack] = (
        *(() if roles.unit is None else UNIT_ATTACKS),
        *(() if roles.family == "gaussian" else GLM_ATTACKS),
        *ATTACKS,
        *(FILE_ATTACKS if is_one_frame and suits_files(data) else ()),
    )
    for attack, pair_seed in zip(itertools.cycle(attacks), seeds):
        if isinstance(attack, FileAttack):
            with TemporaryDirectory() as folder:
                pair = file_neighbours(data, attack, pair_seed, Path(folder), roles.unit)
                one, other = (each if rows is data else (each,) for each in pair)
                comparison = check_neighbours(run, one, other, pair_seed)
        else:
            make_pair = neighbours if roles.unit is None else unit_neighbours
            one, other = make_pair(rows, attack, pair_seed, roles)
            comparison = check_neighbours(run, one, other, pair_seed)
        if comparison.passed and comparison.error is not None and not comparison.releases:
            raise comparison.error  # A wrong argument, which leaves nothing to audit.
        trials.append((attack.name, comparison))
    return AuditReport(trials, "row" if roles.unit is None else "unit")


def _prepared(
    model: Any, data: Any, analysis: str, options: dict[str, Any]
) -> tuple[Callable[[Any], Any], Any]:
    """A function that runs the analysis from its start, and the rows to give it."""
    if isinstance(model, Model):
        raise InputError(
            "The audit builds the model itself, from made-up data. Pass a formula and a data "
            "frame, or y and X."
        )
    if callable(model):
        if refused := [name for name in options if name not in ("family", "unit", "weights")]:
            raise InputError(
                f"A function takes no options from the audit. Set {', '.join(refused)} inside it."
            )
        return model, data
    if "budget" in options:
        raise InputError("An audit runs on made-up data and spends no budget. Leave budget out.")
    is_formula = isinstance(model, str)
    cls = GLM if "family" in options else LinearModel
    build = functools.partial(cls.from_formula, model) if is_formula else cls
    analyse = getattr(Model, analysis)
    for_model, for_analysis = _options_of(build), _options_of(analyse)
    for name in options.keys() - {*for_model, *for_analysis}:
        hint = suggestion(name, [*for_model, *for_analysis, "pairs"])
        raise InputError(f"Neither the model nor {analysis} has an option {name!r}. {hint}")
    if "epsilon" not in options:
        raise InputError("Give the epsilon of the analysis to audit, such as epsilon=1.")

    given = (data,) if is_formula else (model, data)
    beside = {_key(name): options[name] for name in _BESIDE if _has_rows(options.get(name))}

    def run(rows: tuple[Any, ...]) -> Any:
        own = options | {name: rows[-1][_key(name)] for name in _BESIDE if _key(name) in beside}
        built = build(*rows[: len(given)], **{name: own[name] for name in for_model if name in own})
        return analyse(built, **{name: own[name] for name in for_analysis if name in own})

    return run, (*given, beside) if beside else given


def _has_rows(option: Any) -> bool:
    return option is not None and not isinstance(option, str)


def _key(name: str) -> tuple[str]:
    """Where the values of an option lie among the rows, under a name that no column has."""
    return (name,)


def _roles(model: Any, options: dict[str, Any]) -> Roles:
    unit, weights = (
        _key(name) if _has_rows(options.get(name)) else options.get(name)
        for name in ("unit", "weights")
    )
    family = checked_family(options.get("family", "gaussian"))
    return Roles(_response_test(model), family, unit, weights)


def _options_of(function: Callable[..., Any]) -> list[str]:
    names = inspect.signature(function).parameters
    return [name for name in names if name not in ("self", "data", "y", "X")]


def _response_test(model: Any) -> IsResponse:
    """A wrong guess only makes the neighbours less extreme."""
    if not isinstance(model, str):
        return lambda name, position: position == 0
    words = re.findall(r"[\w.]+", model.partition("~")[0])
    return lambda name, position: str(name) in words
