"""Coverage, bias and more, over all the shifted copies of a population."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.charts import comparison, population, surfaces
from pages.controls import widgets
from pages.results import computed, display, findings, tables
from pages.session import state
from pages.session.running import remembered
from pages.wording import formats
from pages.wording.formats import measure, number, plain
from survar_core import InputError
from survar_core.analyses import rmse_ratio
from survar_core.populations import centroid
from survar_core.simulation import GLOSSARY
from survar_core.studies import Study, is_quick_surface, rough_surface

SHOWN = ["coverage", "relative_bias", "share_negative", "design_effect", "rmse_ratio"]


def panels_of(table: pd.DataFrame, name: str, pair: list[str]) -> pd.DataFrame:
    labels = table["estimator"].unique()
    if name == "design_effect":
        return table[table["estimator"] == labels[0]].assign(panel=table["design"])
    if name == "rmse_ratio":
        return rmse_ratio(table, *pair).assign(panel=" ÷ ".join(pair))
    return table.assign(panel=table["estimator"])


def finding(shown: pd.DataFrame, name: str, level: float) -> tuple[str, str]:
    cells = shown.dropna(subset=name)
    if cells.empty:
        return "There is nothing to map.", " ".join(
            dict.fromkeys(shown.dropna(subset="true_variance")["note"])
        )

    def at(row: Any) -> str:
        return f"{measure(name, row[name])} at ({number(row.x_mean, 2)}, {number(row.y_mean, 2)})"

    least, most = cells.loc[cells[name].idxmin()], cells.loc[cells[name].idxmax()]
    if name == "coverage":
        shares = (cells[name] >= level - 0.02).groupby(cells["panel"], sort=False).mean()
        lead = f"{shares.idxmax()} covers at least {100 * level - 2:g}% on {shares.max():.0%} of the map."
        return lead, f"The lowest point is {least.panel}, which covers {at(least)}."
    if name in ("design_effect", "rmse_ratio"):
        who = (
            "This design beats simple random sampling"
            if name == "design_effect"
            else f"{least.panel.split(' ÷ ')[0]} has the smaller error"
        )
        return (
            f"{who} on {(cells[name] < 1).mean():.0%} of the map.",
            f"The ratio runs from {at(least)} to {at(most)}.",
        )
    if name == "share_negative":
        lead = (
            f"{most.panel} is most often negative: {at(most)}."
            if most[name]
            else "No estimate is negative anywhere on the map."
        )
        return lead, ""
    typical = cells[name].abs().groupby(cells["panel"], sort=False).median()
    lead = f"{typical.idxmax()} has the largest bias, typically {formats.size(name, typical.max())} in size."
    return lead, f"Over all the estimators, bias runs from {at(least)} to {at(most)}."


def at_the_cell(shown: pd.DataFrame, name: str, x: float, y: float) -> str:
    distance = (shown["x_mean"] - x).abs() + (shown["y_mean"] - y).abs()
    values = ", ".join(measure(name, value) for value in shown[name][distance < 1e-3])
    message = f"At ({x:.3g}, {y:.3g}), from left to right: {values}. " if values else ""
    return f"{message}The population that you chose is below the map."


def show_cell(study: Study, x: float, y: float) -> None:
    cell = study.replace(
        source=study.source.replace(x_mean=x, y_mean=y), designs=(study.surface_design,)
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
                if len(applies := table.dropna(subset="coverage")):
                    display.chart(
                        comparison.scorecard(
                            applies, study.settings.level, ["coverage", "relative_bias"]
                        ),
                        "Its comparison",
                    )
            display.measures(table, tables.COMPARISON)
            st.caption(findings.provenance(table))


display.title(
    "Population space",
    help="Your population is scaled to unit variance in x and y, then shifted so that its means are X̄′ and Ȳ′. "
    "Every point of the map is the same cloud of units in another place (Stehman and Overton 1989).",
)
study = state.study()
computed.require_methods(study)
display.stand_in_notice(study)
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
        "A surface simulates the true variance where the exact one is slow. For the exact one, see “Simulation and intervals” in the sidebar."
    )
study = state.update(surface=surface)
job = computed.only(study, "surface").replace(
    designs=(study.surface_design,), surface=surface.replace(design=0)
)


def sketch(seconds: float) -> None:
    if (rough := rough_surface(job, seconds)) is not None:
        coarse, replicates = rough.table("space"), rough.settings.replicates
        shown = name if name != "rmse_ratio" else "coverage"
        with place.container():
            display.chart(
                surfaces.space_contours(
                    panels_of(coarse, shown, []), shown, level, here, is_clickable=False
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
    labels = list(table["estimator"].unique())
    pair = []
    if name == "rmse_ratio":
        if len(labels) < 2:
            raise InputError("A ratio needs two variance estimators. Add another in the sidebar.")
        left, right = pair_row.columns(2)
        pair = [
            left.selectbox("RMSE of", labels, len(labels) - 1),
            right.selectbox("Over that of", labels, 0),
        ]
    shown = panels_of(table, name, pair)
    chosen = st.session_state.get(state.key("cell"))
    lead, more = finding(shown, name, level)
    with headline:
        display.finding(lead, more if chosen is None else at_the_cell(shown, name, *chosen))
    with place.container():
        if view == "3-D" and shown[name].notna().any():
            display.chart(
                surfaces.landscapes(shown, name, level, here),
                f"{formats.label(name)} in three dimensions",
            )
        else:
            key = state.key("map")
            figure = surfaces.space_contours(shown, name, level, here, chosen)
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
            f"{findings.provenance(table)}"
            + (
                f" A typical Monte Carlo error is {error}."
                if shown[f"{name}_mcse"].max() > 0
                else ""
            )
        )
    for estimator, note in (
        table[table["true_variance"].notna() & table["coverage"].isna()]
        .groupby("estimator")["note"]
        .first()
        .items()
    ):
        below.caption(plain(f"{estimator}: {note}"))
    if chosen is not None:
        with below:
            show_cell(study, *chosen)
    display.download("Download the surface", table, "population-space", footer)
