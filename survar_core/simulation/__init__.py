"""Running a design on many samples, and scoring what comes out."""

from .measures import GLOSSARY
from .settings import POINTS, Settings

__all__ = ["GLOSSARY", "POINTS", "Settings"]
