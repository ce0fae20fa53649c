"""SurVar's statistics: which design and variance estimator give an interval that can be trusted?"""

from . import designs, intervals, variance
from .analyses.anticipate import anticipate
from .analyses.compare import compare
from .analyses.estimate import estimate
from .analyses.estimate_from_weights import estimate_from_weights
from .analyses.plan import plan
from .analyses.simulate_inclusion import accuracy_bound, draws_needed, simulate_inclusion
from .analyses.space import population_space
from .analyses.sweep import sweep
from .common.errors import InputError
from .populations.generators import generate
from .populations.population import Population
from .populations.reshaping import rescale_residuals, shifted
from .reading import read_population
from .reading.examples import example
from .studies.file import open_study

__version__ = "1.1.0"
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
    "intervals",
    "open_study",
    "plan",
    "population_space",
    "read_population",
    "rescale_residuals",
    "shifted",
    "simulate_inclusion",
    "sweep",
    "variance",
]
