"""The chart of a comparison as Compare shows it, with its caption."""

from typing import Any

import pandas as pd

from survar_core.common.errors import counted

from ..wording import findings
from ..wording.methods import in_common
from .comparison import scorecards
from .stacked import stacked


def cards_and_caption(
    table: pd.DataFrame, level: float, target: str, is_narrow: bool
) -> tuple[list[tuple[str, dict[str, Any]]], str]:
    """Returns each figure as plain data, after its description. There are none if no method applies."""
    shown = findings.as_shown(table, level, target)
    cards = [
        (words, (stacked(it) if is_narrow else it).to_dict())
        for words, it in scorecards(shown, level)
    ]
    if not cards:
        return cards, ""
    absent = shown["coverage"].isna().sum()
    sentences = [
        findings.on_the_bias_chart(shown, level),
        f"Coverage is the share of samples whose {100 * level:g}% confidence interval contains the true value.",
        "Relative bias and relative RMSE (root mean square error) compare the variance estimates with the true variance."
        * (shown["estimator"].nunique() > 1),
        "The ideal width is what the true variance would give.",
        "PPS is sampling with probability proportional to size."
        * shown["design"].str.contains("PPS").any().item(),
        findings.on_marks(shown),
        in_common(shown),
        findings.on_adjustments(table),
        findings.provenance(table),
        "The whiskers show the simulation's own uncertainty, as two Monte Carlo errors."
        * bool(shown["coverage_mcse"].max() > 0),
        findings.on_woodruff(table),
        f"{counted(absent, 'combination of methods does', 'combinations of methods do')} not apply; the notes say why."
        * bool(absent),
    ]
    return cards, " ".join(sentences)
