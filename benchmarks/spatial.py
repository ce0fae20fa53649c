"""The spatial and cube designs, beside R's BalancedSampling."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import survar as sv
from survar import designs, variance
from survar.reading.examples import DATA

from .core import timed
from .latency import visiting

SAMPLES = 20_000
# The place of the last point on a map, which differs only once new points are drawn.
_MAP = """[...[...document.querySelectorAll('.js-plotly-plot')].find(it => it.textContent.includes('km east'))
    ?.querySelectorAll('.scatterlayer .point') ?? []].at(-1)?.getAttribute('transform')"""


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


def large_maps() -> tuple[str, str]:
    """Each time lasts until the browser has painted the new map."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform([-110, 30], [-80, 46], (100_000, 2)), columns=["lon", "lat"])
    table["area"] = rng.lognormal(3, 0.8, len(table))
    table["volume"] = table["area"] * rng.lognormal(np.sin(table["lon"] / 3), 0.3)
    with tempfile.TemporaryDirectory() as folder, visiting() as visitor:
        table.round(5).to_csv(file := Path(folder) / "plots.csv", index=False)
        page = visitor.open("population").click("Upload").page

        def seconds(action: Callable[[], None]) -> float:
            page.evaluate(f"() => {{ window.before = {_MAP} }}")
            start = time.perf_counter()
            action()
            page.wait_for_function(f"() => {_MAP} && {_MAP} !== window.before", polling="raf")
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            taken = time.perf_counter() - start
            visitor.settle()
            return taken

        uploader = page.get_by_test_id("stFileUploader").filter(has_text="Your frame")
        upload = seconds(partial(uploader.locator("input").set_input_files, file))
        first = seconds(visitor.go("Design").page.get_by_role("tab", name="On the map").click)
        again = np.median([seconds(page.get_by_text("Draw again").click) for _ in range(5)])
    return (
        "100,000 points in Chromium",
        f"from the upload to Population's map {upload:.2g} s; Design's maps {first:.2g} s, and {again:.2g} s to draw again",
    )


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
    yield large_maps()
