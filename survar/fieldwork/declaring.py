"""An observed sample as a file for other software, and the lines that declare its design there."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from survar_core.common.errors import when
from survar_core.engine.sample import beside_the_frame
from survar_core.engine.targets import MISSING
from survar_core.variance import Brewer, Estimator, WithReplacement
from survar_core.verbs.settings import Settings

from .field_lists import FIELD_COLUMNS
from .observed_sample import Fieldwork

SAMPLE_FILE = "sample.csv"


class Declared(NamedTuple):
    table: pd.DataFrame
    r: str
    stata: str
    #: The one whose standard errors the R lines give.
    estimator: Estimator


def declared(work: Fieldwork, lead: Estimator, settings: Settings) -> Declared:
    """With Brewer's finite population correction if `lead` has one, and otherwise with none."""
    (observed, rows), settings = work.observations(), work.asked_of(settings)
    table = observed.sample.to_frame()
    at = table.index.to_numpy()
    table.insert(0, "row", at + 1)  # first, since R may garble the name after a byte order mark
    table["y"] = observed.y[at]
    if settings.denominator:
        table["denominator"] = rows.column(settings.denominator)[at]
    if settings.domain:
        table["domain"] = (
            pd.Series(rows.column(settings.domain))
            .replace("", np.nan)
            .fillna(MISSING)
            .to_numpy()[at]
        )
    others = rows.to_frame().drop(columns=[rows.name("y"), *FIELD_COLUMNS], errors="ignore")
    table, layout = beside_the_frame(table, others).reset_index(drop=True), observed.layout
    has_fpc = lead.has_fpc and not layout.with_replacement
    N = layout.reachable_rows if work.knows_N and settings.target == "mean" else None
    lonely = when(
        layout.lonely,
        "Some strata have one sampling unit. Merge them first, as CollapsedStrata does.",
    )
    r = _r_lines(table, settings, has_fpc, N, lonely)
    return Declared(
        table,
        r,
        _stata_lines(table, settings, lonely),
        Brewer() if has_fpc else WithReplacement(),
    )


def _r_lines(
    table: pd.DataFrame, settings: Settings, has_fpc: bool, N: float | None, notes: list[str]
) -> str:
    design = "ids = ~psu" + (", fpc = ~certain" if table["certain"].any() else "")
    if has_fpc:
        is_two_stage = (table["ssu_pi"] < 1).any()
        stages = "~psu + ssu, fpc = ~psu_pi + ssu_pi" if is_two_stage else "~psu, fpc = ~psu_pi"
        design = f'ids = {stages}, pps = "brewer"'
    statistic, terms = {
        "total": ("svytotal", "~y"),
        "ratio": ("svyratio", "~y, denominator = ~denominator"),
    }.get(settings.target, ("svymean", "~y"))
    whole = f"{statistic}({terms}, design)" if N is None else f"svytotal(~I(y / {N:.0f}), design)"
    lines = [
        *(f"# {note}" for note in notes),
        "library(survey)",
        f'sample <- read.csv("{SAMPLE_FILE}", encoding = "UTF-8", na.strings = "")',
        f"design <- svydesign({design},",
        "                    strata = ~stratum, weights = ~weight, data = sample)",
        whole,
        *when(settings.domain, f"svyby({terms}, by = ~domain, design = design, FUN = {statistic})"),
    ]
    return "\n".join([*lines, ""])


def _stata_lines(table: pd.DataFrame, settings: Settings, notes: list[str]) -> str:
    command = {"total": "total y", "ratio": "ratio y/denominator", "proportion": "proportion y"}
    estimate = f"svy: {command.get(settings.target, 'mean y')}"
    certain = " fpc(certain) singleunit(certainty)" if table["certain"].any() and not notes else ""
    lines = [
        *(f"* {note}" for note in notes),
        f'import delimited "{SAMPLE_FILE}", encoding("utf-8") clear',
        "egen stratum_code = group(stratum)",
        f"svyset psu [pweight = weight], strata(stratum_code){certain}",
        estimate,
        *when(settings.domain, "egen domain_code = group(domain), label"),
        *when(settings.domain, f"{estimate}, over(domain_code)"),
    ]
    return "\n".join([*lines, ""])
