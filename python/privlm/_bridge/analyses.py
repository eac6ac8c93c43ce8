"""Build a model from what R sent, and run, audit or plan one of its analyses."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from typing import Any, NoReturn

from .. import _audit
from .._api import planning
from .._api.families import checked_family
from .._api.model import Model
from .._base.errors import InputError, suggestion
from .._design import Design, design_from_arrays, design_from_formula
from .._design.language.formula import Variable, parse_condition, parse_formula, parse_variable
from .._display.progress import reporting_to
from ..paper import Paper
from . import budgets, columns, conversion, results
from .plain import Plain, doubles, record, strings, table

_BAR = 20
_LINE = 72


def columns_needed(formula: str, names: list[str], beside: dict[str, str] | None = None) -> Plain:
    """The names that a formula and the texts `beside` it read, which are all that R need send."""
    parsed = parse_formula(formula, dict.fromkeys(names), r_dialect=True)
    used = {position for term in parsed.terms for position in term}
    read = [parsed.response, *(parsed.variables[each] for each in used)]
    read += [*parsed.offsets, *parsed.absorbed]
    named = set()
    for role, text in (beside or {}).items():
        if role == "unit" or text in names:
            named.add(text)
        else:
            read.append((parse_condition if role == "subset" else parse_variable)(text, True))
    return strings(_names_in(read) | named)


class Analysis:
    """Checked when built, and run afterwards.

    R signals warnings between the two, so a handler that stops at one has spent nothing.
    """

    def __init__(
        self, verb: str, data: dict[str, Any], model: dict[str, Any], options: dict[str, Any]
    ) -> None:
        self._verb = verb
        self._design: Design | None = _design(data, model, _rows(data))
        self._options = _options(options)
        with suppress(_ChecksPassed):
            getattr(_Rehearsal._of(self._design), verb)(**self._options)

    def run(self, progress: bool) -> Plain:
        # R may keep this object long after the call, and the design holds the rows.
        design, self._design = self._design, None
        assert design is not None
        with _console_progress(self._verb, progress):
            result = getattr(Model._of(design), self._verb)(**self._options)
        return results.described(result)


class _ChecksPassed(Exception):
    pass


class _Rehearsal(Model):
    """Stops where a real call would charge its budget."""

    def _charged(self, *_: Any, **__: Any) -> NoReturn:
        raise _ChecksPassed


def audit(
    verb: str,
    data: dict[str, Any],
    model: dict[str, Any],
    options: dict[str, Any],
    pairs: Any,
    seed: Any,
) -> Plain:
    rows, settings = _rows(data), _options(options)
    if "formula" in data:
        # Given a function, the audit takes the first column for the response.
        frame, *beside = rows
        response = parse_formula(data["formula"], dict.fromkeys(frame), r_dialect=True).response
        is_later = ~frame.columns.isin(_names_in([response]))
        rows = (frame.iloc[:, is_later.argsort(kind="stable")], *beside)

    def run(neighbour: tuple[Any, ...]) -> Any:
        return getattr(Model._of(_design(data, model, neighbour)), verb)(**settings)

    roles: dict[str, Any] = {role: model.get(role) for role in ("unit", "weights")}
    roles |= {role: _key(role) for role in roles if role in data.get("beside", ())}
    roles["family"] = _family(model)
    pairs, seed = conversion.value(pairs), conversion.value(seed)
    report = _audit.audit(run, rows, pairs=pairs, seed=seed, **roles)
    return record(
        passed=report.passed,
        violations=strings(report.violations),
        table=table(report.table.rename_axis("neighbours").reset_index()),
        report=repr(report),
    )


def plan(options: dict[str, Any]) -> Plain:
    given = conversion.values(options)
    family = checked_family(given.pop("family"), given.pop("link", None))
    forecast = planning.plan(**given, family=family)
    # As doubles, since R's integers stop at 2**31.
    numbers = {
        name: each if each is None or isinstance(each, bool | str) else float(each)
        for name, each in asdict(forecast).items()
    }
    return record(**numbers, report=repr(forecast))


def paper(constants: dict[str, Any]) -> Plain:
    """Every constant, checked; None where it follows the theorems."""
    checked = asdict(_paper(conversion.value(constants)))
    return record(**checked | {"shares": doubles(checked["shares"])})


def _paper(constants: dict[str, Any]) -> Paper:
    known = [field.name for field in fields(Paper)]
    for name in constants:
        if name not in known:
            raise InputError(f"The paper has no constant {name!r}. {suggestion(name, known)}")
    return Paper(**constants)


def _names_in(variables: list[Variable]) -> set[str]:
    nodes = (node for variable in variables for node in variable.node.walk())
    return {node.text for node in nodes if node.kind in ("name", "column")}


def _rows(data: dict[str, Any]) -> tuple[Any, ...]:
    """A frame, or y and x; and then the arguments that were given as vectors."""
    sent = data.get("beside") or {}
    beside = {_key(role): columns.frame(each).iloc[:, 0] for role, each in sent.items()}
    if "formula" in data:
        return columns.frame(data["frame"]), beside
    read = columns.frame if data["x"]["kind"] == "frame" else columns.matrix
    return columns.frame(data["y"]).iloc[:, 0], read(data["x"]), beside


def _key(role: str) -> str:
    """Tells a vector from any column that the audit could take it for."""
    return f"\0{role}"


def _family(model: dict[str, Any]) -> str:
    return checked_family(conversion.value(model["family"]), model.get("link"))


def _design(data: dict[str, Any], model: dict[str, Any], rows: tuple[Any, ...]) -> Design:
    *given, beside = rows
    options: dict[str, Any] = conversion.values(model) | {"family": _family(model)}
    options |= {role: beside[_key(role)] for role in data.get("beside") or ()}
    options.pop("link", None)
    if "formula" in data:
        return design_from_formula(data["formula"], *given, r_dialect=True, **options)
    names = None if data["x"]["kind"] == "frame" else data["x"]["names"]
    return design_from_arrays(*given, names=names, **options)


def _options(sent: dict[str, Any]) -> dict[str, Any]:
    budget = sent.pop("budget", None)
    options = conversion.values(sent)
    if "terms" in options:
        options["terms"] = conversion.from_zero(options["terms"])
    if isinstance(options["method"], dict):
        options["method"] = _paper(options["method"])
    if budget is not None:
        options["budget"] = budgets.behind(budget)
    return options


@contextmanager
def _console_progress(verb: str, wanted: bool) -> Iterator[None]:
    """R's console need not be a terminal, so R says whether to draw."""
    drawn = False

    def write(line: str) -> None:
        # Not sys.stderr, which reticulate routes through R, where an interrupt becomes an error.
        with suppress(OSError):
            os.write(2, f"\r{line[:_LINE]:{_LINE}}\r".encode())

    def draw(fraction: float, label: str) -> None:
        nonlocal drawn
        if wanted:
            drawn = True
            write(f"privlm {verb} [{'#' * int(fraction * _BAR):-<{_BAR}}] {fraction:4.0%} {label}")

    try:
        with reporting_to(draw):
            yield
    finally:
        if drawn:
            write("")
