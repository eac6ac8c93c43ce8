"""Responders that write a run's noisy answers down, and read them back to another run."""

import copy
from dataclasses import dataclass, field
from typing import Any

from .._privacy.accounting import Allowance
from .._privacy.gate import Responder
from .._privacy.ledger import Part
from .._privacy.mechanisms import Mechanism
from .._privacy.noise import Noise


@dataclass(frozen=True)
class Question:
    """The public side of a request to the gate. `call` numbers the gates that a run opens."""

    call: int
    label: str
    part: Part
    mechanism: Mechanism


@dataclass(frozen=True)
class Exchange:
    question: Question
    exact: Any
    answer: Any


@dataclass
class Tape:
    allowances: list[Allowance] = field(default_factory=list)
    exchanges: list[Exchange] = field(default_factory=list)
    seeds: list[int] = field(default_factory=list)


class Diverged(BaseException):
    """The replay asked what the recording never did. No `except Exception` may swallow it."""


class Recorder(Responder):
    def __init__(self, noise: Noise, tape: Tape) -> None:
        super().__init__(noise)
        self._tape = tape

    def begin(self, allowance: Allowance) -> None:
        self._call = len(self._tape.allowances)
        self._tape.allowances.append(allowance)

    def answer(self, label: str, part: Part, mechanism: Mechanism, exact: Any) -> Any:
        question = Question(self._call, label, part, mechanism)
        # Copies, because callers may change their arrays in place.
        exchange = Exchange(question, copy.copy(exact), self._answer(question, exact))
        self._tape.exchanges.append(exchange)
        return copy.copy(exchange.answer)

    def public_seed(self) -> int:
        self._tape.seeds.append(self._seed())
        return self._tape.seeds[-1]

    def _answer(self, question: Question, exact: Any) -> Any:
        return question.mechanism.sample(exact, self._noise)

    def _seed(self) -> int:
        return self._noise.public_seed()


class Replayer(Recorder):
    """Records the neighbour's exact answers, and hands back the noisy ones of `original`."""

    def __init__(self, noise: Noise, tape: Tape, original: Tape) -> None:
        super().__init__(noise, tape)
        self._original = original

    def _answer(self, question: Question, exact: Any) -> Any:
        at = len(self._tape.exchanges)
        if at == len(self._original.exchanges):
            raise Diverged(f"Only the neighbour made a release {at + 1}, {question.label!r}.")
        recorded = self._original.exchanges[at]
        if recorded.question != question:
            raise Diverged(
                f"Release {at + 1} was {_describe(recorded.question)} on the data, but "
                f"{_describe(question)} on the neighbour."
            )
        return recorded.answer

    def _seed(self) -> int:
        at = len(self._tape.seeds)
        if at == len(self._original.seeds):
            raise Diverged("The rows were split more often on the neighbour than on the data.")
        return self._original.seeds[at]


def _describe(question: Question) -> str:
    where = f" in part {question.part}" if question.part else ""
    return f"{question.label!r} by {question.mechanism}{where}"
