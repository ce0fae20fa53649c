"""What is estimated, and the point estimators, each with a variable that has about its variance."""

from ..engine.adjustment import PointEstimator
from .expansion import Expansion
from .ratio import Hajek, Ratio
from .regression import Regression

__all__ = ["PointEstimator", "Expansion", "Hajek", "Ratio", "Regression"]
