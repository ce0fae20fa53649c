"""The spine: review the methods under a design, run them on many samples, and score them."""

from .measures import GLOSSARY, STEPS
from .settings import INTERVALS, POINTS, Settings, is_for_proportions

__all__ = ["GLOSSARY", "INTERVALS", "POINTS", "STEPS", "Settings", "is_for_proportions"]
