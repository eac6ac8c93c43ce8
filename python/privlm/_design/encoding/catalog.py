"""Find columns of the design from the names and positions that a user gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from ..._base.errors import InputError, spelled, suggestion

_INTERCEPT_NAMES = ("Intercept", "(Intercept)")


@dataclass(frozen=True)
class Catalog:
    """Every name that a column, or a group of columns, answers to."""

    names: Sequence[str]
    r_names: Sequence[str]
    intercept: bool
    # Term labels, in both spellings, and the columns of each.
    groups: Mapping[str, Sequence[int]] = field(default_factory=dict)
    # Columns that stand for levels found privately, and the text column behind each.
    discovered: Mapping[int, str] = field(default_factory=dict)
    # True until those levels are found: their columns are then only placeholders.
    provisional: bool = False
    # The catalog that the user's names were checked against, if the coding may since have changed.
    checked: "Catalog | None" = None

    def positions(self, terms: Sequence[str | int]) -> tuple[bool, tuple[int, ...]]:
        """Whether `terms` asks for the intercept, and its other columns in the order asked.

        A name that is `recoded` stands for its whole term.
        """
        if isinstance(terms, str) or not isinstance(terms, Iterable):
            example = spelled("['age']", 'c("age")')
            raise InputError(f"terms must list names or positions, such as {example}.")
        asked = list(terms)
        if not asked:
            raise InputError('terms is empty. Name at least one term, or use "all".')
        chosen: dict[int | None, None] = {}
        for term in asked:
            for column in self._columns_of(term):
                if column in chosen and self.checked is None:
                    shown = repr(term) if isinstance(term, str) else f"position {_shown(term)}"
                    raise InputError(f"terms asks twice for {shown}. List each term once.")
                chosen[column] = None
        return None in chosen, tuple(column for column in chosen if column is not None)

    def find(self, name: str) -> Sequence[int] | None:
        """The columns that answer to a name, however it is spaced."""
        if name in self._index:
            return self._index[name]
        return self._unspaced_index.get(_unspaced(name))

    def answering_to(self, former: "Catalog") -> "Catalog":
        """Names that went with a change of baseline stand for the columns now in their places."""
        gone = {name: at for name, at in former._index.items() if name not in self._index}
        return replace(self, groups={**self.groups, **gone})

    def recoded(self, terms: Iterable[str | int]) -> list[str]:
        """Those of `terms` whose columns went with a change of coding."""
        if self.checked is None:
            return []
        names = (term for term in terms if isinstance(term, str) and self.find(term) is None)
        return [name for name in names if self.checked.find(name)]

    def known_names(self) -> list[str]:
        return list(self._index)

    def _columns_of(self, term: Any) -> Sequence[int | None]:
        if isinstance(term, Integral) and not isinstance(term, bool):
            return [self._checked_position(int(term))]
        if not isinstance(term, str):
            raise InputError(f"terms must hold names or whole-number positions, not {term!r}.")
        if self.intercept and term in _INTERCEPT_NAMES:
            return [None]
        columns = self.find(term)
        if columns is not None:
            return columns
        if self.checked is not None and (former := self.checked.find(term)):
            labels = (label for label, own in self.checked.groups.items() if former[0] in own)
            return next(filter(None, map(self.find, labels)), ())
        if term in _INTERCEPT_NAMES:
            raise InputError("terms asks for the intercept, but the model has none. Leave it out.")
        message = f"terms names {term!r}, which is not in the model. "
        message += suggestion(term, self._index)
        for source in dict.fromkeys(self.discovered.values()):
            if self.provisional and source in term:
                raise InputError(f"{message} {_cure_for_levels(source)}")
        raise InputError(message)

    def _checked_position(self, position: int) -> int:
        if self.provisional and self.discovered and position >= min(self.discovered):
            source = self.discovered[min(self.discovered)]
            raise InputError(
                f"Position {_shown(position)} in terms depends on how many levels {source!r} "
                f"has. Use names instead. {_cure_for_levels(source)}"
            )
        if not 0 <= position < len(self.names):
            raise InputError(
                f"Position {_shown(position)} in terms is out of range: the {len(self.names)} "
                f"predictors are numbered from {_shown(0)}, without the intercept."
            )
        return position

    @cached_property
    def _index(self) -> dict[str, Sequence[int]]:
        # Names known in advance come first, so that no level found later changes their meaning.
        known = [j for j in range(len(self.names)) if j not in self.discovered]
        index: dict[str, Sequence[int]] = {self.names[j]: (j,) for j in known}
        for label, columns in self.groups.items():
            index.setdefault(label, columns)
        for j in known:
            index.setdefault(self.r_names[j], (j,))
        for j in () if self.provisional else self.discovered:
            index.setdefault(self.names[j], (j,))
            index.setdefault(self.r_names[j], (j,))
        return index

    @cached_property
    def _unspaced_index(self) -> dict[str, Sequence[int]]:
        return {_unspaced(name): columns for name, columns in reversed(self._index.items())}


def _unspaced(name: str) -> str:
    return name.replace(" ", "").replace('"', "'")


def _shown(position: int) -> str:
    return spelled(str(position), str(position + 1))


def _cure_for_levels(source: str) -> str:
    declaration = spelled(f"levels={{{source!r}: [...]}}", f"levels = list({source} = c(...))")
    return (
        f"The levels of {source!r} are private until they are found: ask for the whole term, "
        f"or declare them with {declaration}."
    )
