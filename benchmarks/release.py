"""This code's times beside those of the last release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RELEASE, ROOT, ROUNDS = "67f809d", Path(__file__).parent.parent, 7


def _seconds(root: Path, frame: list[str]) -> dict[str, float]:
    command = [sys.executable, str(ROOT / "benchmarks" / "timings.py"), *frame]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(root)}))


def measure(frame: list[str] | None) -> Iterator[tuple[str, str]]:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tempfile.TemporaryDirectory() as released:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(released, filter="data")
        # In turns, so that the machine's slow moments fall on both alike.
        rounds = [
            [_seconds(it, frame or []) for it in (Path(released), ROOT)] for _ in range(ROUNDS)
        ]
    for name in rounds[0][0]:
        then, now = np.array([[it[name] for it in pair] for pair in rounds]).T
        ratios = now / then
        yield (
            name,
            f"{np.median(now):.3g} s: {np.median(ratios):.2f} times as long ({ratios.min():.2f} to {ratios.max():.2f})",
        )
