"""Reading plain CSV files, beside pandas; and a wide file in the dashboard."""

import io
import tempfile
import time
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import survar as sv

from .latency import visiting


def plain_csv(rows: int, columns: int) -> bytes:
    """An identifier, a label, and then counts and amounts in turn."""
    rng = np.random.default_rng(1)
    table = {"id": np.arange(1, rows + 1), "region": rng.choice(["north", "south", "west"], rows)}
    for k in range(1, columns - 1):
        values = rng.lognormal(5, 1, rows)
        table[f"v{k}"] = values.round(2) if k % 2 else np.ceil(values).astype(int)
    return pd.DataFrame(table).to_csv(index=False).encode()


def _with_pandas(data: bytes) -> None:
    pd.read_csv(io.BytesIO(data))


def measure() -> Iterator[tuple[str, str]]:
    for rows, columns in ((400_000, 6), (800, 1_200)):
        data = plain_csv(rows, columns)
        ours = partial(sv.read_population, data, y="v1", x="v2", ids="id", stratum="region")
        own, peer = (
            np.median(timeit.repeat(it, number=1, repeat=5))
            for it in (ours, partial(_with_pandas, data))
        )
        yield f"{rows:,} × {columns:,}", f"{own:.2g} s, {own / peer:.2g} times pandas"
    with tempfile.TemporaryDirectory() as folder, visiting() as visitor:
        (file := Path(folder) / "wide.csv").write_bytes(plain_csv(100, 2_000))
        page = visitor.open("population").click("Upload").page
        page.set_default_timeout(40_000)
        uploader = page.get_by_test_id("stFileUploader").filter(has_text="Your frame")
        start = time.perf_counter()
        uploader.locator("input").set_input_files(file)
        page.wait_for_function(_SHOWS, arg="The population has 100 units", polling="raf")
        first, changes = time.perf_counter() - start, []
        for name in ("v1001", "v1002", "v1003", "v1004", "v1005"):
            box = visitor.settle().page.get_by_role("combobox", name="Study variable y")
            box.click()
            box.fill(name)
            (option := page.get_by_role("option", name=name, exact=True)).hover()
            start = time.perf_counter()
            option.click()
            page.wait_for_function(_SHOWS, arg=f"y is “{name}”", polling="raf")
            changes.append(time.perf_counter() - start)
        yield (
            "100 × 2,000 in the dashboard",
            f"{first:.2g} s; then {np.median(changes):.2g} s to change y",
        )


_SHOWS = "text => document.querySelector('[data-testid=stMain]').textContent.includes(text)"
