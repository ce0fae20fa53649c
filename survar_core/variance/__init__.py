"""Estimators of the variance of an estimated total. In their formulas z = y/π."""

from ..common.docstrings import document
from ..engine.variance import StratumSample as Sample
from .balanced import DevilleTille
from .base import Estimator
from .collapsed import CollapsedStrata
from .first_order import AsIfSRS, Brewer, Deville, Hajek, WithReplacement
from .ignoring_clusters import IgnoringClusters
from .linear_model import LinearModel
from .local_polynomial import LocalPolynomial
from .neighbours import LocalMean, NearestNeighbours
from .pairwise import Conservative, HorvitzThompson, YatesGrundy
from .replication import Bootstrap, Jackknife
from .wolter import Wolter

__all__ = [
    "Estimator",
    "Sample",
    "YatesGrundy",
    "HorvitzThompson",
    "WithReplacement",
    "AsIfSRS",
    "Hajek",
    "Deville",
    "Brewer",
    "Conservative",
    "CollapsedStrata",
    "Wolter",
    "LinearModel",
    "LocalPolynomial",
    "NearestNeighbours",
    "LocalMean",
    "DevilleTille",
    "Jackknife",
    "Bootstrap",
    "IgnoringClusters",
]


document(Estimator)
