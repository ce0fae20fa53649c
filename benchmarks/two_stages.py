"""Two-stage comparisons, beside a loop over R's survey package."""

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import survar as sv
from survar import designs, variance
from survar.reading.examples import DATA

from .core import report

DESIGN, ULTIMATE = designs.TwoStage(designs.RandomSystematicPPS(30), 7), variance.WithReplacement()
INTERVALS = ["t", "logit", "korn_graubard"]


def compare(population: sv.Population) -> None:
    sv.compare(population, DESIGN, ULTIMATE, target="proportion", interval=INTERVALS)


def a_million_rows() -> None:
    compare(sv.generate("clustered", clusters=10_000, mean_size=100, prevalence=0.1, seed=1))


def measure() -> Iterator[tuple[str, str]]:
    r_seconds = None
    if shutil.which("Rscript"):
        script = Path(__file__).with_suffix(".R")
        r_seconds = float(subprocess.check_output(["Rscript", script, DATA / "lucas_homes.csv"]))
        yield "R: 5,000 samples (scaled from 500)", f"{r_seconds:.3g} s"
    rare = partial(compare, sv.example("lucas_homes", y="five_bedrooms"))
    yield "5,000 samples of 30 × 7 from `lucas_homes`, three intervals", report(rare, 9, r_seconds)
    yield (
        "The same from a million rows in 10,000 clusters, generating them too",
        report(a_million_rows, 1),
    )
    villages = sv.Population(x=sv.example("lucas_homes").unit_sizes)
    guess = {"prevalence": 0.3, "icc": 0.1}
    plan = partial(sv.plan, villages, margin=0.05, guess=guess, cluster_cost=10, row_cost=1)
    yield "A plan from a list of 205 clusters, for a margin of 5 points", report(plan, 1)
