"""This code beside the first release, and the price of each further interval."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RELEASE, ROOT, ROUNDS = "01d5fb3", Path(__file__).parent.parent, 9


def _seconds(root: Path, intervals: list[str]) -> list[float]:
    command = [sys.executable, str(ROOT / "benchmarks" / "timings.py"), *intervals]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(root)})
    return [float(line) for line in printed.split()]


def measure(frame: list[str] | None) -> Iterator[tuple[str, str]]:
    archive = subprocess.check_output(["git", "archive", RELEASE, "survar_core"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as released:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        # In turns, so that the machine's slow moments fall on all alike.
        runs: list[tuple[Path, list[str]]] = [
            (Path(released), ["normal"]),
            (ROOT, ["normal"]),
            (ROOT, ["normal", "skew"]),
            (ROOT, ["normal", "calibrated"]),
        ]
        rounds = np.array([[_seconds(*run) for run in runs] for _ in range(ROUNDS)])
        if frame:
            real = np.array(
                [
                    [_seconds(it, ["--frame", *frame])[0] for it in (Path(released), ROOT)]
                    for _ in range(5)
                ]
            )
            ratios = real[:, 0] / real[:, 1]
            yield (
                f"Default surface on {Path(frame[0]).name}, n = 100",
                f"{np.median(real[:, 1]):.3g} s: {np.median(ratios):.2f} times as fast as release {RELEASE} ({ratios.min():.2f} to {ratios.max():.2f})",
            )
    for what, seconds in zip(("Compare", "Surface"), rounds.T, strict=True):
        then, now, skew, calibrated = seconds
        ratios = now / then
        yield (
            f"{what}, the normal interval",
            f"{np.median(now):.3g} s: {np.median(ratios):.2f} times release {RELEASE} ({ratios.min():.2f} to {ratios.max():.2f})",
        )
        for name, both in (("skew-corrected", skew), ("calibrated", calibrated)):
            yield f"{what}, with the {name} one too", f"{np.median(both / now):.2f} times that"
