"""Estimators that rescale the expansion to a known total. Residuals carry their g-weights."""

from dataclasses import dataclass

from ..common.arrays import Floats, dot, ratio
from ..common.errors import when
from ..engine.adjustment import TOTAL_OF_X, PointEstimator, Total, Weighted
from ..engine.layout import Layout


def ratio_fit(w: Floats, y: Floats, u: Floats, U: float) -> tuple[Floats, Floats, Floats]:
    """The total R·U with R = Σwy / Σwu, the residuals y − R·u, and their weight g = U / Σwu."""
    estimated_U = dot(w, u)
    R = ratio(dot(w, y), estimated_U)
    return R * U, y - R[..., None] * u, ratio(U, estimated_U)[:, None]


@dataclass(frozen=True)
class Hajek(PointEstimator):
    key = "hajek"
    title = "Hájek"
    formula = r"\hat T \cdot N / \hat N,\quad \hat N = \sum_s 1/\pi_i"
    citation = "Hájek (1971)"
    advice = "The weighted mean, times N. It helps when the weights vary and y does not follow them, and hurts when y is proportional to the sizes."

    def review(self, layout: Layout) -> list[str]:
        return when(not layout.has_frame, "Without N, Hájek's total is the plain weighted total.")

    def linearise(self, sample: Weighted, y: Floats) -> tuple[Floats, Floats]:
        if not sample.layout.has_frame:  # the sum of the weights is all that is known of N
            return dot(sample.w, y), y
        total, residuals, g = ratio_fit(sample.w, y, sample.sizes, sample.N)
        return total, g * residuals

    def from_sums(self, sample: Weighted, y: Floats, total: Total) -> Floats:
        return total(y) * (ratio(sample.N, total(sample.sizes)) if sample.layout.has_frame else 1)


@dataclass(frozen=True)
class Ratio(PointEstimator):
    key = "ratio"
    title = "Ratio"
    formula = r"\hat T \cdot X / \hat X,\quad X = \sum_U x_i,\ \hat X = \sum_s x_i/\pi_i"
    citation = "Cochran (1977), chapter 6"
    advice = "Far more precise than the expansion when y is roughly proportional to x, at the price of a small bias. Under PPS on x it is the expansion."
    needs = (TOTAL_OF_X,)

    def linearise(self, sample: Weighted, y: Floats) -> tuple[Floats, Floats]:
        total, residuals, g = ratio_fit(sample.w, y, sample.x, sample.X)
        return total, g * residuals

    def from_sums(self, sample: Weighted, y: Floats, total: Total) -> Floats:
        return total(y) * ratio(sample.X, total(sample.x))
