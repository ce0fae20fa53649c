"""Coverage, bias and more, over all the shifted copies of a population."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.charts import comparison, population, surfaces
from pages.controls import widgets
from pages.results import computed, display, findings, map_findings
from pages.session import state
from pages.session.running import remembered
from pages.wording import formats
from pages.wording.formats import plain
from pages.wording.methods import in_common, named
from survar_core import InputError
from survar_core.analyses import WITHOUT_THE_TAKE, once_each, rmse_ratio, why_no_map
from survar_core.populations import centroid
from survar_core.simulation import GLOSSARY
from survar_core.studies import PAPER_ESTIMATORS, Study, is_quick_surface, rough_surface

SHOWN = [
    *("coverage", "share_too_low", "share_too_high", "mean_width"),
    *("relative_bias", "share_negative", "rmse_ratio", "design_effect", "point_rmse"),
]


def panels_of(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A panel for each method that makes a difference to the measure."""
    rows = named(once_each(table, name, ["x_mean", "y_mean"]))
    is_of_the_design = GLOSSARY[name].step == "point" and table["point"].nunique() == 1
    return rows.assign(panel=rows["design" if is_of_the_design else "method"])


def across(shown: pd.DataFrame) -> int:
    """So that each interval keeps to one column of panels."""
    count = shown["interval"].nunique() if "interval" in shown else 1
    return 3 if count == 3 else 4


def ratio_panel(table: pd.DataFrame, place: Any) -> pd.DataFrame:
    rows = panels_of(table, "relative_rmse")
    if rows["estimator"].nunique() < 2:
        raise InputError("A ratio needs two variance estimators. Add another in the sidebar.")
    names, (left, right) = list(rows["panel"].unique()), place.columns(2)
    top, bottom = (
        left.selectbox("RMSE of", names, len(names) - 1),
        right.selectbox("Over that of", names),
    )
    return rmse_ratio(rows, top, bottom, "panel").assign(panel=f"{top} ÷ {bottom}")


def show_cell(study: Study, x: float, y: float) -> None:
    cell = study.replace(
        source=study.source.replace(x_mean=x, y_mean=y), designs=(study.surface_design.first_stage,)
    )
    with st.container(border=True):
        heading = st.container(horizontal=True, vertical_alignment="center")
        heading.markdown(f"**The population at ({x:.3g}, {y:.3g})**", width="stretch")
        if heading.button("Open it in Compare"):
            state.open_on("pages/explore/compare.py", cell)
        if found := computed.comparison(cell):
            table = found[0]
            st.markdown(plain(" ".join(findings.comparison(table, study.settings.level))))
            left, right = st.columns([1, 2])
            with left:
                display.chart(
                    population.scatter(cell.population, height=230), "The chosen population"
                )
            with right:
                if table["coverage"].notna().any():
                    display.chart(
                        comparison.scorecard(
                            table, study.settings.level, ["coverage", "relative_bias"]
                        ),
                        "Its comparison",
                    )
            display.measures(table)
            st.caption(findings.provenance(table))


display.title(
    "Population space",
    help="Your population is scaled to unit variance in x and y, then shifted so that its means are X̄′ and Ȳ′. "
    "Every point of the map is the same cloud of units in another place (Stehman and Overton 1989).",
)
study = state.study()
computed.require_methods(study)
display.stand_in_notice(study)
reasons = [why_no_map(study.settings)]
if study.designs and study.surface_design.first_stage is not study.surface_design:
    reasons.append(WITHOUT_THE_TAKE)
if reasons[0]:
    reasons[0] += " This map is of the whole population's total."
if any(reasons):
    st.info(" ".join(filter(None, reasons)), icon=":material/info:")
here, level = centroid(study.population), study.settings.level
headline = st.container()
row = st.columns([6, 4, 3.5, 4], vertical_alignment="bottom")
design = widgets.pick_design(study.designs, "space", study.surface.design, row[0])
name = row[1].selectbox(
    "Measure", SHOWN, format_func=formats.label, key="space measure", persist_state="session"
)
view = row[2].segmented_control(
    "View",
    ["Contours", "3-D"],
    default="Contours",
    required=True,
    key="space view",
    persist_state="session",
)
with row[3]:
    surface = widgets.edit(study.surface, "surface", ["corner"]).replace(design=design)
pair_row, place, below = st.container(), st.empty(), st.container()
footer = st.container(horizontal=True)
with footer.popover("Grid and truth"):
    surface = widgets.edit(surface, "surface", ["cells"])
    st.caption(
        "A surface simulates the true variance where the exact one is slow. For the exact one, see “Level and simulation” in the sidebar."
    )
study = state.update(surface=surface)
if reasons[0]:
    study = study.replace(settings=study.settings.for_target("total").replace(domain=None))
job = computed.only(study, "surface").replace(
    designs=(study.surface_design.first_stage,), surface=surface.replace(design=0)
)


def sketch(seconds: float) -> None:
    if (rough := rough_surface(job, seconds)) is not None:
        coarse, replicates = rough.table("space"), rough.settings.replicates
        shown = name if name != "rmse_ratio" else "coverage"
        with place.container():
            display.chart(
                surfaces.space_contours(
                    panels_of(coarse, shown), shown, level, here, is_clickable=False
                ),
                "A coarse first map",
            )
            st.caption(
                f"A coarse first look at {formats.label(shown).lower()}: 9 × 9 cells, {replicates} samples each."
            )


table = remembered(
    "the surface",
    Study.table,
    job,
    "space",
    command="space",
    preview=sketch,
    on_workers=is_quick_surface(job),
)
if table is not None:
    shown = ratio_panel(table, pair_row) if name == "rmse_ratio" else panels_of(table, name)
    chosen = st.session_state.get(state.key("cell"))
    lead, more = map_findings.surface(shown, name, level)
    with headline:
        display.finding(
            lead, more if chosen is None else map_findings.at_the_cell(shown, name, *chosen)
        )
    with place.container():
        if view == "3-D" and shown[name].notna().any():
            display.chart(
                surfaces.landscapes(shown, name, level, here),
                f"{formats.label(name)} in three dimensions",
            )
        else:
            key = state.key("map")
            figure = surfaces.space_contours(shown, name, level, here, chosen, across(shown))
            display.chart(
                figure,
                f"Contours of {formats.label(name)}",
                key,
                on_select=partial(state.remember_click, key, state.key("cell")),
                selection_mode="points",
            )
        error = formats.size(name, shown[f"{name}_mcse"].median())
        st.caption(
            f"**{'Click any point to see that population.' if view == 'Contours' else 'Drag to turn it.'}** {GLOSSARY[name].meaning} "
            "The line is the standard diagonal, where x and y vary equally for their size. In the grey strip some sizes would be negative. "
            f"{'Widths are in standard deviations of y. ' if name == 'mean_width' else ''}"
            f"{plain(in_common(shown))} {findings.provenance(table)}"
            + (
                f" A typical Monte Carlo error is {error}."
                if shown[f"{name}_mcse"].max() > 0
                else ""
            )
        )
    rows = named(table)
    absent = rows[rows["n"].notna() & rows["coverage"].isna()]
    for method, note in absent.groupby("method", sort=False)["note"].first().items():
        below.caption(plain(f"{method}: {note}"))
    if chosen is not None:
        with below:
            show_cell(study, *chosen)
    display.download("Download the surface", table, "population-space", footer)
if study.estimators != PAPER_ESTIMATORS and footer.button(
    "Map the paper's four estimators",
    help="Stehman and Overton's four variance estimators, each with the normal interval.",
):
    study = state.study()
    settings = study.settings.replace(point="horvitz_thompson", interval="normal")
    state.open_study(study.replace(estimators=PAPER_ESTIMATORS, settings=settings))
    st.rerun()
