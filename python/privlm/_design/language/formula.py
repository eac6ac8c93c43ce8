"""Expand a formula into terms, in the order and by the rules of R's `terms`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._base.errors import InputError
from .deparse import python_label, r_label
from .syntax import Node, Parser, branch

# A model may have this many columns, or as many as its data if that is more.
MAX_COLUMNS = 200_000
# Products repeat terms, so a formula is allowed more steps than it may keep terms.
_STEPS_PER_COLUMN = 5

# Terms by the set of their variables, each with the order in which they were written.
_Terms = dict[frozenset[int], tuple[int, ...]]


class Variable(NamedTuple):
    node: Node
    # As written; None for a plain column.
    source: str | None = None


@dataclass(frozen=True)
class Formula:
    response: Variable
    variables: Sequence[Variable]
    # Positions in `variables`, as written. R orders a term's variables by position.
    terms: Sequence[tuple[int, ...]]
    intercept: bool


def parse_formula(text: str, columns: Mapping[str, object], r_dialect: bool) -> Formula:
    return _Expander(text, columns, r_dialect).formula()


def parse_variable(text: str, r_dialect: bool) -> Variable:
    parser = Parser(text, r_dialect)
    node = _operand(parser, parser.expression)
    parser.expect("")
    return Variable(node, text)


def too_many_columns(limit: int) -> InputError:
    return InputError(
        f"The model expands to more than {limit:,} columns, the limit for these data. Use fewer "
        "interactions or levels, or build X yourself as a sparse matrix or a Dask array."
    )


def _operand(parser: Parser, otherwise: Callable[[], Node]) -> Node:
    """Braces mean `I(...)`, as in formulaic."""
    if not parser.accept("{"):
        return otherwise()
    node = branch("call", "I", (parser.expression(),))
    parser.expect("}")
    return node


class _Expander:
    def __init__(self, text: str, columns: Mapping[str, object], r_dialect: bool) -> None:
        self._parser = Parser(text, r_dialect)
        self._columns = columns
        self._limit = max(MAX_COLUMNS, len(columns))
        self._steps_left = _STEPS_PER_COLUMN * self._limit
        self._variables: list[Variable] = []
        self._positions: dict[tuple[bool, str], int] = {}
        self._in_response: set[str] = set()
        self._intercept = self._adding = True

    def formula(self) -> Formula:
        parser = self._parser
        if parser.peek().text == "~" or "~" not in parser.source:
            raise InputError("The formula needs a response, a ~ and predictors, as in y ~ a + b.")
        start = parser.peek()
        node = _operand(parser, parser.expression)
        if node.kind == "binary" and node.text == "+" and not parser.r_dialect:
            raise InputError("A model has one response. For a sum, write I(a + b) ~ ...")
        response = self._variables[self._position(node, parser.text_since(start))]
        self._in_response = {each.text for each in node.walk() if each.kind in ("name", "column")}
        parser.expect("~")
        terms = self._sum()
        parser.expect("")
        if any(0 in term for term in terms):
            raise InputError(
                f"The response {python_label(node)!r} is also a predictor. "
                "Remove it from the right of the formula."
            )
        return Formula(response, self._variables, sorted(terms.values(), key=len), self._intercept)

    def _sum(self) -> _Terms:
        terms: _Terms = {}
        sign: str | None = self._parser.accept("+", "-") or "+"
        while sign:
            if sign == "+":
                self._extend(terms, self._product().values())
            else:
                for term in self._negated():
                    terms.pop(term, None)
            sign = self._parser.accept("+", "-")
        return terms

    def _negated(self) -> _Terms:
        self._adding = not self._adding
        with self._parser.nested():
            terms = self._product()
        self._adding = not self._adding
        return terms

    def _product(self) -> _Terms:
        left = self._nesting()
        while symbol := self._parser.accept("*", "/"):
            right = self._nesting()
            crossed = self._cross(left if symbol == "*" else _merged(left), right)
            if symbol == "*":
                self._extend(left, right.values())
            self._extend(left, crossed.values())
        return left

    def _nesting(self) -> _Terms:
        left = self._interaction()
        while self._parser.accept("%in%"):
            left = self._cross(left, _merged(self._interaction()))
        return left

    def _interaction(self) -> _Terms:
        left = self._power()
        while self._parser.accept(":"):
            left = self._cross(left, self._power())
        return left

    def _power(self) -> _Terms:
        base = self._primary()
        if not self._parser.accept("^", "**"):
            return base
        exponent = self._parser.peek().text.removesuffix("L")
        if not (exponent.isascii() and exponent.isdigit() and float(exponent) >= 1):
            raise InputError(
                "Outside I(), a power crosses terms and needs a whole number, as in (a + b)^2. "
                "For arithmetic, write I(x^0.5)."
            )
        self._parser.take()
        terms = base
        for _ in range(int(min(float(exponent), len(base))) - 1):
            terms = self._cross(base, terms)
        return terms

    def _primary(self) -> _Terms:
        parser, start = self._parser, self._parser.peek()
        if parser.accept("("):
            with parser.nested():
                terms = self._sum()
            parser.expect(")")
            return terms
        if parser.accept("-"):
            self._negated()
            return {}
        if parser.accept("."):
            names = [name for name in self._columns if name not in self._in_response]
            self._spend(len(names))
            return _alone(self._position(Node("column", name), None) for name in names)
        if start.kind == "number":
            return self._set_intercept(parser.take().text)
        node = _operand(parser, parser.atom)
        return _alone([self._position(node, parser.text_since(start))])

    def _set_intercept(self, number: str) -> _Terms:
        before = self._parser.peek(-2).text
        products = (":", "*", "/", "%in%")
        if number not in ("0", "1") or before in products or self._parser.peek().text in products:
            raise InputError(
                f"The number {number} cannot be part of a term. Write arithmetic inside I(), as "
                "in I(2 * x); + 0 or - 1 removes the intercept."
            )
        self._intercept = (number == "1") == self._adding
        return {}

    def _position(self, node: Node, source: str | None) -> int:
        is_column = node.kind == "column" or (node.kind == "name" and node.text in self._columns)
        key = (is_column, node.text if is_column else r_label(node, True))
        if key not in self._positions:
            self._positions[key] = len(self._variables)
            plain = Variable(Node("column", node.text))
            self._variables.append(plain if is_column else Variable(node, source))
        return self._positions[key]

    def _cross(self, left: _Terms, right: _Terms) -> _Terms:
        self._spend(len(left) * len(right))
        terms: _Terms = {}
        pairs = (a + b for a in left.values() for b in right.values())
        self._extend(terms, (tuple(dict.fromkeys(pair)) for pair in pairs))
        return terms

    def _extend(self, terms: _Terms, more: Iterable[tuple[int, ...]]) -> None:
        for term in more:
            terms.setdefault(frozenset(term), term)
            if len(terms) > self._limit:
                raise too_many_columns(self._limit)

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise too_many_columns(self._limit)


def _alone(positions: Iterable[int]) -> _Terms:
    return {frozenset((position,)): (position,) for position in positions}


def _merged(terms: _Terms) -> _Terms:
    """One term of all the variables."""
    variables = tuple(dict.fromkeys(each for term in terms.values() for each in term))
    return {frozenset(variables): variables} if variables else {}
