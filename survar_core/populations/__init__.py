"""Finite populations: the type, generators, and new ones made from old."""

from .clustered import Guess, homogeneity
from .generators import Clustered, GamNorm, Generator, Linear, LonelyStrata, Periodic, Quadratic
from .reshaping import centroid, correlation, size_problem

__all__ = [
    "Clustered",
    "Guess",
    "homogeneity",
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
