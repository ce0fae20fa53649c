"""Point estimators of the total, each with the variable whose variance approximates its own."""

from .base import PointEstimator
from .expansion import Expansion
from .ratio import Hajek, Ratio
from .regression import Regression

__all__ = ["PointEstimator", "Expansion", "Hajek", "Ratio", "Regression"]
