"""An exercise for each lesson, to do with a calculator. Its numbers come from the generator given.

Teachers hold keys to these, so the numbers that a seed gives must not change.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from survar.wording.methods import listed

from .marking import Exercise

_NO_FPC = "leaving out the finite population correction"
_NO_ROOT = "giving the variance, and not its square root"


def _listed(values: Any) -> str:
    return listed([f"{it:,g}" for it in values])


def margin(rng: Generator) -> Exercise:
    N, n, s = 100 * rng.integers(4, 13), 5 * rng.integers(8, 25), rng.integers(30, 90) / 100
    se = N * s * np.sqrt((1 - n / N) / n)
    return Exercise(
        f"In a simple random sample of n = {n} from N = {N:,} plots, the yields have a standard deviation of s = {s:g} pounds. The standard error of the estimated total is N·s·√((1 − n/N)/n), where 1 − n/N is the finite population correction. What is the 95% margin of error, which is 1.96 standard errors?",
        1.96 * se,
        f"1.96 × N × s × √((1 − n/N)/n) = 1.96 × {N:,} × {s:g} × √((1 − {n}/{N:,})/{n})",
        {"N": N, "n": n, "s": s},
        {
            _NO_FPC: 1.96 * N * s / np.sqrt(n),
            "giving the standard error alone": se,
            "using the variance in place of the standard error": 1.96 * se**2,
            "giving the margin of the mean, and not of the total": 1.96 * se / N,
            "giving the whole width of the interval": 2 * 1.96 * se,
        },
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
        f"Three strata have {_listed(N_h)} farms, with standard deviations of {_listed(S_h)}. In a sample of {n} farms, how many does Neyman allocation give to the third stratum? It allocates in proportion to the number of farms times the standard deviation. Do not round to a whole number.",
        n * N_h[2] * S_h[2] / (N_h @ S_h),
        f"n × N₃S₃ / Σ N·S = {n} × {N_h[2] * S_h[2]:,} / {N_h @ S_h:,}",
        {"N_h": N_h, "S_h": S_h, "n": n},
        {
            "proportional allocation": n * N_h[2] / N_h.sum(),
            "equal allocation": n / 3,
            "using variances in place of standard deviations": n
            * N_h[2]
            * S_h[2] ** 2
            / (N_h @ S_h**2),
            "leaving out the numbers of farms": n * S_h[2] / S_h.sum(),
        },
    )


def ratio_total(rng: Generator) -> Exercise:
    x, X = 100 * rng.integers(5, 60, 4), 10_000 * rng.integers(20, 45)
    y = np.ceil(x / 400 * rng.uniform(0.6, 1.5, 4))
    return Exercise(
        f"The four counties of a simple random sample had {_listed(x)} births, and {_listed(y)} deaths. The whole state had {X:,} births. What is the ratio estimate of the state's deaths?",
        X * y.sum() / x.sum(),
        f"X × Σy / Σx = {X:,} × {y.sum():g} / {x.sum():,}",
        {"x": x, "y": y, "X": X},
        {
            "averaging the four ratios, and not dividing the two sums": X * float(np.mean(y / x)),
            "dividing births by deaths": X * x.sum() / y.sum(),
            "giving the ratio, and not the total": y.sum() / x.sum(),
        },
    )


def pps_total(rng: Generator) -> Exercise:
    x, X = 10 * rng.integers(2, 30, 3), 1000 * rng.integers(3, 10)
    y = np.round(x * rng.uniform(0.2, 0.6, 3))
    total = float(np.sum(y / (3 * x / X)))
    return Exercise(
        f"Three firms are drawn by PPS from a sampling frame with {X:,} employees in all. The firms have {_listed(x)} employees, and own {_listed(y)} vehicles. A firm's inclusion probability π is 3 times its share of all the employees, and its sampling weight is 1/π. Estimate the total number of vehicles.",
        total,
        f"Σ y/π, with π = 3x/{X:,}, is the sum of {_listed(np.round(y * X / (3 * x), 2))}",
        {"x": x, "y": y, "X": X},
        {
            "leaving the factor 3 out of π": 3 * total,
            "multiplying by π, and not dividing": float(y @ (3 * x / X)),
            "pooling the three firms in one ratio, and not weighting each": X * y.sum() / x.sum(),
        },
    )


def effective_size(rng: Generator) -> Exercise:
    n, take, icc = 5 * rng.integers(4, 13), rng.integers(6, 26), rng.integers(3, 41) / 100
    effect = 1 + (take - 1) * icc
    return Exercise(
        f"A survey samples m = {take} households in each of {n} villages. The intra-cluster correlation (ICC) is {icc:g}, and the design effect is 1 + (m − 1) × ICC. What is the effective sample size? Do not round to a whole number.",
        n * take / effect,
        f"households / design effect = {n * take:,} / (1 + {take - 1} × {icc:g})",
        {"n": n, "take": take, "icc": icc},
        {
            "using m in place of m − 1": n * take / (1 + take * icc),
            "multiplying by the design effect, and not dividing": n * take * effect,
            "dividing by the square root of the design effect": n * take / np.sqrt(effect),
            "counting villages, and not households": n / effect,
            "giving the design effect alone": effect,
        },
    )


def systematic_error(rng: Generator) -> Exercise:
    y = np.tile(rng.permutation([2, 5, 9]), 3) + rng.integers(0, 4, 9)
    totals = 3 * y.reshape(3, 3).sum(axis=0)
    return Exercise(
        f"Nine plots in a row yield {_listed(y)}. A systematic sample takes every third plot from a random start, so there are three possible samples. What is the true standard error of the estimated total?",
        float(totals.std()),
        f"The three samples give estimates of {_listed(totals)}, and the true total is {y.sum()}. Take the square root of the mean of the three squared errors",
        {"y": y},
        {
            _NO_ROOT: totals.var(),
            "dividing by 2, though all three possible samples are known": totals.std(ddof=1),
            "leaving out the sampling weight of 3": totals.std() / 3,
            "using the formula for a simple random sample": np.sqrt(18 * y.var(ddof=1)),
        },
    )


def calibrated_limit(rng: Generator) -> Exercise:
    estimate, se = 10 * rng.integers(60, 120), rng.integers(80, 220)
    low, high = -rng.integers(28, 45) / 10, rng.integers(14, 19) / 10
    return Exercise(
        f"A sample gives an estimate of {estimate:,} with a standard error of {se}. When the survey was simulated on a proxy, the middle 95% of the values of (estimate − true value)/standard error lay between −{-low:g} and {high:g}. What is the upper limit of the proxy-calibrated interval?",
        estimate - low * se,
        f"The true value is highest when the estimate is furthest below it, so the limit is {estimate:,} + {-low:g} × {se}",
        {"estimate": estimate, "se": se, "low": low, "high": high},
        {
            "using the upper quantile, which sets the lower limit": estimate + high * se,
            "using the normal interval": estimate + 1.96 * se,
            "giving the lower limit": estimate - high * se,
            "subtracting where you should add": estimate + low * se,
        },
    )


def wilson_limit(rng: Generator) -> Exercise:
    n = rng.integers(40, 400)
    limit = 1.96**2 / (n + 1.96**2)
    return Exercise(
        f"A simple random sample of n = {n} households from a large population has no case at all. The upper limit of the Wilson interval is the p above zero for which p = 1.96 × √(p(1 − p)/n). What is that limit, in per cent?",
        100 * limit,
        f"Squaring and solving gives p = 1.96²/(n + 1.96²). In per cent that is 100 × 3.8416/({n} + 3.8416)",
        {"n": n},
        {
            "giving a proportion, and not a percentage": limit,
            "leaving out the factor 1 − p": 100 * 1.96**2 / n,
            "leaving 1.96 unsquared": 100 * 1.96 / (n + 1.96),
            "using the normal interval": 0,
        },
        is_in_per_cent=True,
    )


def negative_variance(rng: Generator) -> Exercise:
    pi = np.array([rng.integers(2, 4), rng.integers(4, 7)]) / 10
    y, both = np.round(pi * rng.integers(40, 50, 2)), round(pi.prod() * rng.uniform(0.35, 0.45), 3)
    z = y / pi
    own, pair = (1 - pi) * z**2, 2 * (1 - pi.prod() / both) * z.prod()
    return Exercise(
        f"A sample of two units has y = {_listed(y)}, with inclusion probabilities π = {_listed(pi)}. Their joint inclusion probability π₁₂ is {both:g}. With z = y/π, what is the Horvitz-Thompson "
        "variance estimate, (1 − π₁)z₁² + (1 − π₂)z₂² + 2(1 − π₁π₂/π₁₂)z₁z₂?",
        float(own.sum() + pair),
        f"The negative term for the pair outweighs the other two: {own[0]:,.1f} + {own[1]:,.1f} − {-pair:,.1f}",
        {"pi": pi, "y": y, "both": both},
        {
            "dropping the minus sign": -own.sum() - pair,
            "leaving out the factor 2": own.sum() + pair / 2,
            "leaving out the term for the pair": own.sum(),
            "using y in place of z": (1 - pi) @ y**2 + pair * pi.prod(),
        },
    )


def collapsed(rng: Generator) -> Exercise:
    M, y = 5 * rng.integers(2, 9), np.cumsum(rng.integers(2, 12, 4))
    gaps = y[1::2] - y[::2]
    se = M * float(np.hypot(*gaps))
    return Exercise(
        f"One unit is drawn from each of four strata of {M} units, and the values are {_listed(y)}. Collapse the first two strata, and the last two. Each pair adds the squared difference between its two estimated stratum totals to the variance estimate. What is the standard error of the estimated total?",
        se,
        f"Each estimated stratum total is {M} times the sampled value, so the standard error is {M} × √({gaps[0]}² + {gaps[1]}²)",
        {"M": M, "y": y},
        {
            _NO_ROOT: se**2,
            "using the sampled values, and not the estimated totals": se / M,
            "adding the differences without squaring them": M * gaps.sum(),
            "collapsing all four strata into one": 2 * M * y.std(ddof=1),
        },
    )


def successive_differences(rng: Generator) -> Exercise:
    N, y = 100 * rng.integers(2, 9), 10 + np.cumsum(rng.integers(1, 8, 5))
    squares = np.sum(np.diff(y) ** 2)
    se = float(np.sqrt((1 - 5 / N) * squares / 8 / 5))
    return Exercise(
        f"A systematic sample of n = 5 from a sorted frame of N = {N} units gives {_listed(y)}. To remove the trend, take s² to be the sum of the squared differences between successive values, divided by 2(n − 1). What is the standard error of the mean, with the finite population correction 1 − n/N?",
        se,
        f"√((1 − n/N) × s²/n) = √((1 − 5/{N}) × ({squares}/8)/5)",
        {"N": N, "y": y},
        {
            _NO_FPC: np.sqrt(squares / 8 / 5),
            _NO_ROOT: se**2,
            "using the ordinary sample variance": np.sqrt((1 - 5 / N) * y.var(ddof=1) / 5),
            "dividing by n − 1, and not by 2(n − 1)": se * np.sqrt(2),
            "not dividing s² by n": se * np.sqrt(5),
        },
    )


def simulated_weight(rng: Generator) -> Exercise:
    assumed, y = rng.integers(10, 30) / 100, 10 * rng.integers(12, 90)
    held = 100 * round(1000 * assumed * rng.uniform(1.08, 1.3))
    pi = held / 100_000
    return Exercise(
        f"A sampled district has y = {y}, and contributes y/π to the estimated total. PPS would give it π = {assumed:g}, but with substitution it is in {held:,} of 100,000 simulated samples. By how much does assuming PPS overstate the district's contribution?",
        y / assumed - y / pi,
        f"y/π assuming PPS, minus y/π from the simulation, is {y}/{assumed:g} − {y}/{pi:g}",
        {"y": y, "assumed": assumed, "held": held},
        {
            "subtracting in the wrong order": y / pi - y / assumed,
            "multiplying by π, and not dividing": y * (pi - assumed),
            "dividing y by the difference between the probabilities": y / (pi - assumed),
            "giving the difference between the weights alone": 1 / assumed - 1 / pi,
        },
    )


def class_weighted_mean(rng: Generator) -> Exercise:
    n = 10 * np.array([rng.integers(16, 25), rng.integers(10, 15), rng.integers(5, 9)])
    rates = [rng.uniform(0.3, 0.45), rng.uniform(0.55, 0.65), rng.uniform(0.8, 0.9)]
    r = (n * rates).round().astype(int)
    y = np.array([rng.integers(35, 55), rng.integers(75, 100), rng.integers(150, 220)])
    return Exercise(
        f"A simple random sample has {_listed(n)} homes in three response classes. Of these, {_listed(r)} answer, with mean prices of {_listed(y)} thousand dollars. Each respondent's weight is divided by the response rate of its class. What is the weighted mean price, in thousands of dollars?",
        n @ y / n.sum(),
        f"Each class then counts as often as it was sampled, so the mean is ({' + '.join(f'{a} × {b}' for a, b in zip(n, y, strict=True))})/{n.sum()}",
        {"n": n, "answered": r, "y": y},
        {
            "making no adjustment": r @ y / r.sum(),
            "giving each class the same weight": y.mean(),
            "multiplying by the response rate, and not dividing": (r**2 / n) @ y / (r**2 / n).sum(),
            "dividing by the number of respondents, and not by the sum of the weights": n
            @ y
            / r.sum(),
        },
    )


def raked_weight(rng: Generator) -> Exercise:
    a, b, c, d = (rng.integers(*it) for it in ((20, 35), (15, 30), (70, 95), (5, 13)))
    small, large, garage = (100 * rng.integers(*it) for it in ((45, 60), (30, 42), (48, 56)))
    first, other = small / (a + b), large / (c + d)
    second = garage / (a * first + c * other)
    return Exercise(
        f"Of the responding small homes, {a} have a garage and {b} have none. Of the large homes, {c} have a garage and {d} have none. All start with the same weight. The population has {small:,} small and {large:,} large homes, and {garage:,} of all its homes have a garage. Rake once: scale the weights to the counts by size, and then to the counts by garage. What is the weight of a small home with a garage?",
        first * second,
        f"After the first step the weights are {small:,}/{a + b} and {large:,}/{c + d}, and the homes with a garage add up to {a} × {first:.5g} + {c} × {other:.5g}. The weight is {first:.5g} × {garage:,}/{garage / second:.5g}",
        {"counts": np.array([[a, b], [c, d]]), "sizes": np.array([small, large]), "garage": garage},
        {
            "stopping after the first step": first,
            "scaling to the garages alone": garage / (a + c),
            "giving the weight of the whole cell, and not of one home": a * first * second,
            "inverting the second factor": first / second,
        },
    )


def size_with_a_margin(rng: Generator) -> Exercise:
    n, cv, target = 10 * rng.integers(4, 13), rng.integers(52, 90) / 10, rng.integers(3, 6)
    planned = rng.integers(30, 50) / 10
    delivered = round(planned * rng.uniform(1.15, 1.45), 1)
    factor = delivered / planned
    return Exercise(
        f"On the latest data, a sample of {n} farms from a large frame has a CV of {cv:g}%. The last survey was planned for {planned:g}% and delivered {delivered:g}%, so allow for the next CV to exceed its plan by the same factor. The CV is proportional to 1/√n. How many farms are needed to deliver a CV of {target}%?",
        n * (cv * factor / target) ** 2,
        f"The safety factor is {delivered:g}/{planned:g} = {factor:.5g}, and n is {n} × ({cv:g} × {factor:.5g}/{target})²",
        {"n": n, "cv": cv, "target": target, "planned": planned, "delivered": delivered},
        {
            "leaving out the safety margin": n * (cv / target) ** 2,
            "applying the factor to n, and not to the CV": n * factor * (cv / target) ** 2,
            "taking the CV to be proportional to 1/n": n * cv * factor / target,
            "dividing by the factor": n * (cv / factor / target) ** 2,
        },
    )


def neighbour_error(rng: Generator) -> Exercise:
    # The second gap is the least, so that the second lake's nearest is the third.
    gaps = np.array([rng.integers(*it) for it in ((25, 40), (8, 20), (45, 70), (22, 40))])
    km, y = np.cumsum([0, *gaps]), np.cumsum(rng.integers([30, 3, 2, 9, 2], [45, 9, 7, 16, 8]))
    steps = y - y[[1, 2, 1, 4, 3]]
    se, once = (float(np.sqrt(it @ it / 2) / 5) for it in (steps, steps[::2]))
    return Exercise(
        f"Five lakes of a spatially balanced sample with equal probabilities lie along a valley, at {_listed(km)} km. Their indices are {_listed(y)}. For each lake, let d be the difference between its index and that of its one nearest sampled neighbour. The variance of the sample mean is estimated by Σ d² / (2n²). What is the standard error?",
        se,
        f"The nearest neighbours are lakes 2, 3, 2, 5 and 4, so the standard error is √(({' + '.join(f'{it}²' for it in abs(steps))})/(2 × 5²))",
        {"km": km, "y": y},
        {
            _NO_ROOT: se**2,
            "leaving out the 2": se * np.sqrt(2),
            "counting each pair of neighbours only once": once,
            "using the formula for a simple random sample": y.std(ddof=1) / np.sqrt(5),
        },
    )
