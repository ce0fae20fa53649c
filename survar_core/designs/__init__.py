"""Sampling designs."""

from ..common.docstrings import document
from .base import Design
from .conditioned import ConditionalPoisson, Sampford
from .pivotal import Pivotal
from .pps import PPSWithReplacement
from .simple import SRS
from .spatial.cube import Cube
from .spatial.grts import GRTS
from .spatial.local_pivotal import LocalPivotal
from .stratified import OnePerStratum, Stratified
from .substitution import Substitution
from .systematic import RandomSystematicPPS, Systematic, SystematicPPS
from .two_stage import TwoStage

__all__ = [
    "Design",
    "SRS",
    "Stratified",
    "OnePerStratum",
    "Systematic",
    "RandomSystematicPPS",
    "SystematicPPS",
    "PPSWithReplacement",
    "Sampford",
    "ConditionalPoisson",
    "Pivotal",
    "LocalPivotal",
    "GRTS",
    "Cube",
    "Substitution",
    "TwoStage",
]


document(Design)
