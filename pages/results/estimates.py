"""The estimates from one sample: the study's own methods, with the other estimators folded away."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from pages.session import state
from survar.charts import clusters
from survar.charts.comparison import has_warning, intervals
from survar.fieldwork.reporting import ALL
from survar.findings.glossary import STEPS
from survar.findings.summaries import extremes
from survar.studies.study import Study
from survar.wording.formats import estimate, limits, number, plain
from survar.wording.menus import ESTIMATORS
from survar.wording.methods import capitalised, in_common, merged, named, phrase, sentences
from survar_core.variance import Estimator
from survar_core.verbs.settings import Settings

from . import computed, display, tables

#: From variance estimators and settings to a table of both targets; None while it waits.
Compute = Callable[[tuple[Estimator, ...], Settings], pd.DataFrame | None]


#: From an estimator to the reasons why it is unsound here, and a sound one.
Doubts = Callable[[Estimator], tuple[list[str], Estimator] | None]


def show(
    study: Study, compute: Compute, doubts: Doubts, headline: Any, view: Settings, y: str
) -> pd.DataFrame | None:
    """Returns the table of the study's own methods. The finding goes in `headline`."""
    computed.require_methods(study)
    if (found := compute(study.estimators, study.settings)) is None:
        return None
    table, domain = of_the_whole(found), view.domain
    asked = view.target if view.target in set(table["target"]) else table["target"][0]
    lead, more = finding(table, study.settings.level)
    if domain is not None:
        lead, more = domain_finding(by_domain(found, asked), domain), f"{lead} {more}"
    display.finding(lead, f"y is “{y}”. {more}" if y else more, headline)
    if doubted := doubts(study.estimators[0]):
        applies = table["variance"][table["estimator"] == table["estimator"].iloc[0]].notna().any()
        _offer_a_sound_estimator(study, doubted[0], doubted[1], applies)
    targets = list(table["target"].unique())
    target = (
        targets[0]
        if len(targets) == 1
        else st.segmented_control(
            "Show the intervals for the",
            targets,
            default=asked,
            required=True,
            format_func=str.title,
        )
    )
    if domain is not None:
        _domains(by_domain(found, target), target, domain)
        st.markdown("**The whole population, by each of your methods**")
    _rows(table[table["target"] == target], target, "The interval from each of your methods")
    others = st.expander("What the other variance estimators give", key="others", on_change="rerun")
    if others.open:
        with others:
            plainest = study.settings.replace(point=study.settings.point[0], interval="t")
            if (rest := compute(_other_estimators(study), plainest)) is not None:
                rest = of_the_whole(rest)
                _rows(
                    rest[rest["target"] == target], target, "The interval from each other estimator"
                )
    return found


def of_the_whole(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["domain"] == ALL].reset_index(drop=True) if "domain" in table else table


def by_domain(table: pd.DataFrame, target: str) -> pd.DataFrame:
    """The whole population and each domain, by the first of the methods that gives an interval."""
    rows = tables.for_the_whole(table[table["target"] == target])
    lead = rows.loc[rows["lower"].first_valid_index() or rows.index[0], list(STEPS)]
    return rows[(rows[list(STEPS)] == lead).all(axis=1)]


def domain_finding(rows: pd.DataFrame, column: str) -> str:
    if (ends := extremes(rows.iloc[1:], "estimate")) is None:
        return f"No domain of {column} has an estimate."
    low, high = (
        f"{estimate(it.target, it.estimate, it.lower, it.upper)} in “{it.domain}”" for it in ends
    )
    return f"By {column}, the {ends[0].target} runs from {low} to {high}."


def _domains(rows: pd.DataFrame, target: str, column: str) -> None:
    shown = rows if target != "total" else rows.iloc[1:]  # the whole would dwarf its parts
    display.chart(clusters.by_domain(shown, target), f"The {target} in each domain")
    display.table(tables.readable_domains(rows, column))
    st.caption(
        plain(
            f"{capitalised(phrase(rows.iloc[0], ['interval']))}, with the variance by {rows['estimator'].iloc[0]}. "
            "The design effect is the variance over that of a simple random sample of as many rows; with few rows it is rough."
        )
    )
    display.notes(rows.assign(method=rows["domain"].astype(str), note=own_notes(rows)))


def own_notes(rows: pd.DataFrame) -> pd.Series:
    """What each domain's note adds to that of the whole population, in the first row."""
    whole = set(sentences(rows["note"].iloc[0]))
    return rows["note"].map(lambda it: " ".join(s for s in sentences(it) if s not in whole))


def _offer_a_sound_estimator(
    study: Study, doubts: list[str], sound: Estimator, applies: bool
) -> None:
    chosen = study.estimators[0]
    if not doubts:
        return
    if applies:
        st.warning(
            plain(f"{chosen.label} is not sound under this design. {' '.join(doubts)}"),
            icon=":material/warning:",
        )
    if sound != chosen and st.button(plain(f"Lead with {sound.label} instead"), help=sound.advice):
        state.open_study(study.replace(estimators=tuple(dict.fromkeys([sound, *study.estimators]))))
        st.rerun()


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
    by_target = {target: rows.reset_index() for target, rows in table.groupby("target", sort=False)}
    rows = next(iter(by_target.values()))
    place = rows["lower"].first_valid_index()
    if (place := rows["estimate"].first_valid_index() if place is None else place) is None:
        return "None of the chosen point estimators applies to this sample.", "The notes say why."
    row = rows.loc[place]

    def values(prefix: str) -> str:
        ends = [prefix + name for name in ("estimate", "lower", "upper")]
        (target, first), *more = (
            (it, estimate(str(it), *by_target[it].loc[place, ends])) for it in by_target
        )
        return f"{target} is {first}" + "".join(f", and the {it} {value}" for it, value in more)

    lead, more = f"The {values('')}.", []
    if "whole_estimate" in rows:
        lead = f"For the whole population the {values('whole_')}."
        more.append(f"For the units that do not refuse, the {values('')}.")
    if pd.isna(row.lower):
        return lead, " ".join([*more, "None of the chosen methods gives an interval.", row.note])
    if row.estimator != rows["estimator"][0]:
        more.append(f"{rows['estimator'][0]} gives no interval here.")
    errors = [
        f"{_error(it, part.loc[place, 'whole_se' if 'whole_se' in rows else 'se'])} for the {it}"
        for it, part in by_target.items()
    ]
    more.append(f"The standard error is {', and '.join(errors)}.")
    more.append(
        f"Above is {phrase(row, ['interval'])} at {100 * level:g}%, about {phrase(row, ['point'])}, with the variance by {row.estimator}."
    )
    return lead, " ".join([*more, *_beside(row, rows)])


def _error(target: object, se: float) -> str:
    return f"{number(100 * se)} points" if target == "proportion" else number(se, 4)


def _beside(row: pd.Series, rows: pd.DataFrame) -> list[str]:
    """The other intervals about the same estimate and standard error."""
    prefix = "whole_" if "whole_estimate" in rows else ""
    alike = rows[(rows[["point", "estimator"]] == row[["point", "estimator"]]).all(axis=1)]
    others = [
        capitalised(
            f"{phrase(it, ['interval'])} for the {it.target} is {limits(it[prefix + 'lower'], it[prefix + 'upper'], it.target)}."
        )
        for _, it in alike.drop(row.name).dropna(subset="lower").iterrows()
    ]
    widest = (alike["upper"] - alike["lower"]).max()
    if row.interval in ("normal", "t") and widest > 1.25 * (row.upper - row.lower):
        others.append("Where they differ this much, the symmetric one is likely to be too short.")
    return [row.note, *others]


def _rows(rows: pd.DataFrame, target: str, description: str) -> None:
    rows = merged(rows)
    if (rows["lower"].notna() | (rows["variance"] < 0)).any():
        display.chart(intervals(tables.for_the_whole(rows), target), description)
        whole = " For the whole population." if "whole_estimate" in rows else ""
        key = (
            " ⚠ marks one with a note below."
            if has_warning(rows.dropna(subset="lower")).any()
            else ""
        )
        st.caption(plain(in_common(rows) + whole + key))
    if rows["variance"].notna().any():
        display.table(tables.readable_estimates(rows).drop(columns="Note"))
    display.notes(named(rows))
