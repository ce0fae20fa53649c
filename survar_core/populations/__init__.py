"""Finite populations: the type, generators, and new ones made from old."""

from .clustered import DOMAIN, Guess, homogeneity
from .generators import Clustered, GamNorm, Generator, Linear, LonelyStrata, Periodic, Quadratic
from .population import finite_numbers
from .reshaping import centroid, correlation, size_problem

__all__ = [
    "Clustered",
    "DOMAIN",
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
    "finite_numbers",
    "size_problem",
]
