"""Record an analysis on one data set, replay it on a neighbour, and compare all that shows."""

from .check import Comparison, check_neighbours
from .entry import audit

__all__ = ["Comparison", "audit", "check_neighbours"]
