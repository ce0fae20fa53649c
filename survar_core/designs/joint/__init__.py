"""Joint inclusion probabilities, as functions of the first-order ones."""

from .pairs import FORMULAS, METHODS, SOURCES

__all__ = ["FORMULAS", "METHODS", "SOURCES"]
