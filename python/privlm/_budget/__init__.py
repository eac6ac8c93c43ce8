"""A total that outlasts one call: its rule of composition, and where its charges are kept."""

from .budget import Budget, BudgetExceededError

__all__ = ["Budget", "BudgetExceededError"]
