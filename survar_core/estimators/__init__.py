"""Point estimators of the total."""

from .point import FORMULAS

__all__ = ["FORMULAS"]
