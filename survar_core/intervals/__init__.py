"""Confidence intervals, each as two limits on T = (estimate − truth)/se."""

from ..engine.interval import Interval, Limits
from .proportions import KornGraubard, Logit, Wilson
from .proxy_calibrated import Calibrated
from .skew import SkewCorrected
from .symmetric import Normal, StudentT

__all__ = [
    "Interval",
    "Limits",
    "Normal",
    "StudentT",
    "SkewCorrected",
    "Calibrated",
    "Wilson",
    "Logit",
    "KornGraubard",
]
