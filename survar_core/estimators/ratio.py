"""Estimators that rescale the expansion to a known total. Residuals carry their g-weights."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Indices, dot
from ..common.errors import when
from ..designs.layout import Layout
from .base import TOTAL_OF_X, PointEstimator
from .expansion import Expansion


def ratio_fit(layout: Layout, rows: Indices, y: Floats, u: Floats) -> tuple[Floats, Floats, Floats]:
    """The total R·U with R = Σwy / Σwu, the residuals y − R·u, and their weight g = U / Σwu."""
    w, U = 1 / layout.pi[rows], u[layout.reachable].sum()
    estimated_U = dot(w, u[rows])
    estimated_U[estimated_U == 0] = np.nan
    R = dot(w, y) / estimated_U
    return R * U, y - R[..., None] * u[rows], (U / estimated_U)[:, None]


@dataclass(frozen=True)
class Hajek(PointEstimator):
    key = "hajek"
    title = "Hájek"
    formula = r"\hat T \cdot N / \hat N,\quad \hat N = \sum_s 1/\pi_i"
    citation = "Hájek (1971)"
    advice = "The weighted mean, times N. It helps when the weights vary and y does not follow them, and hurts when y is proportional to the sizes."

    def review(self, layout: Layout) -> list[str]:
        return when(not layout.has_frame, "Without N, Hájek's total is the plain weighted total.")

    def linearise(self, layout: Layout, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
        if not layout.has_frame:  # the sum of the weights is all that is known of N
            return Expansion().linearise(layout, rows, y)
        total, residuals, g = ratio_fit(layout, rows, y, layout.unit_sizes)
        return total, g * residuals


@dataclass(frozen=True)
class Ratio(PointEstimator):
    key = "ratio"
    title = "Ratio"
    formula = r"\hat T \cdot X / \hat X,\quad X = \sum_U x_i,\ \hat X = \sum_s x_i/\pi_i"
    citation = "Cochran (1977), chapter 6"
    advice = "Far more precise than the expansion when y is roughly proportional to x, at the price of a small bias. Under PPS on x it is the expansion."
    needs = (TOTAL_OF_X,)

    def linearise(self, layout: Layout, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
        total, residuals, g = ratio_fit(layout, rows, y, layout.units.x)
        return total, g * residuals
