"""The regression estimator."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, dot, ratio
from ..common.errors import NotApplicable
from ..engine.adjustment import TOTAL_OF_X, PointEstimator, Total, Weighted
from ..engine.layout import Layout
from .ratio import ratio_fit


@dataclass(frozen=True)
class Regression(PointEstimator):
    key = "regression"
    title = "Regression"
    formula = r"\hat T + \hat a\,(N - \hat N) + \hat b\,(X - \hat X),\quad y \approx a + b x \text{ by weighted least squares}"
    citation = "Särndal, Swensson and Wretman (1992), chapter 6"
    advice = "For a y that follows x along any straight line. It fits two numbers, so in a small sample it can do worse than the ratio."
    needs = (TOTAL_OF_X,)

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        if layout.n < 3 or np.ptp(layout.units.x / layout.unit_sizes) == 0:
            raise NotApplicable(
                "The regression estimator needs n of at least 3, and an x that varies."
            )
        return notes

    def linearise(self, sample: Weighted, y: Floats) -> tuple[Floats, Floats]:
        # Fit y and x to the number of rows u, then what is left of y to what is left of x.
        x, u = sample.x, sample.sizes
        total, residuals, g = ratio_fit(sample.w, y, u, sample.N)
        x_total, x_residuals, _ = ratio_fit(sample.w, x, u, sample.N)
        w = sample.w / u  # these weights keep the residuals' total at zero
        gap, spread = sample.X - x_total, dot(w, x_residuals**2)
        spread[spread <= 1e-24 * dot(w, x**2)] = np.nan
        slope = dot(w * x_residuals, residuals) / spread
        g = g + (gap / spread)[:, None] * x_residuals / u
        return total + slope * gap, g * (residuals - slope[..., None] * x_residuals)

    def from_sums(self, sample: Weighted, y: Floats, total: Total) -> Floats:
        u = sample.sizes
        x = sample.x - u * sample.X / sample.N  # about the frame's mean, so that its total is 0
        N, Y, X, squares = total(u), total(y), total(x), total(x * x / u)
        spread = squares - X * ratio(X, N)
        slope = ratio(total(x * y / u) - X * ratio(Y, N), spread * (spread > 1e-12 * squares))
        return sample.N * ratio(Y - slope * X, N)
