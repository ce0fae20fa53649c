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
from survar.charts import places
from survar.charts.clusters import effective_sample_size
from survar.charts.population import scatter
from survar.findings import inspect_design, stages
from survar.findings.spread import (
    SAMPLES_AVERAGED,
    Spread,
    balanced_part,
    beside_simple_random,
    is_spread,
    most_on_one_point,
)
from survar.reading.nouns import named_units
from survar.reading.sources import Source
from survar.studies.study import Study
from survar.wording.estimand import estimand
from survar.wording.formats import number, percent, plain
from survar_core.common import limits
from survar_core.common.errors import some
from survar_core.designs import Design, Substitution, TwoStage
from survar_core.designs.joint.methods import METHODS, SOURCES
from survar_core.verbs.settings import Settings

MOST_UNITS_MAPPED = 150


def unit_table(source: Source, design: Design) -> pd.DataFrame:
    return inspect_design.unit_table(design.layout(source.population))


def one_draw(source: Source, design: Design, seed: int) -> inspect_design.OneDraw:
    return inspect_design.one_draw(design.layout(source.population), seed)


def two_spreads(source: Source, design: Design, seed: int) -> tuple[Spread, Spread]:
    return beside_simple_random(design.layout(source.population), seed)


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
    row, unit = nouns = study.source.nouns
    own, w = (
        table[table["take"] == design.take].iloc[0],
        1 / design.first.inclusion(study.population),
    )
    least, most = number(w.min()), number(w.max())
    weights = (
        f"Every sampled {row.one} has a weight of {most}."
        if least == most
        else f"The weights of the {row.many} run from {least} to {most}."
    )
    if not own.design_effect > 0:
        display.finding(
            "Every sample gives the true value, so neither stage adds any variance.", weights
        )
        display.table(
            table[["take", "rows"]].set_axis([nouns.per_cluster, f"{row.heading} sampled"], axis=1)
        )
        return
    clusters = unit.counted(first.layout(study.population).n)
    display.finding(
        f"A sample of {row.counted(own.rows)} in {clusters} has an effective sample size of about {own.worth:,.0f}.",
        f"That is the size of a simple random sample that would be as precise for {estimand(study.source, study.settings)}. "
        f"The design effect, which is the ratio of this design's variance to that of a simple random sample of the same size, is {number(own.design_effect)}. "
        f"The intra-cluster correlation is {number(own.icc, 2)}. "
        f"The choice of {unit.many} causes {percent(own.first_share, 0)} of the variance, and sampling more {row.many} per {unit.one} would not reduce that part. {weights}",
    )
    display.chart(
        effective_sample_size(table, design.take, nouns=(row.heading, unit.one)),
        "Effective sample size against subsample size",
    )
    how = "exact" if own.is_exact else "a close approximation"
    st.caption(
        plain(
            f"Every point is for {clusters}, and the curve is {how}. The other tabs show the first stage, which draws the {unit.many}."
        )
    )
    display.download("Download the curve", table, "stages")


def probabilities(study: Study, design: Design) -> None:
    if (units := remembered("the probabilities", unit_table, study.source, design)) is None:
        return
    noun = study.source.nouns.unit
    pi, certain = units["pi"][units["pi"] > 0], units["unit"][units["certain"]].tolist()
    least = number(pi.min()) if pi.min() >= 1e-4 else f"1 in {number(1 / pi.min())}"
    lead = f"Inclusion probabilities run from {least} to {number(pi.max())}."
    if pi.max() - pi.min() < 1e-12:
        lead = f"Every {noun.one} has the same inclusion probability, {number(pi.max())}."
    more = (
        f"The inclusion probability π is the chance of being in the sample. A sampled {noun.one} stands for 1/π {noun.many}, "
        f"which is its weight, and the largest weight is {number(units['weight'].max())}."
    )
    if units["weight"].max() > len(units):
        more += f" The {noun.one} with that weight is seldom drawn, and does no harm if its y is as small as its size."
    if certain:
        more += f" Certainty units have π = 1, and so are in every sample: {some(certain, 8)}."
    display.finding(lead, more)
    display.chart(
        charts.inclusion(units, named_units(study.population).name("x")),
        "Inclusion probability against size",
    )
    st.caption(
        f"These probabilities are simulated from {design.draws:,} draws. The Refusals tab shows their Monte Carlo errors."
        if isinstance(design, Substitution)
        else "These probabilities are exact."
    )
    display.download(
        "Download π and the weights", units.drop(columns="y"), "inclusion-probabilities"
    )


def seed_of_the_draw(study: Study) -> int:
    is_asked = st.button("Draw again", icon=":material/casino:")
    st.session_state.draws_shown = st.session_state.get("draws_shown", 0) + is_asked
    return study.settings.seed + st.session_state.draws_shown


def on_the_map(study: Study, design: Design) -> None:
    headline, units, noun = st.container(), study.population.units, study.source.nouns.unit
    seed = seed_of_the_draw(study)
    if (found := remembered("the two samples", two_spreads, study.source, design, seed)) is None:
        return
    own, simple = found
    more = "Spatial balance is 0 for a perfectly even spread, and grows with gaps and clumps. It varies from sample to sample"
    averages = f": over {SAMPLES_AVERAGED} of each kind, it averages {own.mean_balance:.2f} against {simple.mean_balance:.2f}."
    more += averages if np.isfinite(own.mean_balance) else ", so draw a few."
    if np.ptp(design.layout(units).pi) > 1e-12:
        more += " An even spread here puts more of the sample where the inclusion probabilities are higher."
    if (heap := most_on_one_point(units.require_points("A map"))) * len(own.sampled) > 2 * len(
        units
    ):
        more += f" The measure says little here, because {noun.counted(heap)} lie on one point."
    display.finding(
        f"This sample has a spatial balance of {own.balance:.2f}, and a simple random sample has {simple.balance:.2f}.",
        more,
        headline,
    )
    shown = {f"{design.name}: {own.balance:.2f}": own.sampled}
    shown[f"A simple random sample: {simple.balance:.2f}"] = simple.sampled
    display.chart(places.samples(units, shown), "This sample beside a simple random one")
    st.caption(
        plain(
            f"To measure the balance, every {noun.one} gives its inclusion probability to the nearest sampled {noun.one}. "
            "In a perfect spread each of those collects exactly 1, and the balance is their mean squared difference from 1 (Stevens and Olsen 2004)."
        )
    )


def one_sample(study: Study, design: Design) -> None:
    headline, units, noun = st.container(), named_units(study.population), study.source.nouns.unit
    seed = seed_of_the_draw(study)
    if (drawn := remembered("the draw", one_draw, study.source, design, seed)) is None:
        return
    with headline:
        display.finding(
            f"One sample of {noun.counted(len(drawn.rows))}: {some(units.ids[drawn.rows], 4)}."
        )
    left, right = display.side_by_side(drawn.line is not None)
    with left:
        display.chart(
            scatter(units, drawn.rows, drawn.certain, 350),
            "The sample among the population",
        )
    if drawn.line is not None and drawn.points is not None:
        with right:
            display.chart(
                charts.selection_line(drawn.line, drawn.points, noun=noun.one),
                "The cumulated sizes and the selection points",
            )
        cut = " The first 20 lines are shown." if len(drawn.points) > 20 else ""
        st.caption(
            plain(
                f"The {noun.many} are laid end to end, each as long as its π, and the line is folded at every whole number. One random start then picks one {noun.one} from each line.{cut}"
            )
        )


def pairs(study: Study, design: Design) -> None:
    if balanced_part(design) is not None:
        way = "Neighbours are seldom sampled together, so some of them are very near zero. Estimate the variance from nearest neighbours."
        display.finding(
            "This design's joint inclusion probabilities are unknown, so the variance estimators that sum over pairs do not apply.",
            "The joint inclusion probability πij is the chance that two units are both in the sample. No formula gives these chances. "
            + (
                way
                if is_spread(design)
                else "Estimate the variance by Deville and Tillé's formula."
            ),
        )
        return
    if (view := remembered("the joint probabilities", joint_view, study.source, design)) is None:
        return
    layout, units = design.layout(study.population), study.population.units
    noun = study.source.nouns.unit
    off_diagonal = view.ratio[~np.isnan(view.ratio)]
    if view.share_never_together:
        lead = f"No variance estimator is unbiased: {percent(view.share_never_together)} of the pairs of {noun.many} have zero joint inclusion probability."
    else:
        lead = f"Two {noun.many} are sampled together {number(off_diagonal.min(initial=1), 2)} to {number(off_diagonal.max(initial=0), 2)} times as often as if they were drawn independently."
    worst = [
        f"{METHODS[name]} {percent(np.abs(errors).max(), 2)}"
        for name, errors in view.errors.items()
    ]
    more = f"The joint inclusion probability πij is the chance that {noun.many} i and j are both in the sample."
    if worst:
        more += f" Some variance estimators approximate πij, with these largest errors: {', '.join(worst)}."
    display.finding(lead, more)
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
            charts.joint_map(
                view, list(units.id_index[view.rows]), as_ratio, f"{noun.heading}, {order}"
            ),
            "Joint inclusion probabilities",
        )
    if view.errors:
        with right:
            display.chart(
                charts.approximation_errors(view.errors), "The error of each approximation"
            )
    part = (
        f" The chart shows {len(view.rows):,} of the {noun.counted(len(units))}."
        if len(view.rows) < len(units)
        else ""
    )
    st.caption(plain(f"These values are {SOURCES[view.method]}.{part}"))
    if len(units) > limits.JOINT_UNITS:
        st.caption(
            plain(
                f"The whole matrix can be downloaded for at most {noun.counted(limits.JOINT_UNITS)}."
            )
        )
    elif (
        len(units) <= MOST_UNITS_MAPPED or st.toggle("Prepare the whole matrix for download")
    ) and (found := remembered("the whole matrix", joint_matrix, study.source, design)):
        display.download(
            "Download the joint matrix",
            found[0],
            f"joint-probabilities-{found[1].replace('_', '-')}",
        )


def refusals(whole: Design, study: Study, design: Design) -> None:
    if balanced_part(design) is not None:
        display.finding(
            "This design takes no substitutes, since a further draw would spoil its balance.",
            "On the Draw page, ask for spare sites with the sample. They keep it spread, and their weights are exact."
            if is_spread(design)
            else "Draw a larger sample, and weight for the nonresponse afterwards.",
        )
        return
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
            f"When refusers are replaced, {worst.unit} has π = {worst.simulated:.3f} ± {worst.se:.3f}, where the design alone gives {worst.assumed:.3f}.",
            f"That is the largest gap for any {study.source.nouns.unit.one}, and "
            + (
                "Monte Carlo error could explain it."
                if is_noise
                else "Monte Carlo error cannot explain it: weights that ignore the substitution are wrong."
            ),
        )
    left, right = st.columns(2)
    with left:
        display.chart(
            charts.refusal_probabilities(final), "Simulated π against π ignoring the substitution"
        )
    with right:
        display.chart(
            charts.convergence(table, noun=study.source.nouns.unit.one),
            "The gaps as draws accumulate",
        )
    needed = sv.draws_needed(0.01, 0.98, N=len(units), n=design.first.layout(units).n)
    st.caption(
        f"These probabilities are simulated from {rule.draws:,} draws. By Thompson and Wu's conservative bound, {needed:,} draws give a 98% chance "
        "of an estimate within 1% of the one from the true weights. Far fewer are usually enough."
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
if study.settings.response is not None:
    st.caption(
        "This page shows how the sample is drawn, as if everyone answered. Compare shows what the study's nonresponse does to it."
    )
views: dict[str, Any] = (
    {"Two stages": partial(two_stages, design)} if isinstance(design, TwoStage) else {}
)
if is_spread(design):  # the map then comes first
    views["On the map"] = on_the_map
views |= {"Inclusion probabilities": probabilities, "One sample": one_sample}
if study.population.points is not None:
    views["On the map"] = on_the_map
views |= {
    "Pairs": pairs,
    "Refusals": partial(refusals, design),
}
display.open_tab(views, "design view", study, design.first_stage)
