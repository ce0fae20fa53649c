"""Local polynomial weights, and an error variance that needs no fitted curve."""

import numpy as np

from ..common.arrays import Floats, dot, row_sum

KERNEL_BLOCK = 2**17


def local_weights(at: Floats, x: Floats, h: float, degree: int) -> tuple[Floats, bool]:
    """Epanechnikov local polynomial weights, (points, samples, n), and whether any window grew.

    A window with too few distinct x is widened to 1.5 times the distance that gives it enough.
    """
    t = (x / h)[None] - (at / h)[:, None, None]
    w = np.maximum(1 - t * t, 0)
    order = np.argsort(x, axis=1)
    is_distinct = np.empty(x.shape)
    steps = np.diff(np.take_along_axis(x, order, axis=1), axis=1, prepend=-np.inf)
    np.put_along_axis(is_distinct, order, steps > 0, axis=1)
    has_enough = row_sum(is_distinct) > degree
    is_thin = (dot(w > 1e-6, is_distinct) <= degree) & has_enough
    if is_thin.any():
        distance = np.where(is_distinct[np.nonzero(is_thin)[1]], np.abs(t[is_thin]), np.inf)
        t[is_thin] /= 1.5 * np.partition(distance, degree, axis=1)[:, [degree]]
        w[is_thin] = np.maximum(1 - t[is_thin] ** 2, 0)
    w[:, ~has_enough] = np.nan
    # Polynomials orthogonal under the kernel solve every window's least squares at once.
    norm = row_sum(w)
    weights = w / norm[..., None]
    p, at_zero = np.ones(1), np.ones_like(norm)
    p_before, at_zero_before, norm_before = np.zeros(1), np.zeros_like(norm), np.ones_like(norm)
    weighted = w
    for done in range(degree):
        centre = dot(weighted, t * p if done else t) / norm
        ratio = norm / norm_before
        following = t - centre[..., None]
        if done:
            following = following * p - ratio[..., None] * p_before
        at_zero, at_zero_before = -centre * at_zero - ratio * at_zero_before, at_zero
        p, p_before, weighted = following, p, w * following
        norm, norm_before = dot(weighted, p), norm
        weights += weighted * (at_zero / norm)[..., None]
    return weights, bool(is_thin.any())


def neighbour_variance(x: Floats, y: Floats, omega: Floats) -> Floats:
    """σ̂² from each point's distance to the line through its two neighbours in x."""
    order = np.argsort(x, axis=1, kind="stable")
    rows = np.arange(len(x))[:, None]
    x, y, omega = x[rows, order], y[..., rows, order], omega[rows, order]
    span = x[:, 2:] - x[:, :-2]
    a = np.divide(x[:, 2:] - x[:, 1:-1], span, out=np.full(span.shape, 0.5), where=span > 0)
    gap = a * y[..., :-2] + (1 - a) * y[..., 2:] - y[..., 1:-1]
    scale = a**2 * omega[:, :-2] + (1 - a) ** 2 * omega[:, 2:] + omega[:, 1:-1]
    return dot(gap, gap / scale) / span.shape[1]
