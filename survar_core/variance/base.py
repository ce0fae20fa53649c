"""What a variance estimator sees, and what it must provide."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..common.arrays import Floats, Indices, cached, dot, row_sum
from ..common.errors import NotApplicable, counted, some, when
from ..common.parameters import Method
from ..engine.fit import Fit
from ..engine.layout import Layout, Stratum
from ..populations.population import Population

WITHOUT_REPLACEMENT = "sampling without replacement"
FRAME = "the frame"
FAMILIES = {
    "usual": "For most designs",
    "replication": "By replication, for ratios and domains",
    "joint": "From joint probabilities, for PPS",
    "listed": "For systematic samples",
    "lonely": "For one unit in a stratum",
    "mistaken": "Common mistakes, to be seen",
}


class Unsound(str):
    """A note of `review` which says that the estimator should not be trusted under the design."""


@dataclass(eq=False)
class Sample:
    """Many samples from one stratum, one a row, in list order, without the certainty units.

    `y` is (samples, n). An estimator that sets `quadratic` may get further leading axes.
    """

    units: Population
    stratum: Stratum
    picks: Indices
    y: Floats
    #: Add a sentence here to have it shown with the results.
    notes: list[str] = field(default_factory=list)
    #: Sums that several estimators need.
    shared: dict[Any, Any] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return self.picks.shape[1]

    @property
    def rows(self) -> Indices:
        return self.stratum.rows[self.picks]

    @cached
    def pi(self) -> Floats:
        return self.stratum.scheme.pi.take(self.picks)

    @cached
    def z(self) -> Floats:
        """The expanded values y/π."""
        return self.y / self.pi

    @property
    def total(self) -> Floats:
        return self._total_and_deviations[0]

    @property
    def deviations(self) -> Floats:
        """z − z̄."""
        return self._total_and_deviations[1]

    @cached
    def _total_and_deviations(self) -> tuple[Floats, Floats]:
        # Taken about the sample's first z, so that sums keep their digits when z hardly varies.
        offsets = self.z - self.z[..., :1]
        offset_sum = row_sum(offsets)
        offsets -= (offset_sum / self.n)[..., None]
        return self.n * self.z[..., 0] + offset_sum, offsets

    @cached
    def squared_z(self) -> Floats:
        return self.z**2

    @cached
    def squared_deviations(self) -> Floats:
        return self.deviations**2

    @cached
    def sum_of_squares(self) -> Floats:
        """Σ(z − z̄)²."""
        return row_sum(self.squared_deviations)


@dataclass(eq=False)
class WholeSample:
    """The same samples across all strata. `y` includes the certainty units."""

    layout: Layout
    y: Floats
    strata: list[Sample]
    #: What y was made from, for an estimator that looks within the units or reweights them.
    fit: Fit

    @property
    def total(self) -> Floats:
        """Σ y/π."""
        certain = self.y[..., : len(self.layout.certain)].sum(-1)
        return sum((part.total for part in self.strata), certain)


@dataclass(frozen=True)
class Estimator(Method):
    """An estimator of the variance of the estimated total. A new one needs only `compute`."""

    needs: ClassVar[tuple[str, ...]] = ()
    #: Its heading in a menu: one of `FAMILIES`.
    family: ClassVar[str] = "usual"
    #: True if v is a polynomial of degree 2 in y and `compute` works along the last axis.
    #: Three values then give a whole column of a surface.
    quadratic: ClassVar[bool] = False
    #: False if it has no finite population correction, and so holds a second stage's variance.
    is_corrected: ClassVar[bool] = True

    def compute(self, sample: Sample) -> Floats:
        """One value for each sample, in one stratum. NaN where it is undefined."""
        raise NotImplementedError

    def combine(self, whole: WholeSample) -> Floats:
        """The strata are independent, so their variances add."""
        return sum((self.compute(s) for s in whole.strata), np.zeros(whole.y.shape[:-1]))

    def second_stage(self, whole: WholeSample) -> Floats:
        """What `combine` misses of the variance within the clusters."""
        layout, within, units = whole.layout, whole.fit.variances_within, whole.fit.draws.units
        assert layout.take is not None
        f = layout.take.fractions[units]
        if self.is_corrected:
            return dot(within, (1 - f) / layout.pi[units] * self.corrected_units(layout))  # Σ vᵢ/πᵢ
        # A certainty cluster is a stratum whose units are its rows.
        return dot(within, (f < 1) * (np.arange(layout.n) < len(layout.certain)))

    def corrected_units(self, layout: Layout) -> Floats:
        """Marks the places in a sample that get a finite population correction."""
        return np.ones(layout.n)

    @property
    def has_units(self) -> bool:
        """True if a parameter is in the units of y, so that doubling y does not quadruple v."""
        return False

    @property
    def fewest_units(self) -> int:
        """The smallest sample in a stratum that it can work from."""
        return 2

    def review(self, layout: Layout) -> list[str]:
        """Warnings for its use under this design. Raises `NotApplicable` if it cannot be used."""
        if WITHOUT_REPLACEMENT in self.needs and layout.with_replacement:
            raise NotApplicable("Needs sampling without replacement.")
        if FRAME in self.needs and not layout.has_frame:
            raise NotApplicable("Needs the frame, not only the sample and its weights.")
        if short := [s for s in layout.strata if s.scheme.n < self.fewest_units]:
            raise NotApplicable(
                self._too_few(short, "units" if layout.take is None else "clusters")
            )
        return self.review_of_the_take(layout)

    def review_of_the_take(self, layout: Layout) -> list[str]:
        if (take := layout.take) is None:
            return []
        if not layout.is_two_stage:
            doubt = Unsound(
                "Takes each cluster as observed whole, with π = 1/weight. Give the clusters' π, or use the ultimate cluster (with-replacement) estimator."
            )
            return when(self.is_corrected and not take.is_known, doubt)
        instead = "The ultimate cluster (with-replacement) estimator does not."
        if self.is_corrected and not take.is_known:
            raise NotApplicable(
                f"Needs each cluster's π, since its rows' weights differ. {instead}"
            )
        needed = np.flatnonzero(layout.reachable) if self.is_corrected else layout.certain
        if len(alone := needed[(take.m[needed] == 1) & (take.fractions[needed] < 1)]):
            raise NotApplicable(
                f"Needs two rows to show the spread within a {'' if self.is_corrected else 'certainty '}cluster, "
                f"but {counted(len(alone), 'cluster gives', 'clusters give')} one (cluster {some(layout.units.ids[alone], 3)}). "
                + (instead if self.is_corrected else "Raise the take.")
            )
        return when(
            take.is_systematic and len(needed),
            "The spread within the clusters is estimated as if the take were simple random.",
        )

    def _too_few(self, short: list[Stratum], noun: str) -> str:
        need = f"Needs at least {self.fewest_units} sampled {noun}, besides certainty {noun}"
        if short[0].label is None:
            return f"{need}; this design has {short[0].scheme.n}. Raise n."
        cure = "Raise n, or use the collapsed strata or conservative estimator."
        return f"{need}, in each stratum; {named(short)} fewer. {cure}"

    def degrees_of_freedom(self, layout: Layout) -> int:
        return layout.degrees_of_freedom

    def numbers_kept(self, layout: Layout) -> dict[Any, int]:
        """The sizes of the large tables that it would keep, by a key that others may share."""
        return {}

    def label_under(self, layout: Layout) -> str:
        """Its label, corrected if the design made it use something else."""
        return self.label

    @classmethod
    def variants(cls) -> list["Estimator"]:
        """Its entries in a menu."""
        return [cls()]


def named(strata: list[Stratum]) -> str:
    """Such as "2 strata (DC, DE) have"."""
    labels = some([stratum.label for stratum in strata])
    verb = "has" if len(strata) == 1 else "have"
    return f"{counted(len(strata), 'stratum', 'strata')} ({labels}) {verb}"


def list_order_warning(layout: Layout) -> list[str]:
    if not any(stratum.scheme.follows_list for stratum in layout.strata):
        return []
    return [
        Unsound(
            "Ignores the list order: too large on a list with a trend, too small on one with a cycle."
        )
    ]
