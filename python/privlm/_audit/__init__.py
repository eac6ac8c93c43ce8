"""Record an analysis on one data set, replay it on a neighbour, and compare all that shows."""

from .check import Comparison, check_neighbours

__all__ = ["Comparison", "check_neighbours"]
