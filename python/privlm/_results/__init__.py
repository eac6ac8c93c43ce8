"""Tables, plots and files, made from released numbers alone."""

from .base import to_json
from .comparison import table
from .context import Context
from .estimate import EstimateResults
from .fit import FitResults
from .loading import from_json, load
from .selection import SelectionResults

__all__ = [
    "Context",
    "EstimateResults",
    "FitResults",
    "SelectionResults",
    "from_json",
    "load",
    "table",
    "to_json",
]
