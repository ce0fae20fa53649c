"""From a wanted precision to a design, a sample size and a variance estimator."""

import pandas as pd
import streamlit as st

from pages.charts import curves
from pages.controls import widgets
from pages.results import computed, display, findings
from pages.session import state
from pages.session.running import remembered
from pages.wording.formats import number, percent, plain
from pages.wording.methods import in_a_sentence
from survar_core import analyses
from survar_core.designs import Design
from survar_core.studies import Study


def planned(study: Study) -> analyses.Plan:
    return analyses.plan(
        study.population, study.designs, study.estimators, study.precision, study.settings
    )


def remedy_curve(study: Study, design: Design, remedy: str) -> pd.DataFrame:
    settings = study.settings.replace(replicates=min(2000, study.settings.replicates))
    return analyses.remedy_curve(study.population, design, study.estimators, remedy, settings)


def sample_size(study: Study) -> None:
    headline, row = st.container(), st.columns([2, 1, 2], vertical_alignment="bottom")
    study = state.update(precision=widgets.edit(study.precision, "precision", places=row))
    if (
        plan := remembered("the plan", planned, computed.only(study, "precision"), command="plan")
    ) is None:
        return
    unit, choice = (
        study.precision.parameters()["kind"].options[study.precision.kind],
        plan.recommendation,
    )
    with headline:
        if choice is None:
            display.finding(
                "No chosen design and estimator reaches this precision.", "The notes below say why."
            )
        else:
            lead, reasons = findings.plan(plan.comparison, choice, study.settings.level)
            display.finding(lead, " ".join(reasons))
    if choice is not None and row[2].button("Use this, and draw the sample", type="primary"):
        design, estimator, interval = plan.choices[choice.row]
        position = [d.name for d in study.designs].index(design.name)
        designs = (design, *study.designs[:position], *study.designs[position + 1 :])
        estimators = (estimator, *(e for e in study.estimators if e != estimator))
        settings = study.settings.replace(interval=[interval, *study.settings.interval])
        chosen = study.replace(designs=designs, estimators=estimators, settings=settings)
        state.open_on("pages/field/draw.py", chosen)
    display.chart(
        curves.precision_curves(plan.curves, plan.sizes, study.precision.value, unit),
        "Precision against sample size for each design",
    )
    st.caption(
        f"Planned for {in_a_sentence('point', study.settings.points[0].option)}. Curves for PPS designs with no quick formula use Hájek's approximation. Add designs, variance estimators and intervals in the sidebar to widen the choice."
    )
    sizes = plan.sizes
    how = sizes["exact"].map({True: "exact", False: "approximate"})
    display.table(
        pd.DataFrame(
            {
                "Design": sizes["design"],
                "Smallest n": sizes["n"],
                unit: sizes["precision"].astype(float).map(number),
                "Variance": how,
                "Note": sizes["note"],
            }
        )
    )
    if len(plan.comparison):
        display.measures(plan.comparison)
        st.caption(findings.provenance(plan.comparison))
        display.download("Download the plan", plan.comparison, "plan")


def small_probabilities(study: Study) -> None:
    usable = [
        position for position, design in enumerate(study.designs) if analyses.takes_remedies(design)
    ]
    if not usable:
        st.info(
            "These remedies are for designs that sample by size. Add a PPS design in the sidebar."
        )
        return
    headline, row = st.container(), st.columns([2, 2, 1], vertical_alignment="bottom")
    position = usable[
        widgets.pick_design([study.designs[i] for i in usable], "remedy", place=row[0])
    ]
    remedy = row[1].selectbox(
        "Remedy", list(analyses.REMEDIES), format_func=analyses.REMEDIES.__getitem__
    )
    design = analyses.with_remedy(study.designs[position], remedy, 0)
    if (
        curve := remembered(
            "the remedy", remedy_curve, computed.only(study).replace(designs=()), design, remedy
        )
    ) is None:
        return
    best, is_shift = curve[curve["is_best"]].iloc[0], remedy == "shift"
    lead = f"{'Adding' if is_shift else 'Raising the smallest π to'} {number(best.amount)}{' to every size' if is_shift else ''} cuts the variance by {percent(1 - best.relative_variance, 0)}."
    if best.amount == curve["amount"].min():
        lead = (
            f"Adding {number(best.amount)}, just enough to make every size positive, is best."
            if best.amount
            else "This remedy does not help here: the sizes are best as they are."
        )
    more = "A small unit with a large y gets a huge weight, which makes the estimate erratic. Both remedies even out the weights."
    with headline:
        display.finding(
            lead,
            more
            + (
                " The best is at the far end, so equal probabilities would do as well."
                if best.amount == curve["amount"].max()
                else ""
            ),
        )
    is_applied = study.designs[position] == analyses.with_remedy(design, remedy, best.amount)
    if row[2].button(
        "Applied" if is_applied else "Apply it",
        type="primary",
        disabled=is_applied,
        width="stretch",
    ):
        designs = list(study.designs)
        designs[position] = analyses.with_remedy(design, remedy, best.amount)
        state.open_study(study.replace(designs=tuple(designs)))
        st.rerun()
    x_title = (
        f"Constant added to {study.population.units.name('x')}"
        if is_shift
        else "Smallest π allowed"
    )
    display.chart(
        curves.remedy_curves(curve, x_title, study.settings.level, is_shift),
        "Variance and coverage against the remedy",
    )
    how = "exact" if curve["exact"].all() else "approximate"
    st.caption(
        plain(
            f"For {design.label}. The variance is {how}; coverage is simulated, with ribbons of two Monte Carlo errors. Stehman and Overton (1989), section 6."
        )
    )
    display.download("Download the curve", curve, "remedy")


display.title("Plan")
study = state.study()
computed.require_methods(study)
display.stand_in_notice(study)
views = {"Sample size and method": sample_size, "Remedies for small π": small_probabilities}
display.open_tab(views, "plan view", study)
