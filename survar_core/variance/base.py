"""What the variance estimators share: what they require of a design, and how they say so."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common.errors import NotApplicable, counted, some, when
from ..engine.layout import Layout, Stratum
from ..engine.variance import Unsound, VarianceEstimator

WITHOUT_REPLACEMENT = "sampling without replacement"
FRAME = "the frame"
FAMILIES = {
    "usual": "For most designs",
    "replication": "By replication, for ratios and domains",
    "joint": "From joint probabilities, for PPS",
    "listed": "For systematic samples",
    "spatial": "For samples that are spread over a map",
    "balanced": "For balanced samples",
    "lonely": "For one unit in a stratum",
    "mistaken": "Common mistakes, for comparison",
}


@dataclass(frozen=True)
class Estimator(VarianceEstimator):
    """An estimator of the variance of the estimated total. A new one needs only `compute`.

    `compute(sample)` gets one stratum of many samples, with the arrays `y`, `pi` and `z` = y/π, and
    returns a variance for each sample.

    Examples
    --------
    >>> class Corrected(sv.variance.Estimator):
    ...     def compute(self, sample):
    ...         return (1 - sample.pi.mean(axis=-1)) * sample.n * sample.z.var(axis=-1, ddof=1)
    >>> table = sv.compare(sv.example("wheat_plots"), sv.designs.SRS(40), Corrected())
    >>> bool(abs(table.relative_bias[0]) < 0.02)
    True
    """

    #: Its heading in a menu: one of `FAMILIES`.
    family: ClassVar[str] = "usual"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "is_corrected" in vars(cls):  # the released name
            cls.has_fpc = vars(cls)["is_corrected"]

    @property
    def fewest_units(self) -> int:
        """The smallest sample in a stratum that it can work from."""
        return 2

    def review(self, layout: Layout) -> list[str]:
        """Warnings for its use under this design. Raises `NotApplicable` if it cannot be used."""
        if WITHOUT_REPLACEMENT in self.needs and layout.with_replacement:
            raise NotApplicable("This estimator needs sampling without replacement.")
        if FRAME in self.needs and not layout.has_frame:
            raise NotApplicable(
                "This estimator needs the frame, and not only the sample and its weights."
            )
        if short := [s for s in layout.strata if s.scheme.n < self.fewest_units]:
            raise NotApplicable(
                self._too_few(short, "clusters" if layout.has_clusters else "units")
            )
        return self.review_second_stage(layout)

    def review_second_stage(self, layout: Layout) -> list[str]:
        take = layout.take
        if not take.is_subsample:
            doubt = Unsound(
                "This estimator assumes that each cluster was observed whole, with π = 1/weight. Give the clusters' inclusion probabilities, or use the ultimate cluster (with-replacement) estimator."
            )
            return when(self.has_fpc and layout.has_clusters and not take.is_known, doubt)
        instead = "Use the ultimate cluster (with-replacement) estimator instead."
        if self.has_fpc and not take.is_known:
            raise NotApplicable(
                f"This estimator needs each cluster's inclusion probability, because the weights differ within clusters. {instead}"
            )
        needed = np.flatnonzero(layout.reachable) if self.has_fpc else layout.certain
        if len(alone := needed[(take.m[needed] == 1) & (take.fractions[needed] < 1)]):
            raise NotApplicable(
                f"This estimator needs two sampled units in each {'' if self.has_fpc else 'certainty '}cluster to estimate the variance within it, but {counted(len(alone), 'cluster has', 'clusters have')} only one (cluster {some(layout.units.ids[alone], 3)})."
                + f" {instead}" * self.has_fpc
            )
        return when(
            take.is_systematic and len(needed),
            "The variance within the clusters is estimated as if the systematic subsamples were simple random samples.",
        )

    def _too_few(self, short: list[Stratum], noun: str) -> str:
        need = f"This estimator needs at least {self.fewest_units} sampled {noun}, besides certainty {noun}"
        if short[0].label is None:
            return f"{need}, but the design has {short[0].scheme.n}."
        instead = "For one unit per stratum, use the collapsed strata or conservative estimator."
        return f"{need}, in each stratum, but {named(short)} fewer. {instead}"

    @classmethod
    def variants(cls) -> list["Estimator"]:
        """Its entries in a menu."""
        return [cls()]

    @classmethod
    def example(cls) -> str:
        design = "OnePerStratum(20)" if cls.family == "lonely" else "Systematic(20)"
        own = cls.variants()[0].code("sv.variance")
        return f'sv.compare(sv.example("nc_counties"), sv.designs.{design}, {own})'


def named(strata: list[Stratum]) -> str:
    """Such as "2 strata (DC, DE) have"."""
    labels = some([stratum.label for stratum in strata])
    verb = "has" if len(strata) == 1 else "have"
    return f"{counted(len(strata), 'stratum', 'strata')} ({labels}) {verb}"


def design_warnings(layout: Layout, knows_balance: bool = False) -> list[str]:
    """Returns the warnings for an estimator that takes the sample to be as random as its π allow."""
    schemes = [stratum.scheme for stratum in layout.strata]
    is_balanced = any(it.balanced is not None and it.balanced.shape[1] > 1 for it in schemes)
    doubts = {
        "This estimator ignores the list order, so it overestimates the variance if the list has a trend, and can underestimate it if the list is periodic.": any(
            it.follows_list for it in schemes
        ),
        "This estimator ignores the sample's spread over the map, so it overestimates the variance if nearby units are alike.": any(
            it.is_spread for it in schemes
        ),
        "This estimator ignores the balance, so it overestimates the variance if y follows the balancing variables.": is_balanced
        and not knows_balance,
    }
    return [Unsound(doubt) for doubt, applies in doubts.items() if applies]
