"""Confidence intervals, each as two limits on T = (estimate − truth)/se."""

from .base import Evidence, Interval, Limits
from .calibrated import Calibrated
from .proportions import KornGraubard, Logit, Wilson
from .skew import SkewCorrected
from .symmetric import Normal, StudentT

__all__ = [
    "Interval",
    "Evidence",
    "Limits",
    "Normal",
    "StudentT",
    "SkewCorrected",
    "Calibrated",
    "Wilson",
    "Logit",
    "KornGraubard",
]
