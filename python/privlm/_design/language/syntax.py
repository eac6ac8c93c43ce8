"""Parse the expressions inside a formula into trees, in Python's or R's spelling."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._base.errors import InputError

MAX_DEPTH = 120

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    | (?P<name>(?:[^\W\d]|\.)[\w.]*(?:::[\w.]+)?)
    | (?P<quoted>BACKTICKED)
    | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    | (?P<symbol>%in%|%/%|%%|\*\*|//|[<>=!]=|&&|\|\||\S)
    )""",
    re.VERBOSE | re.DOTALL,
)
# Only R has escapes between backticks.
_TOKENS_BY_DIALECT = {
    r_dialect: re.compile(_TOKEN.pattern.replace("BACKTICKED", quoted), _TOKEN.flags)
    for r_dialect, quoted in ((False, "`[^`]*`"), (True, r"`(?:[^`\\]|\\.)*`"))
}
_ESCAPE = re.compile(
    r"\\(u\{?[0-9a-fA-F]{4}\}?|U\{?00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}\}?|.)", re.S
)
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}

# How tightly each operator binds in R. Comparisons bind before `&` and `|` in both dialects.
BINDING = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    **dict.fromkeys(("%%", "%/%", "%in%"), 7),
    ":": 8,
    "^": 10,
}
NOT_BINDING, COMPARISON_BINDING, SIGN_BINDING = 3, 4, 9
_BINARY = {
    **{symbol: (symbol, binding) for symbol, binding in BINDING.items()},
    **dict.fromkeys(("or", "||"), ("|", 1)),
    **dict.fromkeys(("and", "&&"), ("&", 2)),
    "in": ("%in%", 4),
    "%": ("%%", 6),
    "//": ("%/%", 6),
    "**": ("^", 10),
}
_UNARY = {
    "-": ("-", SIGN_BINDING),
    "+": ("+", SIGN_BINDING),
    "~": ("!", SIGN_BINDING),
    "!": ("!", NOT_BINDING),
    "not": ("!", NOT_BINDING),
}
_BACKTICKS = "A column name with spaces or symbols goes between backticks, as in `Jitter(%)`."
_HINTS = {
    **dict.fromkeys(
        "$@[",
        "A formula cannot index, or reach into a data frame. Pass the frame as data, and name its "
        "columns alone, as in y ~ x. A name that holds this symbol goes between backticks.",
    ),
    **dict.fromkeys(("if", "else"), "To choose between two values, write ifelse(test, yes, no)."),
    "~": "A formula has one ~, after the response.",
    "=": "To compare, write == inside I(), as in I(g == 'a').",
    "": "Something is missing there, such as a term or a closing bracket.",
}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Node:
    """One of: name, column, number, string, call, unary, binary, group, list."""

    kind: str
    text: str = ""
    args: tuple["Node", ...] = ()
    # For a call, the keyword of each argument, or "".
    keywords: tuple[str, ...] = ()
    depth: int = 0
    # For a call, whether it was written in R, where `range` means something else.
    r_dialect: bool = False

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()


class Parser:
    def __init__(self, source: str, r_dialect: bool, subject: str = "the formula") -> None:
        self.source, self.r_dialect, self._subject = source, r_dialect, subject
        self._tokens = list(_tokens(source, r_dialect, subject))
        self._tokens += [Token("end", "", len(source), len(source))] * 2
        self._at = self._nesting = 0

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead]

    def take(self) -> Token:
        token = self.peek()
        self._at += token.kind != "end"
        return token

    def accept(self, *symbols: str) -> str | None:
        return self.take().text if self.peek().text in symbols else None

    def expect(self, symbol: str) -> None:
        if self.peek().text != symbol:
            raise self.unexpected(repr(symbol) if symbol else "an operator, such as +,")
        self.take()

    def text_since(self, token: Token) -> str:
        return self.source[token.start : self._tokens[self._at - 1].end]

    def unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        near = self.source[max(token.start - 25, 0) : token.end + 15].strip()
        met = "its end" if token.kind == "end" else repr(token.text)
        hint = _HINTS.get(token.text, _BACKTICKS)
        if any(operator in near for operator in ("%>%", "|>", "%*%")):
            hint = "Pipes and matrix products are not available. Nest the calls: log(abs(x))."
        return InputError(
            f"Cannot read {self._subject} near {near[:80]!r}: expected {wanted} but met "
            f"{met[:40]}. {hint}"
        )

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._nesting += 1
        _check_depth(self._nesting)
        yield
        self._nesting -= 1

    def expression(self, tighter_than: int = 0) -> Node:
        with self.nested():
            left = self._operand()
            while self._binding() > tighter_than:
                negated = self.accept("not")
                symbol, binding = _BINARY[self.take().text]
                right = self.expression(binding - (symbol == "^"))
                left = branch("binary", symbol, (left, right))
                if negated:
                    left = branch("unary", "!", (branch("group", "", (left,)),))
                if binding == COMPARISON_BINDING == self._binding():
                    raise InputError("Write a chain of comparisons as (a < x) & (x < b).")
            return left

    def _binding(self) -> int:
        """That of the operator that comes next, or 0 if none does."""
        is_not_in = (self.peek().text, self.peek(1).text) == ("not", "in")
        return _BINARY.get(self.peek(is_not_in).text, ("", 0))[1]

    def atom(self) -> Node:
        """A name, a literal or a call."""
        if self.peek().kind in ("symbol", "end"):
            raise self.unexpected("a column or a function")
        kind, text, _, _ = self.take()
        if kind == "quoted":
            return Node("column", _unescaped(text[1:-1]) if self.r_dialect else text[1:-1])
        if kind == "string":
            return Node("string", _unescaped(text[1:-1]))
        if kind != "name" or not self.accept("("):
            return Node(kind, text)
        keywords, args = self._arguments(")")
        if text == "Q" and [arg.kind for arg in args] == ["string"]:
            return Node("column", args[0].text)
        return replace(branch("call", text, args, keywords), r_dialect=self.r_dialect)

    def _operand(self) -> Node:
        symbol = self.peek().text
        if symbol in _UNARY and not (self.r_dialect and symbol == "not"):
            symbol, binding = _UNARY[self.take().text]
            return branch("unary", symbol, (self.expression(binding),))
        if not self.accept("(", "["):
            return self.atom()
        start = self.peek()
        keywords, args = self._arguments(")" if symbol == "(" else "]")
        if any(keywords):
            raise InputError("A formula cannot assign. To compare, write == instead of =.")
        is_group = symbol == "(" and len(args) == 1 and self.text_since(start)[-2:] != ",)"
        return branch("group" if is_group else "list", "", args)

    def _arguments(self, closing: str) -> tuple[tuple[str, ...], tuple[Node, ...]]:
        keywords, args = [], []
        while not self.accept(closing):
            keyword = ""
            if self.peek().kind == "name" and self.peek(1).text == "=":
                keyword = self.take().text
                self.take()
            keywords.append(keyword)
            args.append(self.expression())
            if not self.accept(",") and self.peek().text != closing:
                raise self.unexpected(f"{closing!r}")
        return tuple(keywords), tuple(args)


def _tokens(source: str, r_dialect: bool, subject: str) -> Iterator[Token]:
    for match in _TOKENS_BY_DIALECT[r_dialect].finditer(source.rstrip()):
        kind = match.lastgroup or ""
        token = Token(kind, match[kind], *match.span(kind))
        # Stop at the first: each unclosed quote is a search to the end of the text.
        if token.text in ("'", '"', "`"):
            near = source[max(token.start - 25, 0) : token.end + 15]
            raise InputError(
                f"Cannot read {subject} near {near!r}: the quote {token.text} is never closed."
            )
        yield token


def branch(kind: str, text: str, args: tuple[Node, ...], keywords: tuple[str, ...] = ()) -> Node:
    depth = 1 + max((arg.depth for arg in args), default=0)
    _check_depth(depth)
    return Node(kind, text, args, keywords or ("",) * len(args), depth)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            f"An expression in the formula is more than {MAX_DEPTH} operations deep. "
            "Compute it as a column of the data, from each row alone."
        )


def _unescaped(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:].strip("{}"), 16)) if len(code) > 1 else _CONTROLS.get(code, code)

    return _ESCAPE.sub(character, text)
