"""The time and memory of a plan."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import survar as sv
from survar.reading.sources import Source, Uploaded
from survar.studies.goal import Precision
from survar.studies.study import Study

from .core import timed


def businesses(N: int) -> sv.Population:
    """Lognormal sizes, a y that follows them loosely, and twelve strata."""
    rng = np.random.default_rng(1)
    x = rng.lognormal(3, 1.3, N).round() + 1
    return sv.Population(y=x * rng.lognormal(0, 0.6, N), x=x, stratum=rng.integers(12, size=N))


def with_rounds(farms: sv.Population) -> Iterator[tuple[str, str]]:
    """As the page asks: three rounds, and every sensible column as the size."""
    source = Source(Uploaded("agpop", farms), history=("acres82", "acres87"))
    for cv in (5, 2, 1):
        study = Study(source, precision=Precision("cv", cv))
        first, whole = (timed(it, 1) for it in (study.first_answer, study.advice))
        yield (
            f"agpop, N = {len(farms):,}, three rounds and a choice of size, CV {cv}%",
            f"a first answer in {first[0]:.2g} s; {whole[0]:.2g} s, {whole[1]:,.0f} MB",
        )
    seconds, megabytes = timed(partial(sv.plan, farms, cv=0.1, domain="state"), 1)
    yield "agpop, CV 10% in each of 50 states", f"{seconds:.2g} s, {megabytes:,.0f} MB"


def measure(frame: list[str] | None, agpop: str | None) -> Iterator[tuple[str, str]]:
    frames = {"Lognormal": businesses(3000)}
    if frame:
        frames[Path(frame[0]).name] = sv.read_population(frame[0], y=frame[1], x=frame[2])
    cases = [(name, it, cv) for name, it in frames.items() for cv in (0.1, 0.02, 0.01)]
    cases += [("Lognormal", businesses(100_000), cv) for cv in (0.1, 0.01)]
    for name, population, cv in cases:
        seconds, megabytes = timed(partial(sv.plan, population, cv=cv), 1)
        yield (
            f"{name}, N = {len(population):,}, CV {cv:.0%}",
            f"{seconds:.2g} s, {megabytes:,.0f} MB",
        )
    if agpop:
        yield from with_rounds(sv.read_population(agpop, y="acres92", x="farms92", missing=["-99"]))
