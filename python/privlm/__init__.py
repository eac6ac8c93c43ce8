"""Differentially private regression."""

from ._api.entries import GLM, LinearModel
from ._api.planning import plan
from ._audit import audit
from ._base.errors import InputError, PrivlmError, PrivlmWarning
from ._budget import Budget, BudgetExceededError
from ._results import load, table
from .paper import Paper

__version__ = "0.2.0"
__all__ = [
    "GLM",
    "Budget",
    "BudgetExceededError",
    "InputError",
    "LinearModel",
    "Paper",
    "PrivlmError",
    "PrivlmWarning",
    "audit",
    "load",
    "plan",
    "table",
]
