"""An exercise for each lesson, to do with a calculator. Its numbers come from the generator given."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator


class Exercise(NamedTuple):
    question: str
    answer: float
    working: str
    #: The numbers in the question, by name.
    given: dict[str, Any]

    def is_right(self, attempt: float) -> bool:
        """Within a per cent, which allows for rounding on the way."""
        return abs(attempt - self.answer) <= 0.01 * abs(self.answer)


def _listed(values: Any) -> str:
    *first, last = (f"{it:,g}" for it in values)
    return f"{', '.join(first)} and {last}"


def margin(rng: Generator) -> Exercise:
    N, n, s = 100 * rng.integers(4, 13), 5 * rng.integers(8, 25), rng.integers(30, 90) / 100
    return Exercise(
        f"A simple random sample of {n} from {N:,} plots has a standard deviation of {s:g} pounds. The estimated total has the standard error N·s·√((1 − n/N)/n). What is its 95% margin of error, at 1.96 standard errors?",
        1.96 * N * s * np.sqrt((1 - n / N) / n),
        f"1.96 × N × s × √((1 − n/N)/n) = 1.96 × {N:,} × {s:g} × √((1 − {n}/{N:,})/{n})",
        {"N": N, "n": n, "s": s},
    )


def neyman(rng: Generator) -> Exercise:
    N_h = np.array(
        [10 * rng.integers(60, 120), 10 * rng.integers(25, 50), 10 * rng.integers(12, 20)]
    )
    S_h, n = (
        np.array([rng.integers(2, 8), rng.integers(10, 25), rng.integers(40, 90)]),
        10 * rng.integers(6, 12),
    )
    return Exercise(
        f"Three strata hold {_listed(N_h)} farms, with standard deviations of {_listed(S_h)}. Of a sample of {n}, how many does Neyman's allocation give the third? Do not round.",
        n * N_h[2] * S_h[2] / (N_h @ S_h),
        f"n × N₃S₃ / Σ N·S = {n} × {N_h[2] * S_h[2]:,} / {N_h @ S_h:,}",
        {"N_h": N_h, "S_h": S_h, "n": n},
    )


def ratio_total(rng: Generator) -> Exercise:
    x, X = 100 * rng.integers(5, 60, 4), 10_000 * rng.integers(20, 45)
    y = np.ceil(x / 400 * rng.uniform(0.6, 1.5, 4))
    return Exercise(
        f"Four random counties had {_listed(x)} births, and {_listed(y)} deaths. The whole state had {X:,} births. What is the ratio estimate of its deaths?",
        X * y.sum() / x.sum(),
        f"X × Σy / Σx = {X:,} × {y.sum():g} / {x.sum():,}",
        {"x": x, "y": y, "X": X},
    )


def pps_total(rng: Generator) -> Exercise:
    x, X = 10 * rng.integers(2, 30, 3), 1000 * rng.integers(3, 10)
    y = np.round(x * rng.uniform(0.2, 0.6, 3))
    return Exercise(
        f"Three firms are drawn by PPS from a list with {X:,} employees in all. They have {_listed(x)} employees, and own {_listed(y)} vehicles. Each had the chance π = 3 × its share of the employees, and stands for 1/π firms. Estimate the vehicles of all the firms.",
        float(np.sum(y / (3 * x / X))),
        f"Σ y/π, with π = 3x/{X:,}: the sum of {_listed(np.round(y * X / (3 * x), 1))}",
        {"x": x, "y": y, "X": X},
    )


def effective_size(rng: Generator) -> Exercise:
    n, take, icc = 5 * rng.integers(4, 13), rng.integers(6, 26), rng.integers(3, 41) / 100
    return Exercise(
        f"A survey takes {take} households in each of {n} villages. The intra-cluster correlation is {icc:g}. How large a simple random sample would be as precise?",
        n * take / (1 + (take - 1) * icc),
        f"households / (1 + (take − 1) × correlation) = {n * take:,} / (1 + {take - 1} × {icc:g})",
        {"n": n, "take": take, "icc": icc},
    )


def systematic_error(rng: Generator) -> Exercise:
    y = np.tile(rng.permutation([2, 5, 9]), 3) + rng.integers(0, 4, 9)
    totals = 3 * y.reshape(3, 3).sum(axis=0)
    return Exercise(
        f"Nine plots in a row yield {_listed(y)}. Every third is taken, from a random start. What is the true standard error of the estimated total?",
        float(totals.std()),
        f"The three samples estimate {_listed(totals)}, and the truth is {y.sum()}. Take the root of their mean squared error",
        {"y": y},
    )


def calibrated_limit(rng: Generator) -> Exercise:
    estimate, se = 10 * rng.integers(60, 120), rng.integers(80, 220)
    low, high = -rng.integers(28, 45) / 10, rng.integers(14, 19) / 10
    return Exercise(
        f"A sample gives {estimate:,} with a standard error of {se}. In rehearsals on an earlier census, 95% of the values of (estimate − truth)/se lay between −{-low:g} and {high:g}. What is the upper limit of the calibrated interval?",
        estimate - low * se,
        f"The truth is highest when the estimate is furthest below it: {estimate:,} + {-low:g} × {se}",
        {"estimate": estimate, "se": se, "low": low},
    )


def wilson_limit(rng: Generator) -> Exercise:
    n = rng.integers(40, 400)
    return Exercise(
        f"A simple random sample of {n} households holds no case at all. Wilson's upper limit is the p that lies 1.96 of its own standard errors, √(p(1 − p)/n), above zero. What is it, in per cent?",
        100 * 1.96**2 / (n + 1.96**2),
        f"At p = 0 the limit is 1.96²/(n + 1.96²) = 3.84/({n} + 3.84), times 100",
        {"n": n},
    )


def negative_variance(rng: Generator) -> Exercise:
    pi = np.array([rng.integers(2, 4), rng.integers(4, 7)]) / 10
    y, both = np.round(pi * rng.integers(40, 50, 2)), round(pi.prod() * rng.uniform(0.35, 0.45), 3)
    z = y / pi
    own, pair = (1 - pi) * z**2, 2 * (1 - pi.prod() / both) * z.prod()
    return Exercise(
        f"A sample of two has y = {_listed(y)}, with π = {_listed(pi)}. The chance π₁₂ of drawing both is {both:g}. With z = y/π, what is Horvitz and Thompson's "
        "variance estimate, (1 − π₁)z₁² + (1 − π₂)z₂² + 2(1 − π₁π₂/π₁₂)z₁z₂?",
        float(own.sum() + pair),
        f"The pair's term outweighs the units' own: {own[0]:,.0f} + {own[1]:,.0f} − {-pair:,.0f}",
        {"pi": pi, "y": y, "both": both},
    )


def collapsed(rng: Generator) -> Exercise:
    M, y = 5 * rng.integers(2, 9), np.cumsum(rng.integers(2, 12, 4))
    return Exercise(
        f"Four strata of {M} units give one unit each: {_listed(y)}. Merge the first two, and the last two: each pair adds the square of the gap between its two estimated totals to the variance. What is the standard error of the estimated total?",
        M * float(np.hypot(y[0] - y[1], y[2] - y[3])),
        f"Each total is {M} times its unit, so {M} × √({y[1] - y[0]}² + {y[3] - y[2]}²)",
        {"M": M, "y": y},
    )


def successive_differences(rng: Generator) -> Exercise:
    N, y = 100 * rng.integers(2, 9), 10 + np.cumsum(rng.integers(1, 8, 5))
    squares = np.sum(np.diff(y) ** 2)
    return Exercise(
        f"A systematic sample of 5 from a sorted list of {N} gives {_listed(y)}. Take s² as the sum of the squared gaps between neighbours, over 2(n − 1). What is the standard error of the mean, with the correction 1 − n/N?",
        float(np.sqrt((1 - 5 / N) * squares / 8 / 5)),
        f"√((1 − n/N) × s²/n), with s² = {squares}/8",
        {"N": N, "y": y},
    )


def simulated_weight(rng: Generator) -> Exercise:
    assumed, y = rng.integers(10, 30) / 100, 10 * rng.integers(12, 90)
    held = 100 * round(1000 * assumed * rng.uniform(1.08, 1.3))
    return Exercise(
        f"A sampled district has y = {y}. PPS would give it π = {assumed:g}, but with substitution it is in {held:,} of 100,000 simulated samples. By how many units of y would the PPS weight overstate its part of the total?",
        y / assumed - y / (held / 100_000),
        f"y/π under each: {y}/{assumed:g} − {y}/{held / 100_000:g}",
        {"y": y, "assumed": assumed, "held": held},
    )
