"""The one entry for R. No exception or warning crosses it, since reticulate loses their types."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from .._base.errors import PrivlmError, PrivlmWarning, speaking_r
from . import analyses, budgets, stored

_ACTIONS: dict[str, Callable[..., Any]] = {
    "columns_needed": analyses.columns_needed,
    "prepare": analyses.Analysis,
    "run": lambda analysis, progress: analysis.run(progress),
    "audit": analyses.audit,
    "plan": analyses.plan,
    "paper": analyses.paper,
    "predict": stored.predict,
    "describe": stored.describe,
    "grid": stored.grid,
    "grid_rows": stored.grid_rows,
    "compare": stored.compare,
    "save": stored.save,
    "load": stored.load,
    "budget": budgets.create,
    "budget_state": budgets.state,
}


def call(action: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """A reply with `warnings`, and one of `value`, `error` and `interrupted`."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught, speaking_r():
        warnings.simplefilter("always", PrivlmWarning)
        try:
            reply["value"] = _ACTIONS[action](**arguments)
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            # reticulate calls into R at each import, and reports an interrupt there in these words.
            if isinstance(error, RuntimeError) and "Unknown exception occurred" in str(error):
                reply["interrupted"] = True
            else:
                reply["error"] = _condition(error)
    reply["warnings"] = list(dict.fromkeys(str(each.message) for each in caught))
    return reply


def _condition(error: Exception) -> dict[str, str]:
    if isinstance(error, PrivlmError):
        kind = re.sub(r"(?<!^)(?=[A-Z])", "_", type(error).__name__).lower()
        return {"class": "privlm_" + kind.removeprefix("privlm_"), "message": str(error)}
    if isinstance(error, OSError):
        where = f": {error.filename}" if error.filename else ""
        return {"class": "privlm_file_error", "message": f"{error.strerror or error}{where}"}
    if isinstance(error, MemoryError):
        message = "Out of memory. Use fewer columns, or pass x as a sparse matrix."
        return {"class": "privlm_memory_error", "message": message}
    message = f"privlm failed, which is a bug in it ({type(error).__name__}: {error})."
    return {"class": "privlm_internal_error", "message": message}
