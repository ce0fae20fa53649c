"""Point estimators, each as an adjustment of the design weights."""

from .point_estimators import Expansion, Hajek, Ratio, Regression

__all__ = ["Expansion", "Hajek", "Ratio", "Regression"]
