"""The estimates from one sample: the study's own methods, with the other estimators folded away."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pages.charts.comparison import intervals
from pages.wording.formats import number, plain, with_interval
from pages.wording.menus import ESTIMATORS
from pages.wording.methods import capitalised, in_a_sentence, in_common, named, phrase
from survar_core.simulation import Settings
from survar_core.studies import Study
from survar_core.variance import Estimator

from . import computed, display, tables

#: From variance estimators and settings to a table of both targets; None while it waits.
Compute = Callable[[tuple[Estimator, ...], Settings], pd.DataFrame | None]


def show(study: Study, compute: Compute) -> pd.DataFrame | None:
    """Returns the table of the study's own methods."""
    computed.require_methods(study)
    if (table := compute(study.estimators, study.settings)) is None:
        return None
    display.finding(*finding(table, study.settings.level))
    target = st.segmented_control(
        "Show the",
        ["total", "mean"],
        default=study.settings.target,
        required=True,
        format_func=str.title,
        label_visibility="collapsed",
    )
    _rows(table[table["target"] == target], target, "The interval from each of your methods")
    others = st.expander("What the other variance estimators give", key="others", on_change="rerun")
    if others.open:
        with others:
            plainest = study.settings.replace(point=study.settings.point[0], interval="t")
            if (more := compute(_other_estimators(study), plainest)) is not None:
                _rows(
                    more[more["target"] == target], target, "The interval from each other estimator"
                )
    return table


def _other_estimators(study: Study) -> tuple[Estimator, ...]:
    """Without the slow simulated ones."""
    chosen = {estimator.name for estimator in study.estimators}
    return tuple(
        estimator
        for name, estimator in ESTIMATORS.items()
        if name not in chosen and getattr(estimator, "joint", None) != "simulated"
    )


def finding(table: pd.DataFrame, level: float) -> tuple[str, str]:
    """From the first of the chosen combinations that gives an interval."""
    totals, means = (table[table["target"] == it].reset_index() for it in ("total", "mean"))
    if (first := totals["estimate"].first_valid_index()) is None:
        return "None of the chosen point estimators applies to this sample.", "The notes say why."
    if (place := totals["lower"].first_valid_index()) is None:
        total, mean = (number(rows["estimate"][first], 5) for rows in (totals, means))
        lead = f"The total is {total} and the mean {mean}, but none of the chosen methods gives an interval."
        return lead, "The notes say why."
    total, mean = totals.loc[place], means.loc[place]
    values = [with_interval(row.estimate, row.lower, row.upper) for row in (total, mean)]
    how = f"That is {in_a_sentence('interval', total.interval)} at {100 * level:g}%, about {phrase(total, ['point'])}, with the variance by {total.estimator}."
    alike = totals[(totals[["point", "estimator"]] == total[["point", "estimator"]]).all(axis=1)]
    others = [
        capitalised(
            f"{phrase(row, ['interval'])} for the total is {number(row.lower)} to {number(row.upper)}."
        )
        for _, row in alike.drop(place).dropna(subset="lower").iterrows()
    ]
    if total.interval in ("normal", "t") and (alike["upper"] - alike["lower"]).max() > 1.25 * (
        total.upper - total.lower
    ):
        others.append(
            "Where they differ this much, the symmetric one is likely to be too short. Compare shows which holds on your frame."
        )
    return f"The total is {values[0]}, and the mean {values[1]}.", " ".join(
        [how, total.note, *others]
    )


def _rows(rows: pd.DataFrame, target: str, description: str) -> None:
    if (rows["lower"].notna() | (rows["variance"] < 0)).any():
        display.chart(intervals(rows, target), description)
        st.caption(plain(in_common(rows)))
    if len(shown := tables.readable_estimates(rows)[rows["variance"].notna()]):
        display.table(shown.drop(columns="Note"))
    display.notes(named(rows))
