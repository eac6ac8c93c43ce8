"""What statsmodels' results have and a private one lacks, each with its reason."""

from abc import ABC, abstractmethod
from typing import NoReturn, Self

from .._base.errors import PrivlmError, RowLevelError


class NotReleasedError(PrivlmError, AttributeError):
    """The caller asked for a statistic that the analysis did not pay for."""


def refuse_rows(what: str) -> NoReturn:
    raise RowLevelError(
        f"{what} is not available: it would reveal the confidential rows one by one, so a private "
        "result holds none of them. To predict for rows that you may see, pass them to predict()."
    )


class _Refused(ABC):
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Self:
        return self if instance is None else self._refuse()

    @abstractmethod
    def _refuse(self) -> NoReturn: ...


class RowLevel(_Refused):
    """An attribute with one value for each confidential row."""

    def _refuse(self) -> NoReturn:
        refuse_rows(self._name)


class OtherCovariance(_Refused):
    """An attribute that would work out the standard errors anew."""

    def _refuse(self) -> NoReturn:
        raise RowLevelError(
            f"{self._name} is not available: it would need the confidential rows, and would leave "
            "out the privacy noise. Use bse and cov_params(), which are robust already. To cluster "
            "them, give the model a unit."
        )


class Likelihood(_Refused):
    """An attribute that needs the likelihood or a sum of squares."""

    def _refuse(self) -> NoReturn:
        raise NotReleasedError(
            f"{self._name} is not available: a private analysis releases no likelihood or sum of "
            "squares. To compare nested models, fit the larger and use wald_test() or "
            "wald_test_terms(). To choose predictors, use the model's select() or estimate()."
        )
