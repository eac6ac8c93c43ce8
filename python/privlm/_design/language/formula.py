"""Expand a formula into terms, in the order and by the rules of R's `terms`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._base.errors import InputError
from .categorical import core_label
from .deparse import python_label, r_label
from .syntax import Node, Parser, branch

# A model may have this many columns, or as many as its data if that is more.
MAX_COLUMNS = 200_000
# Products repeat terms, so a formula is allowed more steps than it may keep terms.
_STEPS_PER_COLUMN = 5
MAX_ABSORBED = 20
MAX_ORDER = 50
# Stands among the variables of a term for any offset, until the terms are expanded.
_OFFSET = -1
_PRODUCTS = (":", "*", "/", "%in%")


class _Term(NamedTuple):
    # In the order in which they were written.
    variables: tuple[int, ...]
    # False if it was reached only through `.`.
    written: bool = True


_Terms = dict[frozenset[int], _Term]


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
    # Positions in `terms` of those that were written out, and not reached only through `.`.
    written: frozenset[int] = frozenset()
    # What stands inside each `offset(...)`.
    offsets: Sequence[Variable] = ()
    # The factors after `|`, of any type. `a:b` is the one factor `interaction(a, b)`.
    absorbed: Sequence[Variable] = ()
    # The same as terms, by positions in `variables`. Terms within these are not in `terms`.
    absorbed_terms: Sequence[tuple[int, ...]] = ()


def parse_formula(text: str, columns: Mapping[str, object], r_dialect: bool) -> Formula:
    return _Expander(text, columns, r_dialect).formula()


def parse_variable(text: str, r_dialect: bool) -> Variable:
    parser = Parser(text, r_dialect)
    node = _operand(parser, parser.expression)
    parser.expect("")
    return Variable(node, text)


def parse_condition(text: str, r_dialect: bool) -> Variable:
    """A condition on one row, such as `age >= 18`."""
    parser = Parser(text, r_dialect, subject="subset")
    node = parser.expression()
    if parser.peek().text == "=":
        raise InputError("subset cannot assign. To compare, write == instead of =.")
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
        self._offsets: dict[str, Variable] = {}
        self._intercept = self._adding = True

    def formula(self) -> Formula:
        parser = self._parser
        if parser.peek().text == "~" or "~" not in parser.source:
            raise InputError("The formula needs a response, a ~ and predictors, as in y ~ a + b.")
        start = parser.peek()
        node = _operand(parser, parser.expression)
        if node.kind == "binary" and node.text == "+" and not parser.r_dialect:
            raise InputError("A model has one response. For a sum, write I(a + b) ~ ...")
        if node.kind == "list" or (node.kind == "call" and node.text == "c"):
            raise InputError("A model has one response. Fit each on its own.")
        response = self._variables[self._position(node, parser.text_since(start))]
        self._in_response = {each.text for each in node.walk() if each.kind in ("name", "column")}
        parser.expect("~")
        terms = self._sum()
        terms.pop(frozenset([_OFFSET]), None)
        if any(_OFFSET in term for term in terms):
            raise InputError("An offset cannot be part of an interaction. Add it on its own.")
        absorbed = self._absorbed() if parser.accept("|") else {}
        parser.expect("")
        if any(0 in term for term in (*terms, *absorbed)):
            raise InputError(
                f"The response {python_label(node)!r} is also a predictor. "
                "Remove it from the right of the formula."
            )
        spanned = [self._with_wrappers(term) for term in absorbed]
        kept = [term for key, term in terms.items() if not any(key <= each for each in spanned)]
        kept.sort(key=lambda term: len(term.variables))
        return Formula(
            response,
            self._variables,
            [term.variables for term in kept],
            self._intercept,
            frozenset(i for i, term in enumerate(kept) if term.written),
            tuple(self._offsets.values()),
            tuple(absorbed.values()),
            tuple(tuple(sorted(each)) for each in spanned),
        )

    def _absorbed(self) -> dict[frozenset[int], Variable]:
        """The factors after `|`. fixest writes `a^b` for `a:b`."""
        parser = self._parser
        absorbed: dict[frozenset[int], Variable] = {}
        while True:
            members = dict([self._absorbed_variable()])
            while parser.accept(":", "^"):
                members.update([self._absorbed_variable()])
            if len(members) == 1:
                variable = self._variables[next(iter(members))]
            else:
                source = f"interaction({', '.join(members.values())})"
                variable = parse_variable(source, parser.r_dialect)
            absorbed.setdefault(frozenset(members), variable)
            if len(absorbed) > MAX_ABSORBED:
                raise InputError(f"At most {MAX_ABSORBED} factors can be absorbed after |.")
            if not parser.accept("+"):
                break
        if parser.peek().text in ("|", "~"):
            raise InputError(
                "A formula has one |, before the factors to absorb. Instrumental variables are "
                "not available, and errors are clustered by the argument unit."
            )
        if parser.peek().text in ("[", "*", "/", "-", "%in%"):
            raise _not_absorbable(parser.peek().text)
        return absorbed

    def _absorbed_variable(self) -> tuple[int, str]:
        parser, start = self._parser, self._parser.peek()
        if start.kind == "number" or start.text in (".", "(") or self._at_offset():
            raise _not_absorbable(start.text)
        node = parser.atom()
        source = parser.text_since(start)
        return self._position(node, source), source

    def _with_wrappers(self, term: frozenset[int]) -> frozenset[int]:
        """The variables of a term, and any that differ from them only as `C(g)` does from `g`."""
        cores = [core_label(variable.node) for variable in self._variables]
        wanted = {cores[position] for position in term}
        return frozenset(position for position, core in enumerate(cores) if core in wanted)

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
            if parser.peek().text in ("|", "||"):
                raise InputError(
                    "A | inside parentheses asks for random effects, as in (1 | g), and privlm "
                    "fits no mixed models. For a fixed effect of each group, write y ~ x | g; for "
                    "errors clustered by group, and privacy for whole groups, give unit; and for "
                    "'a or b', write I(a | b)."
                )
            parser.expect(")")
            return terms
        if parser.accept("-"):
            self._negated()
            return {}
        if parser.accept("."):
            names = [name for name in self._columns if name not in self._in_response]
            self._spend(len(names))
            positions = (self._position(Node("column", name), None) for name in names)
            return _alone(positions, written=False)
        if self._at_offset():
            return self._add_offset()
        if start.kind == "number":
            return self._set_intercept(parser.take().text)
        node = _operand(parser, parser.atom)
        return _alone([self._position(node, parser.text_since(start))])

    def _at_offset(self) -> bool:
        name, after = self._parser.peek(), self._parser.peek(1)
        return name.text in ("offset", "stats::offset") and after.text == "("

    def _add_offset(self) -> _Terms:
        parser = self._parser
        parser.take()
        parser.expect("(")
        start = parser.peek()
        node = parser.expression()
        source = parser.text_since(start)
        parser.expect(")")
        if not self._adding:
            raise InputError("An offset cannot be removed with -. Write + offset(-z), or omit it.")
        position = self._position(node, source)
        self._offsets[r_label(node, True)] = self._variables[position]
        return {frozenset([_OFFSET]): _Term((_OFFSET,))}

    def _set_intercept(self, number: str) -> _Terms:
        before = self._parser.peek(-2).text
        if number not in ("0", "1") or before in _PRODUCTS or self._parser.peek().text in _PRODUCTS:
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
        sizes = (max((len(key) for key in side), default=0) for side in (left, right))
        if min(sum(sizes), len(self._variables)) > MAX_ORDER:
            raise InputError(f"An interaction may have at most {MAX_ORDER} variables.")
        terms: _Terms = {}
        pairs = (_joined((a, b)) for a in left.values() for b in right.values())
        self._extend(terms, pairs)
        return terms

    def _extend(self, terms: _Terms, more: Iterable[_Term]) -> None:
        for term in more:
            key = frozenset(term.variables)
            known = terms.setdefault(key, term)
            if term.written and not known.written:
                terms[key] = known._replace(written=True)
            if len(terms) > self._limit:
                raise too_many_columns(self._limit)

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise too_many_columns(self._limit)


def _not_absorbable(met: str) -> InputError:
    return InputError(
        f"Cannot use {met!r} after |. List the factors to absorb, as in y ~ x | firm + year, or "
        "firm:year for their combinations. Slopes, offsets and other terms go before the |."
    )


def _alone(positions: Iterable[int], written: bool = True) -> _Terms:
    return {frozenset((position,)): _Term((position,), written) for position in positions}


def _joined(terms: Collection[_Term]) -> _Term:
    variables = tuple(dict.fromkeys(each for term in terms for each in term.variables))
    return _Term(variables, all(term.written for term in terms))


def _merged(terms: _Terms) -> _Terms:
    """One term of all the variables."""
    term = _joined(terms.values())
    return {frozenset(term.variables): term} if terms else {}
