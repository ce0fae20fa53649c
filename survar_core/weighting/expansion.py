"""The expansion estimator."""

from dataclasses import dataclass

from ..common.arrays import Floats, dot
from ..engine.adjustment import PointEstimator, Total, Weighted


@dataclass(frozen=True)
class Expansion(PointEstimator):
    key = "horvitz_thompson"
    title = "Expansion"
    formula = r"\hat T = \sum_s y_i/\pi_i"
    citation = "Horvitz and Thompson (1952)"
    advice = "The Horvitz-Thompson estimator: each unit counts for as many as it stands for. Unbiased under any design, but it gains from x only if the design does."
    is_plain = True

    def linearise(self, sample: Weighted, y: Floats) -> tuple[Floats, Floats]:
        return dot(sample.w, y), y

    def from_sums(self, sample: Weighted, y: Floats, total: Total) -> Floats:
        return total(y)
