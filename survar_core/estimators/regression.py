"""The regression estimator."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Indices, dot
from ..common.errors import NotApplicable
from ..designs.layout import Layout
from .base import TOTAL_OF_X, PointEstimator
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

    def linearise(self, layout: Layout, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
        # Fit y and x to the number of rows u, then what is left of y to what is left of x.
        x, u = layout.units.x, layout.unit_sizes
        total, residuals, g = ratio_fit(layout, rows, y, u)
        x_total, x_residuals, _ = ratio_fit(layout, rows, x[rows], u)
        w = 1 / layout.pi[rows] / u[rows]  # these weights keep the residuals' total at zero
        gap, spread = x[layout.reachable].sum() - x_total, dot(w, x_residuals**2)
        spread[spread <= 1e-24 * dot(w, x[rows] ** 2)] = np.nan
        slope = dot(w * x_residuals, residuals) / spread
        g = g + (gap / spread)[:, None] * x_residuals / u[rows]
        return total + slope * gap, g * (residuals - slope[..., None] * x_residuals)
