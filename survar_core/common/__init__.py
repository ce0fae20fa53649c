"""What every folder uses: errors, limits, parameters, arrays, randomness and work in pieces."""

from .arrays import Array, Floats, Indices
from .errors import counted, some
from .parameters import Method, Parameter, Parameterised, distinct, library_methods
from .work import THREADS, each, reporting

__all__ = [
    "Array",
    "Floats",
    "Indices",
    "Method",
    "Parameter",
    "Parameterised",
    "THREADS",
    "counted",
    "distinct",
    "each",
    "library_methods",
    "reporting",
    "some",
]
