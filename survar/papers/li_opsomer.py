"""Li and Opsomer, tables 1 and 2: model-based estimators on a sorted frame of 2,000."""

from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.work import in_parallel
from survar_core.designs import Systematic
from survar_core.populations.generators import Linear, Quadratic
from survar_core.variance import AsIfSRS, Estimator, LinearModel, LocalPolynomial
from survar_core.verbs.anticipate import anticipate

from .published import published, side_by_side

KEYS = ["estimator", "n", "model", "r_squared"]
LABELS = {
    "as_if_srs": "As if simple random",
    "linear_model": "Linear model",
    "local_h0.5": "Local polynomial, h = 0.5",
    "local_h0.25": "Local polynomial, h = 0.25",
}
SIGMA2 = {
    "difference": "From neighbours (SurVar's default)",
    "residual": "From residuals (as printed)",
    "known": "Known",
}


def simulate(sigma2: str = "difference", frames: int = 10, per_frame: int = 1000) -> pd.DataFrame:
    """The table of `anticipate` for each of the paper's twelve settings."""

    def run(setting: Any) -> pd.DataFrame:
        generator = (Linear if setting.model == "linear" else Quadratic)(2000, setting.r_squared)
        known = generator.trend(np.zeros(1))[1] * (1 / setting.r_squared - 1)
        choice = known if sigma2 == "known" else sigma2
        estimators: list[Estimator] = [AsIfSRS(), LinearModel()]
        estimators += [LocalPolynomial(bandwidth=h, sigma2=choice) for h in (0.5, 0.25)]
        found = anticipate(
            generator, Systematic(setting.n), estimators, frames * per_frame, per_frame=per_frame
        )
        return found.assign(
            estimator=list(LABELS), n=setting.n, model=setting.model, r_squared=setting.r_squared
        )

    settings = published("li_opsomer_table1")[KEYS[1:]].drop_duplicates()
    return pd.concat(in_parallel(run, list(settings.itertuples())), ignore_index=True)


def table_1(results: pd.DataFrame) -> pd.DataFrame:
    """Relative bias, in per cent."""
    table = published("li_opsomer_table1").merge(results, on=KEYS)
    table = table[KEYS].assign(
        published=table["relative_bias_percent"],
        computed=100 * table["relative_bias"],
        mcse=100 * table["relative_bias_mcse"],
    )
    return side_by_side(table.to_dict("records"))


def table_2(results: pd.DataFrame) -> pd.DataFrame:
    """MSE and MSPE over those of the as-if-SRS estimator. The errors take the two as independent."""
    found, rows = results.set_index(KEYS), []
    for row in published("li_opsomer_table2").to_dict("records"):
        setting, measure = tuple(row[key] for key in KEYS[1:]), row["measure"]
        own, srs = (found.loc[(name, *setting)] for name in (row["estimator"], "as_if_srs"))
        share = own[measure] / srs[measure]
        mcse = share * np.hypot(*(it[f"{measure}_mcse"] / it[measure] for it in (own, srs)))
        rows.append(
            {k: row[k] for k in ("measure", *KEYS)}
            | {"published": row["ratio"], "computed": share, "mcse": mcse}
        )
    return side_by_side(rows)
