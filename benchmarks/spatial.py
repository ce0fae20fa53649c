"""The spatial and cube designs, beside R's BalancedSampling."""

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import survar as sv
from survar import designs, variance
from survar.reading.examples import DATA

from .core import timed

SAMPLES = 20_000


def peer_seconds(library: str | None) -> list[float]:
    """Returns the time of one sample by lpm2 and by cube, or nothing if the package is missing."""
    if not shutil.which("Rscript"):
        return []
    script = Path(__file__).with_name("spatial.R")
    command = ["Rscript", str(script), str(DATA / "us_lakes.csv"), *filter(None, [library])]
    return list(map(float, subprocess.run(command, capture_output=True, text=True).stdout.split()))


def one_of_a_million(design: designs.Design) -> None:
    east, north = np.random.default_rng(1).random((2, 10**6))
    design.draw(sv.Population(east=east, north=north), seed=1)


def measure(library: str | None) -> Iterator[tuple[str, str]]:
    lakes, peers = (
        sv.example("us_lakes"),
        dict(zip(("lpm2", "cube"), peer_seconds(library), strict=False)),
    )
    balance = ("east", "north", "elevation")
    for design, peer in (
        (designs.LocalPivotal(50), "lpm2"),
        (designs.Cube(50, balance), "cube"),
        (designs.GRTS(50), ""),
    ):
        each = timed(partial(sv.simulate_inclusion, lakes, design, SAMPLES))[0] / SAMPLES
        beside = ""
        if peer in peers:
            beside = f", {peers[peer] / each:.2g} times as fast as `{peer}`'s {1000 * peers[peer]:.2g} ms"
        yield (
            f"{design.name}: 50 of the lakes, in batches",
            f"{1000 * each:.2g} ms a sample{beside}",
        )
    for kind in (designs.LocalPivotal, designs.GRTS, designs.Cube):
        seconds, megabytes = timed(partial(one_of_a_million, kind(1000)), 1)
        yield (
            f"{kind.title}: one sample of 1,000 from a million points",
            f"{seconds:.2g} s, {megabytes:,.0f} MB",
        )
    both = [variance.LocalMean(), variance.NearestNeighbours()]
    for kind in (designs.LocalPivotal, designs.GRTS):
        seconds, megabytes = timed(partial(sv.compare, lakes, kind(100), both))
        yield (
            f"{kind.title}: 5,000 samples of 100 lakes, with both neighbour estimators",
            f"{seconds:.2g} s, {megabytes:,.0f} MB",
        )
