"""Finite populations: the type, generators, and new ones made from old."""

from .generators import GamNorm, Generator, Linear, LonelyStrata, Periodic, Quadratic
from .reshaping import centroid, correlation, size_problem

__all__ = [
    "GamNorm",
    "Generator",
    "Linear",
    "LonelyStrata",
    "Periodic",
    "Quadratic",
    "centroid",
    "correlation",
    "size_problem",
]
