"""Confidence intervals, each as two limits on T = (estimate − truth)/se."""

from .base import Evidence, Interval, Limits
from .calibrated import Calibrated
from .skew import SkewCorrected
from .symmetric import Normal, StudentT

__all__ = ["Interval", "Evidence", "Limits", "Normal", "StudentT", "SkewCorrected", "Calibrated"]
