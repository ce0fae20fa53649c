"""An observed sample as a file for other software, and the lines that declare its design there."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from survar_core.common.errors import when
from survar_core.engine.adjustment import Weighted
from survar_core.engine.targets import MISSING
from survar_core.variance import Brewer, Estimator, WithReplacement
from survar_core.verbs.one_sample import DrawnSample
from survar_core.verbs.settings import Settings

from .field_lists import FIELD_COLUMNS
from .observed_sample import Fieldwork

SAMPLE_FILE = "sample.csv"
_CERTAIN = "taken whole"


class Declared(NamedTuple):
    table: pd.DataFrame
    r: str
    stata: str
    #: The one whose standard errors the R lines give.
    estimator: Estimator


def declared(work: Fieldwork, lead: Estimator, settings: Settings) -> Declared:
    """With Brewer's finite population correction if `lead` has one, and otherwise with none."""
    (drawn, rows), settings = work.placed(), work.asked_of(settings)
    at, table = _design_columns(drawn)
    table.insert(0, "row", at + 1)  # first, since R may garble the name after a byte order mark
    table["y"] = drawn.y[at]
    if settings.denominator:
        table["denominator"] = rows.column(settings.denominator)[at]
    if settings.domain:
        table["domain"] = (
            pd.Series(rows.column(settings.domain)[at]).replace("", np.nan).fillna(MISSING)
        )
    others = (
        rows.to_frame().iloc[at].drop(columns=[rows.name("y"), *FIELD_COLUMNS], errors="ignore")
    )
    for name, values in others.items():
        table[f"{name} (2)" if re.sub(r"\W", "_", str(name).lower()) in table else name] = (
            values.to_numpy()
        )
    layout = drawn.layout
    is_corrected = lead.is_corrected and not layout.with_replacement
    N = drawn.N if work.knows_N and settings.target == "mean" else None
    lonely = when(
        layout.lonely,
        "Some strata have one sampling unit. Merge them first, as CollapsedStrata does.",
    )
    r = _r_lines(table, settings, is_corrected, N, lonely)
    return Declared(
        table,
        r,
        _stata_lines(table, settings, lonely),
        Brewer() if is_corrected else WithReplacement(),
    )


def _design_columns(drawn: DrawnSample) -> tuple[np.ndarray, pd.DataFrame]:
    """The rows of the frame, once for each hit. A certainty cluster's take is a stratum of rows."""
    layout, draws = drawn.layout, drawn.draws
    if draws.taken is None and layout.take is not None:
        draws = draws._replace(taken=layout.take.whole(draws.units))
    sample, place = Weighted(layout, draws), np.arange(layout.n)
    place = place if draws.taken is None else draws.taken.for_each_row(place)
    unit, row = draws.units[0][place], np.arange(len(place))
    f = np.ones(len(unit)) if layout.take is None else layout.take.fractions[unit]
    is_certain = place < len(layout.certain)
    is_opened = is_certain & (f < 1)
    labels = np.array(
        ["all" if it.label is None else str(it.label) for it in layout.all_strata], object
    )
    stratum = np.where(is_certain, _CERTAIN, labels[layout.stratum_of[unit]])
    columns = {
        "stratum": np.where(is_opened, "cluster " + layout.units.id_index[unit], stratum),
        "psu": pd.factorize(np.where(is_opened, -1 - row, place))[0] + 1,
        "ssu": row + 1,
        "weight": sample.w[0],
        "psu_pi": np.where(is_opened, f, layout.pi[unit]),
        "ssu_pi": np.where(is_opened, 1.0, f),
        "certain": (is_certain & ~is_opened).astype(int),
    }
    return sample.rows[0], pd.DataFrame(columns).drop(
        columns=when(layout.with_replacement, "psu_pi")
    )


def _r_lines(
    table: pd.DataFrame, settings: Settings, is_corrected: bool, N: float | None, notes: list[str]
) -> str:
    design = "ids = ~psu" + (", fpc = ~certain" if table["certain"].any() else "")
    if is_corrected:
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
