"""Prints the least seconds of each of the core's workloads as JSON. Its arguments are FILE Y X of a
real frame, or nothing.

It uses only released names, so that `release.py` can run it on the last release too.
"""

import json
import sys
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import survar_core as sv
from survar_core import designs, variance

PPS = designs.RandomSystematicPPS
FORMS = (variance.YatesGrundy, variance.HorvitzThompson)
PAPER = [form(joint) for form in FORMS for joint in ("overton", "hartley_rao")]


def gamnorm(N: int) -> sv.Population:
    return sv.generate("gamnorm", N=N, rho=0.8, seed=1)


def workloads(frame: list[str]) -> dict[str, tuple[Callable[[], Any], int]]:
    """By name, the work and its repeats."""
    small, homes = gamnorm(100), sv.example("lucas_homes", y="five_bedrooms")
    real = sv.read_population(frame[0], y=frame[1], x=frame[2]) if frame else gamnorm(3000)
    one, axes = (
        partial(sv.compare, small, PPS(16)),
        (np.linspace(2, 12, 41), np.linspace(0, 12, 41)),
    )
    listed = [variance.LinearModel(), variance.LocalPolynomial(), variance.Wolter(2), *PAPER]
    replicated, points = [variance.Hajek(), variance.Jackknife()], ["hajek", "ratio", "regression"]
    staged, ultimate = designs.TwoStage(PPS(30), 7), variance.WithReplacement()
    return {
        "Surface, 41 × 41": (partial(sv.population_space, small, PPS(16), PAPER, *axes), 3),
        "One comparison, true variance simulated": (partial(one, PAPER, truth="simulated"), 21),
        "One comparison, true variance exact": (partial(one, PAPER), 21),
        "Three calibrated estimates, with the jackknife": (
            partial(one, replicated, point=points),
            7,
        ),
        f"Surface on {len(real):,} units": (partial(sv.population_space, real, PPS(100), PAPER), 1),
        "Exact comparison, systematic, N = 2,000": (
            partial(sv.compare, sv.generate("linear", seed=1), designs.Systematic(100), listed),
            7,
        ),
        "Conservative, systematic PPS, N = 100,000": (
            partial(
                sv.compare, gamnorm(100_000), designs.SystematicPPS(500), variance.Conservative()
            ),
            1,
        ),
        "Exact joint matrix, N = 1,000": (partial(PPS(50).joint, gamnorm(1000)), 1),
        "A million randomized systematic draws": (
            partial(sv.simulate_inclusion, gamnorm(200), PPS(10), 10**6),
            1,
        ),
        "Simple random, N = 1,000,000": (
            partial(sv.compare, gamnorm(10**6), designs.SRS(100), PAPER),
            3,
        ),
        "Two stages, 30 × 7": (
            partial(sv.compare, homes, staged, ultimate, target="proportion", interval="wilson"),
            5,
        ),
        f"A plan on {len(real):,} units, CV 2%": (partial(sv.plan, real, cv=0.02), 1),
    }


if __name__ == "__main__":
    found = workloads(sys.argv[1:]).items()
    seconds = {name: min(timeit.repeat(work, number=1, repeat=n)) for name, (work, n) in found}
    print(json.dumps(seconds))
