"""Run a lazy reader so that its errors and warnings, which may quote a cell, show nothing.

That the reader failed cannot be hidden: there are then no rows to analyse.
"""

import traceback
from collections.abc import Callable
from itertools import dropwhile
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError
from .repeatable import CURE, DataChanged, has_pending_shuffle
from .threads import no_warnings

Result = TypeVar("Result")

# The only causes that are named. Any other class of error could tell one bad cell from another.
_CAUSES = {
    FileNotFoundError: "a file is missing",
    PermissionError: "a file may not be read",
    MemoryError: "memory ran out",
}


def discreetly(read: Callable[..., Result], *arguments: Any) -> Result:
    try:
        with no_warnings, np.errstate(all="ignore"):
            return read(*arguments)
    except DataChanged:
        failure: Exception = DataChanged()
    except Exception as error:
        failure = _withheld(error)
    # Raised out here, so that it keeps no link to the reader's error or to its frames.
    raise failure


def _withheld(error: Exception) -> Exception:
    cause = next((cause for cls, cause in _CAUSES.items() if isinstance(error, cls)), None)
    if cause is None and _is_from_own_task(error):
        return RuntimeError(
            "The Dask data were read, but privlm's own work on them failed. Unless a chunk has "
            "another shape or type than its collection declares, this is a bug in privlm. The "
            "message is withheld, as it may quote a confidential cell."
        )
    return InputError(
        f"The Dask data could not be computed: {cause or 'their reader failed'}. Its "
        "message is withheld, as it may quote a confidential cell; whoever may see the rows "
        "can get it from .compute(). A common cause is a CSV cell that does not fit the dtype "
        "stated for its column: read that column as str, and write float(x) in the formula."
    )


def _is_from_own_task(error: Exception) -> bool:
    """Whether Dask had called back into privlm, whose tasks get chunks that are already read."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    modules = [str(frame.f_globals.get("__name__")) for frame in frames]
    # But for one, which wraps pandas' CSV reader.
    if any(module.startswith("pandas.io.") for module in modules):
        return False
    return any(dropwhile(bool, (module.startswith("privlm.") for module in modules)))


def compute(*collections: Any) -> tuple[Any, ...]:
    import dask

    return discreetly(dask.compute, *collections)


def sized(array: Any) -> Any:
    """With known chunk sizes, which may take a pass. The user's own object is left as it is."""
    return discreetly(array.copy().compute_chunk_sizes) if np.isnan(array.shape).any() else array


def refuse_shuffles(collection: Any) -> None:
    # Planning a sort already reads rows.
    if discreetly(has_pending_shuffle, collection):
        raise InputError(
            "The Dask data come from a shuffle, merge, sort or set_index that has not run yet, so "
            f"their rows would change order from one pass to the next. {CURE}"
        )
