"""Every design and estimator, made from the classes so that a new one is tested unasked."""

from survar import designs, variance
from survar_core.common.parameters import library_methods
from survar_core.designs.spatial.base import Balanced

ESTIMATORS = [
    e.replace(draws=2000) if getattr(e, "joint", "") == "simulated" else e
    for cls in library_methods(variance.Estimator).values()
    for e in cls.variants()
]


def spatial_designs(n):
    """Those without joint probabilities, of which two need coordinates."""
    plain = [cls(n, pps=pps) for cls in _of_kind(True) for pps in (False, True)]
    return [*plain, designs.Stratified(n, cut=2, within="local_pivotal")]


def _of_kind(is_spatial):
    known = library_methods(designs.Design).values()
    return [cls for cls in known if issubclass(cls, Balanced) == is_spatial]


def all_designs(n):
    plain = [d for cls in _of_kind(False) for d in cls.variants(n)]
    return [
        *plain,
        designs.Stratified(n, "neyman", cut=2, within="systematic", sort_by="x"),
        designs.Stratified(n, "equal", within="random_systematic_pps"),
        designs.Substitution(designs.RandomSystematicPPS(n), refusers=[1], draws=3000),
    ]


def label(value):
    return getattr(value, "label", None)
