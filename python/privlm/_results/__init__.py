"""Tables, plots and files, made from released numbers alone."""

from .context import Context
from .estimate import EstimateResults
from .fit import FitResults
from .selection import SelectionResults

__all__ = ["Context", "EstimateResults", "FitResults", "SelectionResults"]
