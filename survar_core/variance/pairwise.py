"""Estimators built on joint inclusion probabilities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common import limits
from ..common.arrays import Floats, Indices, dot, row_sum
from ..common.errors import InputError, NotApplicable, when
from ..common.parameters import parameter
from ..common.work import report
from ..designs.joint.methods import METHODS, SIMULATED_DRAWS, SOURCES, pairs_in
from ..designs.zero_pairs import young_bound
from ..engine.layout import Layout, Stratum
from ..engine.pairs import Pairs
from ..engine.variance import StratumSample
from . import pair_sums
from .base import FRAME, WITHOUT_REPLACEMENT, Estimator, Unsound, named


def _require_known_pairs(layout: Layout) -> None:
    if not all(it.scheme.knows_pairs or it.scheme.n == 1 for it in layout.strata):
        raise NotApplicable(
            "This estimator needs joint inclusion probabilities, and this design's are unknown. Many are near zero, or far from the usual approximations."
        )


@dataclass(frozen=True)
class Pairwise(Estimator):
    needs = (WITHOUT_REPLACEMENT, "joint inclusion probabilities")
    family = "joint"

    joint: str = parameter("choice", "Joint probabilities", "exact", options=METHODS)
    draws: int = parameter(
        "whole",
        "Draws for simulated probabilities",
        SIMULATED_DRAWS,
        low=1,
        high=limits.INCLUSION_DRAWS,
        keyword=True,
    )

    @property
    def name(self) -> str:
        return f"{self.title} ({METHODS[self.joint]})"

    def uses(self, name: str) -> bool:
        return name != "draws" or self.joint == "simulated"

    def details(self) -> list[str]:
        return [f"{self.draws:,} draws"] if self.draws != SIMULATED_DRAWS else []

    @classmethod
    def variants(cls) -> list[Estimator]:
        return [cls(joint) for joint in METHODS]

    @property
    def fewest_units(self) -> int:
        return 1

    def numbers_kept(self, layout: Layout) -> dict[Any, int]:
        if self.joint != "simulated" or not layout.has_frame:
            return {}
        sizes = (s.scheme.N if s.among is None else len(s.among) for s in layout.strata)
        return {self.draws: sum(size**2 for size in sizes if size <= limits.JOINT_UNITS)}

    def pairs(self, stratum: Stratum) -> Pairs:
        return pairs_in(stratum, self.joint, self.draws)

    def source(self, layout: Layout) -> str:
        used = (self.pairs(stratum).method for stratum in layout.strata if stratum.scheme.n > 1)
        return next((method for method in used if method != self.joint), self.joint)

    def label_under(self, layout: Layout) -> str:
        source = self.source(layout)
        if source == self.joint:
            return self.label
        return self.label.replace(
            METHODS[self.joint], f"{METHODS.get(source, source)} standing in", 1
        )

    def review(self, layout: Layout) -> list[str]:
        _require_known_pairs(layout)
        notes = super().review(layout)
        if not (layout.has_frame or self.joint == "overton" or self.has_given_pairs(layout)):
            raise NotApplicable(
                "These joint inclusion probabilities need the frame. Overton's approximation needs only the sample."
            )
        try:
            source = self.source(layout)
        except InputError as refusal:
            raise NotApplicable(str(refusal)) from refusal
        if source != self.joint:
            notes.append(
                f"Exact joint inclusion probabilities are out of reach, so {SOURCES[source]} values are used."
            )
        if source == "simulated":
            notes.append(
                "The simulated joint inclusion probabilities have a Monte Carlo error of their own, which is not shown."
            )
        return notes + [Unsound(warning) for warning in self.zero_pair_warnings(layout)]

    def has_given_pairs(self, layout: Layout) -> bool:
        """True if a sample with no frame came with the joint probabilities that are asked for."""
        given = [stratum.scheme.exact_pairs(None) for stratum in layout.all_strata]
        return self.joint == "exact" and all(given)

    def zero_pair_warnings(self, layout: Layout) -> list[str]:
        notes = []
        if lonely := [stratum for stratum in layout.lonely if stratum.label is not None]:
            notes.append(f"{named(lonely)} one sampled unit, {self.effect_of_lonely_strata()}.")
        elif any(s.never_with is not None and s.never_with.any() for s in layout.strata):
            notes.append(
                "This estimator is biased, because some pairs of units have zero joint inclusion probability."
            )
        return notes

    def effect_of_lonely_strata(self) -> str:
        return "which biases this estimator"


@dataclass(frozen=True)
class HorvitzThompson(Pairwise):
    key = "horvitz_thompson"
    title = "Horvitz-Thompson"
    formula = r"v = \sum_s (1 - \pi_i) z_i^2 + \sum_{i \ne j} \frac{\pi_{ij} - \pi_i \pi_j}{\pi_{ij}}\, z_i z_j"
    citation = "Horvitz and Thompson (1952); Stehman and Overton (1989)"
    advice = "The Horvitz-Thompson variance estimator is unbiased if every joint inclusion probability is above zero. It is unstable, and often negative, when y is nearly proportional to x. Overton's approximate probabilities make it more stable."
    quadratic = True

    def compute(self, sample: StratumSample) -> Floats:
        if sample.n == 1:
            return dot(1 - sample.pi, sample.squared_z)
        return pair_sums.horvitz_thompson(sample, self.pairs(sample.stratum))

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        is_unequal = any(np.ptp(stratum.scheme.pi) > 1e-9 for stratum in layout.strata)
        message = Unsound("This estimator is unstable when y is nearly proportional to the sizes.")
        return notes + when(is_unequal and self.joint != "overton", message)


@dataclass(frozen=True)
class YatesGrundy(Pairwise):
    key = "yates_grundy"
    title = "Yates-Grundy"
    formula = r"v = \sum_{i < j} \frac{\pi_i \pi_j - \pi_{ij}}{\pi_{ij}}\, (z_i - z_j)^2"
    citation = "Yates and Grundy (1953); Sen (1953)"
    advice = "The Sen-Yates-Grundy estimator is the usual choice when every joint inclusion probability is above zero. It does not suit a systematic sample in list order, or strata with one sampled unit."
    quadratic = True

    def compute(self, sample: StratumSample) -> Floats:
        if sample.n == 1:
            return np.zeros(sample.y.shape[:-1])
        return pair_sums.yates_grundy(sample, self.pairs(sample.stratum))

    def review(self, layout: Layout) -> list[str]:
        if layout.lonely and layout.lonely[0].label is None:
            raise NotApplicable(
                "This estimator needs at least 2 sampled units, besides certainty units."
            )
        return super().review(layout)

    def effect_of_lonely_strata(self) -> str:
        return "which contributes nothing to this estimator, so the variance is underestimated. Use the collapsed strata or conservative estimator"


@dataclass(frozen=True)
class Conservative(Estimator):
    """`a` is one Young exponent, an N × N table of them, or a function of two arrays of rows."""

    key = "conservative"
    family = "lonely"
    title = "Conservative"
    formula = r"v = v_{HT} + \sum_{k \in s} \frac{1}{\pi_k} \sum_{l:\, \pi_{kl} = 0} \left( \frac{|y_k|^{a_{kl}}}{a_{kl}} + \frac{|y_k|^{b_{lk}}}{b_{lk}} \right),\quad \frac1a + \frac1b = 1"
    citation = "Aronow and Samii (2013)"
    advice = "The bias of this estimator is never negative, though a single estimate can be. It needs exact joint inclusion probabilities. It is useful when few of those are zero; when many are, it can be thousands of times too large."
    needs = (WITHOUT_REPLACEMENT, FRAME, "exact joint probabilities")

    a: Any = parameter(
        "real",
        "Young exponent a",
        2.0,
        low=1.001,
        high=1000.0,
        help="An exponent of 2 gives the smallest estimate, and is the only value that does not depend on the units of y.",
        other=(Callable, np.ndarray, list, tuple),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.a, float) or callable(self.a)):
            try:
                table = tuple(tuple(map(float, row)) for row in self.a)
            except (TypeError, ValueError) as problem:
                raise InputError("Exponents by pair are an N × N table of numbers.") from problem
            object.__setattr__(self, "a", table)

    @property
    def quadratic(self) -> bool:  # type: ignore[override]
        return self.a == 2

    @property
    def fewest_units(self) -> int:
        return 1

    def details(self) -> list[str]:
        if isinstance(self.a, float):
            return when(self.a != 2, f"a = {self.a:g}")
        return ["exponents by pair"]

    def review(self, layout: Layout) -> list[str]:
        _require_known_pairs(layout)
        notes = super().review(layout)
        if any(
            s.never_with is None or pairs_in(s, "exact").method != "exact" for s in layout.strata
        ):
            raise NotApplicable(
                "This estimator needs exact joint inclusion probabilities, which are out of reach here."
            )
        if not isinstance(self.a, float) and layout.N > limits.JOINT_UNITS:
            raise NotApplicable(
                f"Exponents by pair need N ≤ {limits.JOINT_UNITS:,}. Use one value."
            )
        if isinstance(self.a, tuple) and {len(self.a), *map(len, self.a)} != {layout.N}:
            raise InputError(f"A table of exponents must be {layout.N:,} × {layout.N:,}.")
        return notes

    def compute(self, sample: StratumSample) -> Floats:
        if isinstance(self.a, float):
            never = np.asarray(sample.stratum.never_with)[sample.picks]
            A_star = never * young_bound(np.where(never > 0, sample.y, 0), self.a)
        else:
            A_star = self._by_pair(sample)
        return HorvitzThompson().compute(sample) + row_sum(A_star / sample.pi)

    def _by_pair(self, sample: StratumSample) -> Floats:
        stratum, terms = sample.stratum, np.empty(sample.picks.shape)
        everyone = np.arange(stratum.scheme.N)
        for k in np.unique(sample.picks):
            report()
            never = (pairs_in(stratum, "exact").lookup(np.array([k]), everyone) == 0) & (
                everyone != k
            )
            others = stratum.rows[never]
            own = np.full_like(others, stratum.rows[k])
            a, a_reversed = (
                self._exponents(stratum, own, others),
                self._exponents(stratum, others, own),
            )
            b = a_reversed / (a_reversed - 1)
            size, which = np.unique(np.abs(sample.y[sample.picks == k]), return_inverse=True)
            terms[sample.picks == k] = row_sum(size[:, None] ** a / a + size[:, None] ** b / b)[
                which
            ]
        return terms

    def _exponents(self, stratum: Stratum, k: Indices, m: Indices) -> Floats:
        if callable(self.a):
            a = np.broadcast_to(np.asarray(self.a(k, m), dtype=float), k.shape)
        else:
            a = stratum.keep(("exponents", id(self.a)), lambda: np.array(self.a))[k, m]
        if not np.all(a > 1):
            raise InputError(f"Every Young exponent must be above 1, but one is {a.min():g}.")
        return a
