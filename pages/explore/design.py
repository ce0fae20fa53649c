"""Inside a design: its inclusion probabilities, one draw, pairs, and refusals."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import survar as sv
from pages.controls import widgets
from pages.results import display
from pages.session import state
from pages.session.running import remembered
from survar.charts import design as charts
from survar.charts.clusters import worth_of_the_rows
from survar.charts.population import scatter
from survar.findings import inspect_design, stages
from survar.reading.sources import Source
from survar.studies.study import Study
from survar.wording.formats import number, percent, plain
from survar_core.common import limits
from survar_core.common.errors import counted, some
from survar_core.designs import Design, Substitution, TwoStage
from survar_core.designs.joint.methods import METHODS, SOURCES
from survar_core.verbs.settings import Settings

MOST_UNITS_MAPPED = 150


def unit_table(source: Source, design: Design) -> pd.DataFrame:
    return inspect_design.unit_table(design.layout(source.population))


def one_draw(source: Source, design: Design, seed: int) -> inspect_design.OneDraw:
    return inspect_design.one_draw(design.layout(source.population), seed)


def joint_view(source: Source, design: Design) -> inspect_design.JointView:
    return inspect_design.joint_view(source.population, design, MOST_UNITS_MAPPED)


def joint_matrix(source: Source, design: Design) -> tuple[pd.DataFrame, str]:
    return inspect_design.joint_table(source.population, design)


def refusal_effect(source: Source, design: Substitution, seed: int) -> pd.DataFrame:
    counts = {
        *(10**k for k in range(2, 9) if 10**k < design.draws),
        *(3 * 10**k for k in range(2, 8) if 3 * 10**k < design.draws),
        design.draws,
    }
    return inspect_design.refusal_effect(source.population, design, sorted(counts), seed)


def stages_table(source: Source, design: TwoStage, settings: Settings) -> pd.DataFrame:
    return stages.by_stage(source.population, design, settings)


def two_stages(design: TwoStage, study: Study, first: Design) -> None:
    if (
        table := remembered("the stages", stages_table, study.source, design, study.settings)
    ) is None:
        return
    own, w = (
        table[table["take"] == design.take].iloc[0],
        1 / design.first.inclusion(study.population),
    )
    least, most = number(w.min()), number(w.max())
    weights = (
        f"Every row has the weight {most}."
        if least == most
        else f"The rows' weights run from {least} to {most}."
    )
    if not own.design_effect > 0:
        display.finding(
            "Every sample gives the true value, so neither stage adds any variance.", weights
        )
        display.table(table[["take", "rows"]].rename(columns=str.title))
        return
    display.finding(
        f"{own.rows:,.0f} rows in {first.layout(study.population).n:,} clusters are worth a simple random sample of about {own.worth:,.0f}.",
        f"The design effect is {number(own.design_effect)}, at an intra-cluster correlation of {number(own.icc, 2)}. "
        f"{percent(own.first_share, 0)} of the variance comes from which clusters are drawn, and no larger take would cut that part. {weights}",
    )
    display.chart(worth_of_the_rows(table, design.take), "What the rows are worth at each take")
    st.caption(
        f"For the same number of clusters. {'Exact' if own.is_exact else 'By a close approximation'}, for the whole population. The other tabs show the first stage, whose units are the clusters."
    )
    display.download("Download the curve", table, "stages")


def probabilities(study: Study, design: Design) -> None:
    if (units := remembered("the probabilities", unit_table, study.source, design)) is None:
        return
    pi, certain = units["pi"][units["pi"] > 0], units["unit"][units["certain"]].tolist()
    least = number(pi.min()) if pi.min() >= 1e-4 else f"1 in {number(1 / pi.min())}"
    lead = f"Inclusion probabilities run from {least} to {number(pi.max())}."
    if pi.max() - pi.min() < 1e-12:
        lead = f"Every unit has the same inclusion probability, {number(pi.max())}."
    more = f"A sampled unit's weight, 1/π, is at most {number(units['weight'].max())}."
    if units["weight"].max() > len(units):
        more += " Such a unit is seldom drawn, and does no harm if its y is as small as its size."
    if certain:
        more += (
            f" {counted(len(certain), 'unit is', 'units are')} in every sample: {some(certain, 8)}."
        )
    display.finding(lead, more)
    display.chart(
        charts.inclusion(units, study.population.units.name("x")),
        "Inclusion probability against size",
    )
    st.caption(
        f"Simulated from {design.draws:,} draws; the Refusals tab shows their errors."
        if isinstance(design, Substitution)
        else "These probabilities are exact."
    )
    display.download(
        "Download π and the weights", units.drop(columns="y"), "inclusion-probabilities"
    )


def one_sample(study: Study, design: Design) -> None:
    headline, units = st.container(), study.population.units
    st.session_state.draws_shown = st.session_state.get("draws_shown", 0) + st.button(
        "Draw again", icon=":material/casino:"
    )
    seed = study.settings.seed + st.session_state.draws_shown
    if (drawn := remembered("the draw", one_draw, study.source, design, seed)) is None:
        return
    with headline:
        display.finding(f"One sample of {len(drawn.rows):,}: {some(units.ids[drawn.rows], 4)}.")
    left, right = display.side_by_side(drawn.line is not None)
    with left:
        display.chart(
            scatter(units, drawn.rows, drawn.certain, 350),
            "The sample among the population",
        )
    if drawn.line is not None and drawn.points is not None:
        with right:
            display.chart(
                charts.selection_line(drawn.line, drawn.points),
                "The cumulated sizes and the selection points",
            )
        cut = " The first 20 lines are shown." if len(drawn.points) > 20 else ""
        st.caption(
            f"The units are laid end to end, each as long as its π, and the line is folded at every whole number. One random start then picks a unit from each line.{cut}"
        )


def pairs(study: Study, design: Design) -> None:
    if (view := remembered("the joint probabilities", joint_view, study.source, design)) is None:
        return
    layout, units = design.layout(study.population), study.population.units
    off_diagonal = view.ratio[~np.isnan(view.ratio)]
    if view.share_never_together:
        lead = f"{percent(view.share_never_together)} of all pairs never appear together, so no variance estimator is unbiased."
    else:
        lead = f"Pairs appear together {number(off_diagonal.min(initial=1), 2)} to {number(off_diagonal.max(initial=0), 2)} times as often as if they were independent."
    worst = [
        f"{METHODS[name]} {percent(np.abs(errors).max(), 2)}"
        for name, errors in view.errors.items()
    ]
    display.finding(
        lead, f"The largest error of each approximation: {', '.join(worst)}." if worst else ""
    )
    as_ratio = (
        st.segmented_control(
            "Show",
            ["πij / πiπj", "πij"],
            default="πij / πiπj",
            required=True,
            label_visibility="collapsed",
        )
        != "πij"
    )
    left, right = display.side_by_side(view.errors)
    order = (
        "in list order"
        if any(s.scheme.follows_list for s in layout.strata)
        else "by stratum and π"
        if layout.strata[1:]
        else "from least to greatest π"
    )
    with left:
        display.chart(
            charts.joint_map(view, list(units.id_index[view.rows]), as_ratio, order),
            "Joint inclusion probabilities",
        )
    if view.errors:
        with right:
            display.chart(
                charts.approximation_errors(view.errors), "The error of each approximation"
            )
    part = (
        f" {len(view.rows):,} of the {len(units):,} units are shown."
        if len(view.rows) < len(units)
        else ""
    )
    st.caption(
        f"πij is the chance that units i and j are both in the sample. These values are {SOURCES[view.method]}.{part}"
    )
    if len(units) > limits.JOINT_UNITS:
        st.caption(f"The whole matrix can be downloaded for at most {limits.JOINT_UNITS:,} units.")
    elif (
        len(units) <= MOST_UNITS_MAPPED or st.toggle("Prepare the whole matrix for download")
    ) and (found := remembered("the whole matrix", joint_matrix, study.source, design)):
        display.download(
            "Download the joint matrix",
            found[0],
            f"joint-probabilities-{found[1].replace('_', '-')}",
        )


def refusals(whole: Design, study: Study, design: Design) -> None:
    units, headline = study.population.units, st.container()
    rule = (
        design
        if isinstance(design, Substitution)
        else Substitution(design, draws=100_000 if len(units) <= 500 else 10_000)
    )
    largest = np.argsort(-design.first.inclusion(units), kind="stable")[
        : min(3, len(units) - design.first.layout(units).n)
    ]
    start = rule.refusers if isinstance(design, Substitution) else list(units.id_index[largest])
    left, right = st.columns([3, 1])
    with left:
        chosen = widgets.pick_units(
            "Who refuses?",
            units,
            start,
            state.key("trial refusers", hash(study.source), *rule.refusers),
        )
    rule = widgets.edit(rule.replace(refusers=tuple(chosen)), "trial", ["draws"], places=[right])
    if (
        table := remembered(
            "the simulated draws", refusal_effect, study.source, rule, study.settings.seed
        )
    ) is None:
        return
    final = table[table["draws"] == rule.draws]
    worst = final.loc[(final["simulated"] - final["assumed"]).abs().idxmax()]
    is_noise = abs(worst.simulated - worst.assumed) <= 4 * worst.se
    with headline:
        display.finding(
            f"After substitution, {worst.unit} has π = {worst.simulated:.3f} ± {worst.se:.3f}; assuming PPS gives {worst.assumed:.3f}.",
            "That is the largest gap, and "
            + (
                "simulation noise could explain it."
                if is_noise
                else "more than simulation noise: weights that ignore the substitution are wrong."
            ),
        )
    left, right = st.columns(2)
    with left:
        display.chart(charts.refusal_probabilities(final), "Simulated π against π assuming PPS")
    with right:
        display.chart(charts.convergence(table), "The gaps as draws accumulate")
    needed = sv.draws_needed(0.01, 0.98, N=len(units), n=design.first.layout(units).n)
    st.caption(
        f"Simulated from {rule.draws:,} draws. Thompson and Wu's cautious bound guarantees an estimate within 1% of the one from true weights, "
        f"98% of the time, after {needed:,} draws; far fewer usually do."
    )
    row = st.container(horizontal=True)
    display.download(
        "Download π and the weights",
        final.assign(weight=1 / final["simulated"].replace(0, np.nan)),
        "simulated-probabilities",
        place=row,
    )
    if row.button("Compare estimators under these refusals"):
        state.open_on(
            "pages/explore/compare.py", study.replace(designs=(whole.with_first_stage(rule),))
        )


display.title("Design")
display.shortcut_to_plan()
study = state.study()
display.stand_in_notice(study)
left, right = st.columns([2, 3], vertical_alignment="bottom")
design = study.designs[widgets.pick_design(study.designs, "design", place=left)]
right.caption(plain(design.advice))
views: dict[str, Any] = (
    {"Two stages": partial(two_stages, design)} if isinstance(design, TwoStage) else {}
)
views |= {
    "Inclusion probabilities": probabilities,
    "One sample": one_sample,
    "Pairs": pairs,
    "Refusals": partial(refusals, design),
}
display.open_tab(views, "design view", study, design.first_stage)
