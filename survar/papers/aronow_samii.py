"""Aronow and Samii (2013), tables A1 to A3: expected variance estimates for the mean."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from survar_core.common.work import in_parallel
from survar_core.designs import Design, OnePerStratum, SystematicPPS
from survar_core.populations.generators import Generator, LonelyStrata, NegativeBinomial, Periodic
from survar_core.variance import CollapsedStrata, Conservative, HorvitzThompson, WithReplacement
from survar_core.verbs.anticipate import anticipate

from .published import published, side_by_side

ESTIMATORS = {
    "horvitz_thompson": HorvitzThompson(),
    "conservative": Conservative(),
    "collapsed": CollapsedStrata(),
    "with_replacement": WithReplacement(),
}
TRUE = "True variance"


def _recompute(
    name: str, keys: list[str], setting: Callable[[Any], tuple[Generator, Design, int, int]]
) -> pd.DataFrame:
    table = published(name)
    columns = [column for column in table if column in ESTIMATORS]

    def run(row: Any) -> list[dict[str, Any]]:
        generator, design, frames, per_frame = setting(row)
        estimators = [ESTIMATORS[column] for column in columns]
        found = anticipate(
            generator,
            design,
            estimators,
            frames * per_frame,
            500,
            row.Index,
            per_frame=per_frame,
            target="mean",
        )
        entries = [(TRUE, "true", found.iloc[0], "anticipated_variance")]
        entries += [
            (ESTIMATORS[c].name, c, found.iloc[i], "mean_variance") for i, c in enumerate(columns)
        ]
        return [
            {key: getattr(row, key) for key in keys}
            | {"quantity": label, "published": getattr(row, column)}
            | {"computed": result[measure], "mcse": result[f"{measure}_mcse"]}
            for label, column, result, measure in entries
        ]

    return side_by_side(
        [entry for rows in in_parallel(run, list(table.itertuples())) for entry in rows]
    )


def table_a1(populations: int = 1000, in_every_row: bool = False) -> pd.DataFrame:
    """Large strata vary less, so they get a tenth of the populations unless told otherwise."""

    def setting(row: Any) -> tuple[Generator, Design, int, int]:
        icc = row.alpha_squared / (row.alpha_squared + 0.5)  # the printed ICC is rounded
        count = populations if row.M <= 5 or in_every_row else max(2, populations // 10)
        frames = -(-count // 1000)
        return LonelyStrata(row.M, icc), OnePerStratum(), frames, count // frames

    return _recompute("aronow_samii_a1", ["M", "icc"], setting)


def table_a2(frames: int = 100, per_frame: int = 10, in_every_row: bool = False) -> pd.DataFrame:
    """A larger frame varies less, so it gets fewer draws of x unless told otherwise."""

    def setting(row: Any) -> tuple[Generator, Design, int, int]:
        count = max(2, round(frames * min(1, (40 / row.N) ** 0.5) * (3 if row.N == 8 else 1)))
        return (
            NegativeBinomial(row.N, row.rho),
            SystematicPPS(row.n),
            frames if in_every_row else count,
            per_frame,
        )

    return _recompute("aronow_samii_a2", ["N", "n", "rho"], setting)


def table_a3(populations: int = 1000) -> pd.DataFrame:
    def setting(row: Any) -> tuple[Generator, Design, int, int]:
        frames = -(-populations // 1000)
        return Periodic(row.N, row.rho), SystematicPPS(row.n), frames, populations // frames

    return _recompute("aronow_samii_a3", ["N", "n", "rho"], setting)
