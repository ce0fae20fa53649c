"""Dumelle et al. (2022): GRTS against simple random sampling, for the mean of the lakes."""

from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.work import each
from survar_core.designs import GRTS, SRS
from survar_core.variance import Hajek, LocalMean, NearestNeighbours
from survar_core.verbs.compare import run_designs
from survar_core.verbs.run import Run
from survar_core.verbs.settings import Settings

from ..reading.examples import example
from .published import published, side_by_side

KEYS = ["variable", "n", "design"]
#: The number of samples behind each published row.
SAMPLES = 2000


def _measures(run: Run) -> dict[str, tuple[float, float]]:
    """Returns each of the paper's measures with its Monte Carlo error, for the first estimator."""
    row, intervals = run.rows[0], run.intervals()
    widths = intervals["upper"] - intervals["lower"]
    # The share of widths below the true median is binomial, which gives the median's error.
    low, median, high = np.quantile(widths, 0.5 + np.arange(-1, 2) / np.sqrt(len(widths)))
    return {
        "rmse": (row["point_rmse"] * row["target"], row["point_rmse_mcse"] * row["target"]),
        "coverage": (row["coverage"], row["coverage_mcse"]),
        "median_width": (median, (high - low) / 4),
    }


def table(samples: int = SAMPLES) -> pd.DataFrame:
    """Returns three rows for each published one. Those on coverage under GRTS also have the local
    mean's `relative_bias`, and the `nearest_coverage` and `nearest_bias` of nearest neighbours."""

    def rows(printed: dict[str, Any]) -> list[dict[str, Any]]:
        is_spread, lakes = printed["design"] == "grts", example("us_lakes", y=printed["variable"])
        design = (GRTS if is_spread else SRS)(printed["n"])
        estimators = [LocalMean(), NearestNeighbours()] if is_spread else [Hajek()]
        settings = Settings(samples, target="mean")
        (run,) = run_designs(lakes, design, estimators, settings, samples_kept=samples)
        found = {
            name: {key: printed[key] for key in KEYS}
            | {"measure": name, "published": printed[name], "computed": value, "mcse": error}
            for name, (value, error) in _measures(run).items()
        }
        if is_spread:
            local, nearest = run.rows
            found["coverage"] |= {
                "relative_bias": local["relative_bias"],
                "nearest_coverage": nearest["coverage"],
                "nearest_bias": nearest["relative_bias"],
            }
        return list(found.values())

    printed = published("dumelle_lakes").to_dict("records")
    found = side_by_side([row for some in each(rows, printed) for row in some])
    # The published value has the Monte Carlo error of its own number of samples.
    return found.assign(z=found["difference"] / (found["mcse"] * np.sqrt(1 + samples / SAMPLES)))
