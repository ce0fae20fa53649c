"""From a frame and a precision to the cheapest survey whose interval reaches its nominal coverage."""

from typing import Any

import pandas as pd
import streamlit as st

from pages.controls import goal, no_frame, relevance, rounds, stand_in, widgets
from pages.results import advice as parts
from pages.results import computed, display
from pages.results.memo import memo
from pages.session import state
from pages.session.running import remembered
from survar.charts import curves
from survar.charts.clusters import by_subsample_size
from survar.charts.plans import precision_against_size
from survar.findings.remedies import REMEDIES, remedy_curve, takes_remedies, with_remedy
from survar.planning.advice import Advice
from survar.planning.specification import ZeroTotal
from survar.reading.nouns import named_units
from survar.studies.study import Study
from survar.wording.formats import number, percent, plain
from survar.wording.methods import design_in_words
from survar.wording.truth import to_estimate
from survar_core.designs import Design


def curve_of_remedy(study: Study, design: Design, remedy: str) -> pd.DataFrame:
    settings = study.settings.replace(replicates=min(2000, study.settings.replicates))
    return remedy_curve(study.population, design, study.estimators, remedy, settings)


def advised(study: Study, headline: Any) -> Advice | None:
    """A first answer stands in the headline while the search runs."""
    asked = computed.only(study, "precision")
    try:
        if first := remembered("the formulas", Study.first_answer, asked):
            display.finding(
                first,
                "A simulation is now checking the coverage, and trying other designs.",
                headline,
            )
        advice = remembered("the search", Study.advice, asked, command="plan")
        if advice is None and first:
            display.finding(first, "No simulation has checked the coverage yet.", headline)
        return advice
    except ZeroTotal as problem:
        headline.warning(plain(problem), icon=":material/warning:")
        if st.button(f"Plan for a margin of {number(problem.margin)}", type="primary"):
            value = problem.margin * (100 if study.settings.target == "proportion" else 1)
            margin = study.precision.replace(kind="margin", value=value, others=())
            state.open_study(study.replace(precision=margin))
            st.rerun()
        return None


def offer_the_mean(study: Study) -> None:
    st.info(
        f"Plan sizes a survey for a total, mean, proportion or ratio, and not for the {study.settings.noun}. "
        "Plan for the mean, or use Sweep to see how the width and coverage of this interval change with n.",
        icon=":material/info:",
    )
    row = st.container(horizontal=True, vertical_alignment="center")
    if row.button("Plan for the mean", type="primary"):
        state.open_study(
            study.replace(settings=study.settings.replace(target="mean", quantile=None))
        )
        st.rerun()
    row.page_link("pages/explore/sweep.py", label="Go to Sweep", icon=":material/arrow_forward:")


def explain(advice: Advice) -> None:
    """What to check, what the plan rests on, and the remaining notes."""
    if advice.doubts:
        st.warning("\n\n".join(map(plain, advice.doubts)), icon=":material/warning:")
    grounds = ({"Saving": advice.saving} if advice.saving else {}) | advice.grounds
    if grounds:
        st.markdown("\n".join(f"- **{name}.** {plain(text)}" for name, text in grounds.items()))
    if notes := [it for it in advice.notes if it not in (*advice.doubts, *grounds.values())]:
        st.caption(plain(" ".join(notes)))


def the_survey(study: Study) -> None:
    if study.settings.is_quantile:
        offer_the_mean(study)
        return
    aim = st.empty()
    study = goal.edit(study)
    rounds.ask(study)
    if study.source.guess is not None:
        display.stand_in_notice(study)
    elif study.source.has_stand_in and (source := stand_in.edit(study.source)) != study.source:
        state.update(source=source)
        st.rerun()  # the sidebar names the stand-in
    aim.caption(plain(to_estimate(study.source, study.settings)))
    headline = st.empty()
    if (advice := advised(study, headline)) is None:
        return
    more = advice.sentence.removeprefix(advice.lead).removesuffix(advice.saving)
    display.finding(advice.lead, more, headline)
    st.session_state.advised = study.source, advice
    actions = st.container(horizontal=True)
    label = "Draw this sample" if advice.qualifies else "Draw the nearest sample"
    if advice.table["trusted"][0] and actions.button(
        label, type="primary", icon=":material/casino:"
    ):
        state.open_on("pages/field/draw.py", study.with_advice(advice))
    explain(advice)
    display.chart(parts.chart(study, advice), "Precision against cost for each candidate")
    display.text_table(parts.candidates(study, advice))
    st.caption(
        plain(
            f"In the chart, lines are by formula and marks are by simulation. Where a variance estimator is too large on average, the chart shows the CV that the survey would report, and the table the true CV. {parts.evidence(advice, study.settings.seed)} {parts.reliance(study)}"
        )
    )
    if len(advice.variables) > 1:
        st.markdown("**Each variable**")
        display.text_table(parts.variables(study, advice))
    if advice.strata is not None:
        st.markdown("**The strata**")
        display.table(parts.strata(study, advice))
    moved = if_the_guess_is_off(study, advice) if study.population.y_is_stand_in else None
    actions.download_button(
        "Design memo",
        lambda: memo(study, advice, moved),
        "design-memo.html",
        "text/html",
        on_click="ignore",
        icon=":material/description:",
    )
    display.download("The candidates", advice.table, "plan", place=actions)


def if_the_guess_is_off(study: Study, advice: Advice) -> pd.DataFrame | None:
    table = remembered(
        "other guesses", Study.sensitivity, computed.only(study, "precision"), advice
    )
    if table is not None:
        sentence, rows = parts.sensitivity(study, advice, table)
        st.markdown(f"**{plain(sentence)}**")
        display.text_table(rows)
        where = "above" if study.source.guess is None else "on the Population page"
        st.caption(f"These figures are by formula. To plan for another guess, set it {where}.")
    return table


def without_a_frame(study: Study) -> None:
    headline, kinds = st.container(), ["A simple random sample", "A cluster sample"]
    start = kinds[study.population.cluster is not None]
    kind = st.segmented_control(
        "Design",
        kinds,
        default=start,
        required=True,
        key="textbook design",
        persist_state="session",
    )
    if kind == kinds[0]:
        asked, guess, size = no_frame.simple(study)
        title = parts.precision_title(asked.kind, guess.prevalence is not None)
        scale = 100 if "," in title else 1
        table = size.table.assign(precision=scale * size.table["precision"])
        figure, alt = precision_against_size(table, size.n, title), "Precision at each sample size"
    else:
        asked, size = no_frame.clustered(study)
        name, title = ("cost", "Cost of that precision")
        if asked.kind == "budget":
            name, title = "precision", "Precision that the budget buys"
        figure = by_subsample_size(size.table, size.take, name, title)
        alt = f"{title} at each subsample size"
    display.finding(size.lead, repr(size).removeprefix(size.lead), headline)
    display.chart(figure, alt)
    st.page_link(
        "pages/explore/population.py",
        label=f"Upload {'a frame' if kind == kinds[0] else 'a list of clusters'} to test a plan",
        icon=":material/arrow_forward:",
    )


def small_probabilities(study: Study) -> None:
    display.stand_in_notice(study)
    computed.require_methods(study)
    usable = [position for position, design in enumerate(study.designs) if takes_remedies(design)]
    if not usable:
        st.info(
            "This tab corrects very small inclusion probabilities, which arise in sampling by size. Add a PPS design in the sidebar."
        )
        return
    headline, row = st.container(), st.columns([2, 2, 1], vertical_alignment="bottom")
    position = usable[
        widgets.pick_design([study.designs[i] for i in usable], "remedy", place=row[0])
    ]
    remedy = row[1].selectbox("Correction", list(REMEDIES), format_func=REMEDIES.__getitem__)
    design = with_remedy(study.designs[position], remedy, 0)
    if (
        curve := remembered(
            "the correction",
            curve_of_remedy,
            computed.only(study).replace(designs=()),
            design,
            remedy,
        )
    ) is None:
        return
    best, is_shift = curve[curve["is_best"]].iloc[0], remedy == "shift"
    lead = f"{'Adding' if is_shift else 'Raising the smallest π to'} {number(best.amount)}{' to every size' if is_shift else ''} cuts the variance by {percent(1 - best.relative_variance, 0)}."
    if best.amount == curve["amount"].min():
        lead = (
            f"Adding {number(best.amount)}, just enough to make every size positive, is best."
            if best.amount
            else "This correction does not help here: the sizes are best as they are."
        )
    more = f"Under PPS a small {study.source.nouns.unit.one} has a tiny inclusion probability π and so a huge weight, which inflates the variance if its y is not small too. Both corrections even out the weights."
    with headline:
        display.finding(
            lead,
            more
            + (
                " The largest correction is the best, so equal probabilities would do as well."
                if best.amount == curve["amount"].max()
                else ""
            ),
        )
    is_applied = study.designs[position] == with_remedy(design, remedy, best.amount)
    if row[2].button(
        "Applied" if is_applied else "Apply it",
        type="primary",
        disabled=is_applied,
        width="stretch",
    ):
        designs = list(study.designs)
        designs[position] = with_remedy(design, remedy, best.amount)
        state.open_study(study.replace(designs=tuple(designs)))
        st.rerun()
    x_title = (
        f"Constant added to {named_units(study.population).name('x')}"
        if is_shift
        else "Smallest π allowed"
    )
    display.chart(
        curves.remedy_curves(curve, x_title, study.settings.level, is_shift),
        "Variance and coverage against the correction",
    )
    how = "exact" if curve["exact"].all() else "approximate"
    st.caption(
        plain(
            f"The design is {design_in_words(design.label)}. The variance is {how}; coverage is simulated, with ribbons of two Monte Carlo errors. Both corrections are from Stehman and Overton (1989), section 6."
        )
    )
    display.download("Download the curve", curve, "remedy")


display.title("Plan")
display.left_out_notice(state.study())
study = state.study()
views = {
    relevance.ADVICE: the_survey,
    relevance.SMALL_PI: small_probabilities,
    relevance.NO_FRAME: without_a_frame,
}
display.open_tab(views, "plan view", study)
