"""Probabilities of designs that condition Poisson sampling on its size.

The size of a Poisson sample has the generating function F(t) = Π fₗ, with fₗ = 1 − pₗ + pₗ·t.
Its coefficients are read off on the unit circle. With Σp = n the wanted one is the largest, and
no step subtracts nearly equal numbers, so a π near 1 costs no accuracy.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from ...common.arrays import Array, Floats, Indices, slices
from ...common.errors import InputError
from ...common.work import report

_ENTRIES_AT_ONCE = 2**21


def _on_circle(p: Floats, q: Floats, n: int) -> Iterator[tuple[Array, Array, Array]]:
    """Points t, factors f, and weights w such that Re Σ w·G(t)/F(t) is the tⁿ coefficient of G.

    They come a few points at a time.
    """
    # Sizes over ten standard deviations from n cannot alias. An odd count avoids t = −1, where f
    # can vanish. The lower half of the circle mirrors the upper.
    variance = np.sum(p * q, axis=-1)
    count = int(min(p.shape[-1], 16 + 10 * np.sqrt(variance.max())) + 1) | 1
    angles = 2 * np.pi * np.arange(count // 2 + 1) / count
    angles = angles[(variance.min() - 1) * (1 - np.cos(angles)) < 50]  # beyond, |F| < e⁻⁵⁰
    for part in slices(len(angles), _ENTRIES_AT_ONCE // p.size):
        report()
        angle = angles[part]
        t = np.exp(1j * angle)
        f = q[..., None, :] + p[..., None, :] * t[:, None]
        yield t, f, np.where(angle > 0, 2, 1) / count * np.exp(-1j * n * angle) * f.prod(axis=-1)


def working_log_odds(pi: Floats, n: int) -> Floats:
    """The Poisson log odds whose conditional design has these π, for each row of `pi`."""
    free = (pi > 0) & (pi < 1)
    odds = target = logit(pi)
    for _ in range(200):
        p, q = expit(odds), expit(-odds)
        inside, outside = np.zeros((2, *pi.shape))
        for t, f, w in _on_circle(p, q, n):
            np.reciprocal(f, out=f)
            inside += np.einsum("...t,...tl->...l", w * t, f).real
            outside += np.einsum("...t,...tl->...l", w, f).real
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.where(free, target - odds - np.log(inside / outside), 0.0)
        if np.abs(error * p * q).max() < 1e-13 * np.sqrt(n) and np.abs(error).max() < 1e-6:
            return odds
        odds = odds + 0.75 * error  # a full step can oscillate for ever in a tiny frame
    raise InputError("No conditional Poisson design fits these sizes closely. Use Rao-Sampford.")


def conditional_joint(log_odds: Floats, n: int, among: Indices) -> Floats:
    p = expit(log_odds)
    parts = [(t, f[:, among], w) for t, f, w in _on_circle(p, expit(-log_odds), n)]
    t, f, w = map(np.concatenate, zip(*parts, strict=True))
    g = p[among] * t[:, None] / f
    return _real_product(g * w[:, None], g) / w.sum().real


def sampford_joint(pi: Floats, n: int, among: Indices) -> Floats:
    """A sample's chance is its Poisson chance times Σ π over the units that it leaves out."""
    spread = pi * (1 - pi)
    parts = [(t, f[:, among], w, (spread / f).sum(axis=1)) for t, f, w in _on_circle(pi, 1 - pi, n)]
    t, f, w, everyone = map(np.concatenate, zip(*parts, strict=True))
    g = pi[among] * t[:, None] / f
    half = _real_product(g * w[:, None] * (everyone[:, None] / 2 - spread[among] / f), g)
    return np.maximum(half + half.T, 0) / (w @ everyone).real


def _real_product(a: Array, b: Array) -> Floats:
    return np.concatenate([a.real, -a.imag]).T @ np.concatenate([b.real, b.imag])
