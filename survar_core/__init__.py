"""SurVar's statistics: which design and variance estimator give an interval that can be trusted?"""

from . import designs, variance
from .averaging import anticipate
from .comparison import compare
from .errors import InputError
from .estimation import estimate, estimate_from_weights
from .examples import example
from .generators import generate
from .inclusion import accuracy_bound, draws_needed, simulate_inclusion
from .population import Population
from .reading import read_population
from .reshaping import rescale_residuals, shifted
from .space import population_space
from .study_file import open_study
from .sweeping import sweep

__all__ = [
    "InputError",
    "Population",
    "accuracy_bound",
    "anticipate",
    "compare",
    "designs",
    "draws_needed",
    "estimate",
    "estimate_from_weights",
    "example",
    "generate",
    "open_study",
    "population_space",
    "read_population",
    "rescale_residuals",
    "shifted",
    "simulate_inclusion",
    "sweep",
    "variance",
]
