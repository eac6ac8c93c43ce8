"""The columns of a model: terms made of factors, coded as R's `model.matrix` codes them."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..language.categorical import core_label
from ..language.spelling import distinct_names
from ..language.values import Scope
from .catalog import Catalog
from .factors import Factor


class Part(NamedTuple):
    """A factor within a term, with a dummy for every level if `full`, else with contrasts."""

    factor: int
    full: bool


# Parts as written, which Python's names follow. Columns and R's names follow the sorted order.
Term = tuple[Part, ...]


@dataclass(frozen=True)
class Layout:
    factors: tuple[Factor, ...]
    terms: tuple[Term, ...]
    intercept: bool
    # For some terms, the columns left out as redundant, numbered within the term.
    dropped: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    @cached_property
    def starts(self) -> list[int]:
        """The first column of each term, and then the number of columns."""
        widths = (self.width(i) - len(self.dropped.get(i, ())) for i in range(len(self.terms)))
        return list(accumulate(widths, initial=0))

    def width(self, index: int) -> int:
        """The number of columns of a term, before any is dropped."""
        return math.prod(self.factors[f].width(full) for f, full in self.terms[index])

    @cached_property
    def _kept(self) -> dict[int, list[int]]:
        return {i: sorted({*range(self.width(i))} - {*lost}) for i, lost in self.dropped.items()}

    @property
    def p(self) -> int:
        return self.starts[-1]

    def recipe(self, column: int) -> list[tuple[Part, int]]:
        """The parts whose product is a column, each with the offset of its own column."""
        index = bisect_right(self.starts, column) - 1
        rest, recipe = column - self.starts[index], []
        if index in self.dropped:
            rest = self._kept[index][rest]
        for part in sorted(self.terms[index]):
            rest, offset = divmod(rest, self.factors[part.factor].width(part.full))
            recipe.append((part, offset))
        return recipe

    def plain_columns(self) -> dict[int, str]:
        """The columns that are numeric columns of the data, unchanged."""
        return {
            columns[0]: self.factors[term[0].factor].label
            for term, columns in self.spans()
            if columns and len(term) == 1 and self.factors[term[0].factor].is_plain_number
        }

    def inputs(self, columns: Iterable[int]) -> list[str]:
        used = dict.fromkeys(part.factor for j in columns for part, _ in self.recipe(j))
        return list(dict.fromkeys(name for f in used for name in self.factors[f].inputs))

    def indicators(self) -> frozenset[int]:
        return frozenset(
            column
            for term, columns in self.spans()
            if all(self.factors[f].is_indicator(full) for f, full in term)
            for column in columns
        )

    def blocks(self) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(columns) for _, columns in self.spans() if len(columns) > 1)

    def columns_of(self, terms: Iterable[int]) -> frozenset[int]:
        return frozenset(j for i in terms for j in range(self.starts[i], self.starts[i + 1]))

    def spans(self) -> Iterator[tuple[Term, range]]:
        return zip(self.terms, map(range, self.starts, self.starts[1:]), strict=True)

    def compute(self, scope: Scope, columns: Sequence[int]) -> Iterator[Floats]:
        """Each column in turn. A factor is evaluated once, and dropped after its last use."""
        recipes = [self.recipe(column) for column in columns]
        uses = Counter(part.factor for recipe in recipes for part, _ in recipe)
        cells: dict[int, NDArray[Any]] = {}
        for recipe in recipes:
            pieces = []
            for (f, full), offset in recipe:
                if f not in cells:
                    cells[f] = self.factors[f].cells(scope)
                pieces.append(self.factors[f].column(cells[f], offset, full))
                uses[f] -= 1
                if not uses[f]:
                    del cells[f]
            with np.errstate(all="ignore"):
                column = math.prod(pieces[1:], start=pieces[0])
            yield column

    def catalog(self, provisional: bool) -> Catalog:
        names: list[str] = []
        r_names: list[str] = []
        groups: dict[str, range] = {}
        aliases: dict[str, range] = {}
        discovered: dict[int, str] = {}
        for index, (term, columns) in enumerate(self.spans()):
            factors = [self.factors[f] for f, _ in term]
            if columns and len(term) == 1 and factors[0].is_plain_number:
                names.append(factors[0].label)
                r_names.append(factors[0].r_label)
                continue
            pairs = list(self._names(term))
            for offset in self._kept.get(index, range(len(pairs))):
                names.append(pairs[offset][0])
                r_names.append(pairs[offset][1])
            in_r_order = [self.factors[f] for f, _ in sorted(term)]
            groups.setdefault(":".join(factor.label for factor in factors), columns)
            for order in (in_r_order, factors, factors[::-1]):
                aliases.setdefault(":".join(factor.r_label for factor in order), columns)
                aliases.setdefault(":".join(core_label(f.variable.node) for f in order), columns)
            for factor in factors:
                if factor.text_column is not None:
                    discovered.update(dict.fromkeys(columns, factor.text_column))
        distinct = distinct_names(names, self.intercept, yielding=discovered)
        return Catalog(
            distinct, tuple(r_names), self.intercept, aliases | groups, discovered, provisional
        )

    def dropped_names(self) -> list[tuple[str, str]]:
        """In Python and in R."""
        names = {index: list(self._names(self.terms[index])) for index in self.dropped}
        return [names[index][offset] for index, lost in self.dropped.items() for offset in lost]

    def _names(self, term: Term) -> Iterator[tuple[str, str]]:
        # The first factor varies fastest, and `product` varies its last fastest.
        slowest_first = sorted(term, reverse=True)
        written = [slowest_first.index(part) for part in term]
        for pieces in product(*(self.factors[f].names(full) for f, full in slowest_first)):
            yield ":".join(pieces[i][0] for i in written), ":".join(r for _, r in pieces[::-1])


def code_terms(
    factors: Sequence[Factor],
    terms: Sequence[Sequence[int]],
    intercept: bool,
    absorbed: Sequence[Sequence[int]] = (),
) -> tuple[Term, ...]:
    """R's rule: a factor takes contrasts if the rest of its term lies within an earlier term.

    Without an intercept, the first factor to appear takes a dummy for every level. The `absorbed`
    terms count as the earliest.
    """
    earlier: defaultdict[int, list[frozenset[int]]] = defaultdict(list)
    seen: set[frozenset[int]] = {frozenset()}
    for term in absorbed:
        for f in term:
            earlier[f].append(frozenset(term))
    spans_constant = intercept or bool(absorbed)
    coded = []
    for term in terms:
        members, full = frozenset(term), set()
        for f in sorted(f for f in term if factors[f].has_levels):
            rest = members - {f}
            is_spanned = rest in seen or any(
                rest <= other for other in min((earlier[g] for g in rest), key=len)
            )
            if not (is_spanned and spans_constant):
                full.add(f)
            spans_constant = True
        coded.append(tuple(Part(f, f in full) for f in term))
        seen.add(members)
        for f in term:
            earlier[f].append(members)
    return tuple(coded)
