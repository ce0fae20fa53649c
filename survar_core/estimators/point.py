"""Point estimators of the total, each with the variable whose variance approximates its own."""

import numpy as np

from ..common.arrays import Floats, Indices, dot
from ..common.errors import InputError
from ..designs.layout import Layout

POINTS = {
    "horvitz_thompson": "Horvitz-Thompson",
    "hajek": "Hájek",
    "ratio": "Ratio",
    "regression": "Regression",
}


FORMULAS = {
    POINTS["horvitz_thompson"]: r"\hat T = \sum_s y_i/\pi_i",
    POINTS["hajek"]: r"\hat T \cdot N / \hat N, \quad \hat N = \sum_s 1/\pi_i",
    POINTS["ratio"]: r"\hat T \cdot X / \hat X, \quad X = \sum_U x_i,\ \hat X = \sum_s x_i/\pi_i",
    POINTS[
        "regression"
    ]: r"\hat T + \hat a\,(N - \hat N) + \hat b\,(X - \hat X), \quad y \approx a + b x \text{ by weighted least squares}",
}


def check_point(point: str, layout: Layout) -> None:
    if point not in ("ratio", "regression"):
        return
    x = layout.units.require("x", f"The {POINTS[point].lower()} estimator")
    if point == "regression" and (layout.n < 3 or np.ptp(x / layout.unit_sizes) == 0):
        raise InputError("The regression estimator needs n of at least 3, and an x that varies.")


def linearise(point: str, layout: Layout, rows: Indices, y: Floats) -> tuple[Floats, Floats]:
    """The calibrated total of each sample, and its residuals times their g-weights.

    Hájek calibrates to the number of rows, ratio to the total of x, regression to both. The
    residuals are the ones that R's survey package uses. A sample that cannot be fitted gives NaN.
    """
    w, known = 1 / layout.pi[rows], layout.reachable
    first = layout.units.x if point == "ratio" else layout.unit_sizes
    u, U = first[rows], first[known].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        g = np.broadcast_to((U / dot(w, u))[:, None], rows.shape)
        ratio = dot(w, y) / dot(w, u)
        total, residuals = ratio * U, y - ratio[..., None] * u
        if point == "regression":
            # What is left of x after the rows explain their share; weights w/u keep Σ w·e at zero.
            x_ratio = dot(w, layout.units.x[rows]) / dot(w, u)
            rest = layout.units.x[rows] - x_ratio[:, None] * u
            gap, spread = layout.units.x[known].sum() - x_ratio * U, dot(w / u, rest**2)
            spread[spread <= 1e-24 * dot(w / u, layout.units.x[rows] ** 2)] = np.nan
            slope = dot(w / u * rest, residuals) / spread
            total, residuals = total + slope * gap, residuals - slope[..., None] * rest
            g = g + (gap / spread)[:, None] * rest / u
        return np.where(np.isinf(total), np.nan, total), g * residuals
