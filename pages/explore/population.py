"""Choose a population, and look at it."""

import numpy as np
import streamlit as st

from pages.controls import population_source, upload
from pages.results import display
from pages.session import state
from survar import InputError, Population
from survar.charts import population as charts
from survar.reading.roles import SUSPECT
from survar.studies.space_axes import centroid, left_edge
from survar.wording.formats import number, percent, plain
from survar_core.common.errors import counted
from survar_core.populations.clustered import homogeneity
from survar_core.populations.reshaping import correlation


def describe(population: Population) -> None:
    units, lead, more = population.units, f"{len(population):,} units", ""
    if population.cluster is not None:
        lead += f" in {len(units):,} clusters"
    if population.has_stand_in_rows:
        lead = f"{len(units):,} clusters, filled with {len(population):,} stand-in rows"
    elif population.y is not None:
        lead += f", with a total of {number(population.y.sum(), 4)} for {population.name('y')}"
    try:
        here = centroid(population)
        more = f"Its correlation with {units.name('x')} is {correlation(units):.2f}."
        if units.y.min() >= 0 and (tenth := len(units) // 10):
            held = np.sort(units.y)[-tenth:].sum() / units.y.sum()
            more += f" The largest {counted(tenth, 'unit holds', 'units hold')} {percent(held, 0)} of the total."
    except InputError as reason:
        here, more = None, str(reason)
    if population.y is not None and np.isfinite(
        icc := homogeneity(population.y, population.unit_of_row)
    ):
        sizes = population.unit_sizes
        by = (
            "their number of rows"
            if population.x is None
            else f"their total of {population.name('x')}"
        )
        more = f"The clusters hold {sizes.min():,.0f} to {sizes.max():,.0f} rows, with an intra-cluster correlation of {number(icc, 2)}. PPS draws them by {by}. The charts of x and y are of their totals."
    display.finding(f"{lead}.", more)
    display.shortcut_to_plan()
    if population.x is None and population.y is None:
        return
    left, right = display.side_by_side(here, (3, 2))
    with left:
        display.chart(charts.scatter(units), "The units of the population")
    if here:
        with right:
            display.chart(
                charts.place_in_space(here, left_edge(population)),
                "Its place in the population space",
            )
            st.caption(
                f"On the map it lies at ({number(here[0])}, {number(here[1])}). On the diagonal, x and y vary equally for their size."
            )
    display.chart(charts.profiles(population), "Quantiles and list order of each variable")
    if len(population) > charts.MOST_POINTS:
        st.caption(
            "The charts show a few thousand of the units. The scatter plot keeps all the extreme ones."
        )
    display.table(population.summary().map(number).reset_index(names="Variable"))


display.title("Population")
study = state.study()
origin = population_source.origin(study.source.origin)
if origin is None:
    st.caption(plain(f"Until a file arrives, the study stays on {study.source.title}."))
else:
    source = population_source.carried_over(study.source, origin)
    cures, result = st.container(), st.container()
    with cures:
        source = population_source.adjusted(source)
    source = population_source.reshaped(source)
    with result:
        try:
            population = source.population
        except InputError as problem:
            st.error(plain(problem), icon=":material/error:")
        else:
            if source != study.source:
                state.adopt(study.with_source(source))
                st.rerun()  # the sidebar was drawn for the population before
            # Suspects have their own box while the file is at hand.
            is_boxed = st.session_state.get("frame", {}).get("gave") == source.origin
            notes = [note for note in population.notes if not (is_boxed and SUSPECT in note)]
            if any(SUSPECT in note for note in notes):
                notes.append(
                    "Those are the file's row numbers and its first y. Upload it again to drop them."
                )
            upload.report_reading(notes, population.left_out)
            describe(population)
            display.download("Download the population", population.to_frame, "population")
