"""Estimators that need no joint probabilities."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, centred, dot, row_sum
from ..common.errors import NotApplicable
from ..engine.layout import Layout
from ..engine.variance import StratifiedSample, StratumSample
from .base import WITHOUT_REPLACEMENT, Estimator, Unsound, design_warnings
from .sum_of_squares import SumOfSquares


@dataclass(frozen=True)
class WithReplacement(SumOfSquares):
    key = "with_replacement"
    title = "With-replacement"
    formula = r"v = \frac{n}{n-1} \sum_s (z_i - \bar z)^2"
    citation = "Hansen and Hurwitz (1943)"
    advice = "This estimator is unbiased for sampling with replacement. Under most other designs it overestimates the variance, by a factor of about 1/(1 − n/N), and by far more on a sorted list. For clusters it is the ultimate cluster estimator, which is survey software's default. It badly underestimates the variance of a systematic sample from a periodic list."
    also_called = "ultimate cluster"
    quadratic = True
    skips_zeros = True
    has_fpc = False

    def label_under(self, layout: Layout) -> str:
        is_ultimate = layout.take.is_subsample or (layout.has_clusters and not layout.has_frame)
        return self.labelled(self.also_called) if is_ultimate else self.label

    def compute(self, sample: StratumSample) -> Floats:
        return sample.n / (sample.n - 1) * sample.sum_of_squares

    def coefficients(self, pi: Floats, n: int) -> tuple[Floats, Floats]:
        return np.full_like(pi, n / (n - 1)), np.ones_like(pi)

    def review(self, layout: Layout) -> list[str]:
        return super().review(layout) + design_warnings(layout)


@dataclass(frozen=True)
class AsIfSRS(Estimator):
    key = "as_if_srs"
    family = "mistaken"
    title = "As if simple random"
    formula = r"v = N^2 \left(1 - \frac nN\right) \frac{s_y^2}{n}"
    citation = "Cochran (1977), chapter 2"
    advice = "The simple random sampling formula is right only for a simple random sample, or a systematic one from a list in random order. Apart from the finite population correction, it is what software reports when given no weights or strata."
    quadratic = True

    @property
    def fewest_units(self) -> int:
        return 1  # it ignores strata

    def combine(self, whole: StratifiedSample) -> Floats:
        n, N, deviations = whole.layout.n, whole.layout.frame_size, centred(whole.y)
        return N**2 * (1 - n / N) * dot(deviations, deviations) / max(n - 1, 1) / n

    def review(self, layout: Layout) -> list[str]:
        if layout.n == 1 < layout.frame_size or layout.n > layout.frame_size:
            raise NotApplicable("This estimator needs a sample of at least 2 and at most N units.")
        notes = self.review_second_stage(layout)
        is_simple = len(layout.all_strata) == 1 and np.ptp(layout.pi[layout.reachable]) < 1e-12
        if is_simple and not layout.with_replacement:
            return notes + design_warnings(layout)
        return [
            *notes,
            Unsound(
                "This estimator ignores the weights and strata, so it does not estimate this design's variance."
            ),
        ]


@dataclass(frozen=True)
class HighEntropy(SumOfSquares):
    needs = (WITHOUT_REPLACEMENT,)

    def compute(self, sample: StratumSample) -> Floats:
        c, a = self.coefficients(sample.pi, sample.n)
        z = sample.deviations
        return dot(c, (z - (dot(a, z) / row_sum(a))[..., None]) ** 2)

    def review(self, layout: Layout) -> list[str]:
        return super().review(layout) + design_warnings(layout)


@dataclass(frozen=True)
class Hajek(HighEntropy):
    key = "hajek"
    title = "Hájek"
    formula = r"v = \sum_s c_i (z_i - B)^2,\quad c_i = \frac{n (1 - \pi_i)}{n - 1},\quad B = \frac{\sum c z}{\sum c}"
    citation = "Hájek (1964)"
    advice = "Hájek's estimator equals the textbook formula under simple random and stratified sampling, and is nearly unbiased for PPS designs that do not depend on the list order. It is never negative."
    quadratic = True
    skips_zeros = True

    def coefficients(self, pi: Floats, n: int) -> tuple[Floats, Floats]:
        c = n * (1 - pi) / (n - 1)
        return c, c


@dataclass(frozen=True)
class Deville(HighEntropy):
    key = "deville"
    title = "Deville"
    formula = r"v = \sum_s c_i (z_i - B)^2,\quad c_i = \frac{1 - \pi_i}{1 - \sum w^2},\quad w_i = \frac{1 - \pi_i}{\sum_s (1 - \pi)},\quad B = \sum w z"
    citation = "Deville (1999)"
    advice = "Deville's estimator is close to Hájek's, and slightly better when some inclusion probabilities are large."
    quadratic = True
    skips_zeros = True

    def coefficients(self, pi: Floats, n: int) -> tuple[Floats, Floats]:
        w = (1 - pi) / row_sum(1 - pi)[:, None]
        return (1 - pi) / (1 - dot(w, w))[:, None], w


@dataclass(frozen=True)
class Brewer(HighEntropy):
    key = "brewer"
    title = "Brewer"
    formula = r"v = \frac{n}{n-1} \sum_s (1 - \pi_i) (z_i - \bar z)^2"
    citation = "Brewer (2002)"
    advice = "Brewer's estimator is the with-replacement formula with a finite population correction for each unit. It equals the textbook formula under simple random and stratified sampling, and suits PPS designs that do not depend on the list order."
    quadratic = True
    skips_zeros = True

    def coefficients(self, pi: Floats, n: int) -> tuple[Floats, Floats]:
        return n * (1 - pi) / (n - 1), np.ones_like(pi)
