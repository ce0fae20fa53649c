"""What is estimated, and the point estimators, each with a variable that has about its variance."""

from .base import PointEstimator
from .expansion import Expansion
from .ratio import Hajek, Ratio
from .regression import Regression
from .targets import is_yes_or_no

__all__ = ["PointEstimator", "Expansion", "Hajek", "Ratio", "Regression", "is_yes_or_no"]
