"""Choose a population, and look at it."""

from functools import partial

import numpy as np
import streamlit as st

from pages.controls import population_source, upload
from pages.results import display
from pages.session import state
from pages.session.running import kept
from survar import InputError, Population
from survar.charts import places
from survar.charts import population as charts
from survar.reading.nouns import Noun, Nouns, named_units
from survar.reading.roles import SUSPECT
from survar.reading.sources import Source, Uploaded
from survar.studies.adapting import adapted
from survar.studies.space_axes import centroid, left_edge
from survar.studies.study import Study
from survar.wording.formats import number, percent, plain
from survar.wording.truth import to_estimate
from survar_core.common.errors import when
from survar_core.populations.clustered import homogeneity
from survar_core.populations.reshaping import correlation


def headline(study: Study) -> str:
    population, nouns = study.population, study.source.nouns
    rows, units = nouns.row.counted(len(population)), nouns.unit.counted(len(population.units))
    if population.has_stand_in_rows:
        return f"The list has {units}, which hold {rows}."
    return f"The population has {rows}{'' if population.cluster is None else f' in {units}'}."


def on_the_clusters(population: Population, nouns: Nouns) -> str:
    icc, sizes = homogeneity(population.y, population.unit_of_row), population.unit_sizes
    alike = (
        f" The intra-cluster correlation, which measures how alike the {nouns.row.many} of one {nouns.unit.one} are, is {number(icc, 2)}."
        if np.isfinite(icc)
        else ""
    )
    return (
        f"Each {nouns.unit.one} has {sizes.min():,.0f} to {sizes.max():,.0f} {nouns.row.many}.{alike} "
        f"The charts show a total for each {nouns.unit.one}."
    )


def on_x_and_y(units: Population, noun: Noun) -> str:
    told = (
        f"The study variable y is “{units.name('y')}”, and the size variable x, which is known before the survey, is “{units.name('x')}”. "
        f"Their correlation is {number(correlation(units), 2)}."
    )
    if units.y.min() >= 0 and (tenth := len(units) // 10):
        held = np.sort(units.y)[-tenth:].sum() / units.y.sum()
        verb = "holds" if tenth == 1 else "hold"
        told += f" The largest {noun.counted(tenth)} {verb} {percent(held, 0)} of the total."
    return told


def show_map(source: Source, units: Population, noun: Noun) -> None:
    """A stand-in y was made without regard to place, so the map leaves it out."""
    role = "y" if units.y is not None and not units.y_is_stand_in else "x"
    has_values = getattr(units, role) is not None
    figure = partial(places.values_on_the_map, units, role if has_values else None)
    display.kept_chart((source, "map"), figure, f"The {noun.many} on the map")
    told = when(
        has_values,
        f"The colours show “{units.name(role)}”. Where nearby {noun.many} have like values of y, a spatially balanced design is more precise than a simple random sample.",
    )
    if len(units) > places.MOST_POINTS:
        told.append(f"Each point is the mean of the {noun.many} in one cell of a grid.")
    if told:
        st.caption(plain(" ".join(told)))


def describe(study: Study) -> None:
    population, nouns = study.population, study.source.nouns
    units = named_units(population)
    try:
        here = centroid(population)
        more = on_x_and_y(units, nouns.unit)
    except InputError as reason:
        here, more = None, str(reason)
    if units.x is None:
        more = "Sampling by size needs a size variable x, which this population lacks."
    if population.y is not None and population.cluster is not None:
        more = on_the_clusters(population, nouns)
    display.finding(headline(study), f"{to_estimate(study.source, study.settings)} {more}")
    display.shortcut_to_plan()
    if units.points is not None:
        show_map(study.source, units, nouns.unit)
    if population.x is None and population.y is None:
        return
    left, right = display.side_by_side(here, (3, 2))
    with left:
        display.kept_chart(
            (study.source, "scatter"),
            partial(charts.scatter, units),
            f"The {nouns.unit.many} of the population",
        )
    if here:
        with right:
            display.kept_chart(
                (study.source, "place"),
                lambda: charts.place_in_space(here, left_edge(population)),
                "The population's place on the Map page",
            )
            st.caption(
                f"The star places this population on the Map page. Its coordinates are the mean over the standard deviation: {number(here[0])} for x, and {number(here[1])} for y."
            )
    display.kept_chart(
        (study.source, "profiles"),
        partial(charts.profiles, population),
        "Quantiles and list order of each variable",
    )
    if len(population) > charts.MOST_POINTS:
        st.caption(
            plain(
                f"The charts show at most a few thousand of the {nouns.row.many}. The scatter plot leaves out only points that lie close to one that it shows."
            )
        )
    summary = kept("the summary", (study.source,), lambda: population.summary().map(number))
    display.table(summary.reset_index(names="Variable"))


def move_to(study: Study, source: Source) -> None:
    moved, changes = adapted(study, source)
    state.adopt(moved)
    st.session_state["settings changed"] = moved, changes
    st.rerun()  # the sidebar was drawn for the population before


def report_changes(study: Study) -> None:
    """One notice, for as long as going back would undo what it reports."""
    moved, changes = st.session_state.get("settings changed", (None, []))
    is_last_step = any(step.after is moved for step in st.session_state.history[-1:])
    if changes and is_last_step and moved.source.origin == study.source.origin:
        lines = "".join(f"\n- {plain(change)}" for change in changes)
        st.info(
            f"**Some settings were changed to fit this population.** “Back to the study before”, in the sidebar, restores them.\n{lines}",
            icon=":material/swap_horiz:",
        )


display.title("Population")
study = state.study()
origin = population_source.origin(study.source.origin)
if origin is None:
    st.caption(plain(f"Until a file arrives, the study stays on {study.source.title}."))
else:
    source = population_source.carried_over(study.source, origin)
    corrections, result = st.container(), st.container()
    with corrections:
        source = population_source.planned(population_source.adjusted(source))
    with corrections if isinstance(origin, Uploaded) else st.expander("What the units are called"):
        source = population_source.named(source)
    source = population_source.reshaped(source)
    with result:
        try:
            population = source.population
        except InputError as problem:
            st.error(plain(problem), icon=":material/error:")
            population_source.offer_codes(origin)
        else:
            if source != study.source:
                move_to(study, source)
            report_changes(study)
            # Suspects have their own box while the file is at hand.
            is_boxed = st.session_state.get("frame", {}).get("gave") == source.origin
            notes = [note for note in population.notes if not (is_boxed and SUSPECT in note)]
            if any(SUSPECT in note for note in notes):
                notes.append(
                    "The row numbers and the y are those of the file as it was first read. Upload the file again to drop the rows."
                )
            upload.report_reading(notes, population.left_out)
            population_source.offer_codes(origin)
            describe(study)
            display.download("Download the population", population.to_frame, "population")
