"""The map of nonresponse: bias and coverage as response depends on what the frame knows, and on what it does not."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.controls import live_map, widgets
from pages.explore.maps import shared
from pages.explore.maps.shared import UNLABELLED, Places
from pages.results import computed, display
from pages.session import sharpening, state
from pages.session.running import kept, remembered
from survar.charts.response_scene import ResponsePainter, ResponseRates, place_of
from survar.findings.glossary import GLOSSARY
from survar.findings.nonresponse import mechanism_of
from survar.studies.cost import is_quick_surface
from survar.studies.response_surface import (
    AT_EACH_RATE,
    RATES,
    ROUGH,
    SHARP,
    Choices,
    ResponseSurface,
    has_x,
    own_rate,
)
from survar.studies.study import LARGER_SURVEY, Study
from survar.wording import formats, response_map
from survar.wording.estimand import of_comparison
from survar.wording.formats import plain
from survar.wording.methods import design_name, in_a_sentence, method_name, sentences
from survar.wording.response_map import Names
from survar_core.common.parameters import distinct
from survar_core.engine.response import Response

TITLE = "Map of nonresponse"
HELP = (
    "Each point of the map is one way for your population to respond, and each panel is one way to adjust the weights. "
    "The colour shows how the estimate does over many samples. A survey cannot tell from its own answers how far up or down the map it is."
)
_FEW_ROWS = 100


def choose(study: Study, places: Places) -> tuple[Study, Choices]:
    """Returns the study as the menus leave it, and the methods that they offer."""
    design = widgets.pick_design(
        study.designs, "space", study.surface.design, places.menus[0], is_labelled=False
    )
    study = state.update(surface=study.surface.replace(design=design))
    known_by = computed.only(study), design
    offered = kept("the map's methods", known_by, study.map_choices)

    def pick(place: Any, field: str, titles: list[str], **looks: Any) -> int:
        titles, label = distinct(titles), study.surface.parameters()[field].label
        start = min(getattr(study.surface, field), len(titles) - 1)
        return titles.index(
            place.selectbox(label, titles, start, key=state.key(field, *titles), **looks)
        )

    intervals = study.settings.replace(interval=offered.intervals).intervals
    interval = pick(places.menus[2], "interval", list(map(method_name, intervals)), **UNLABELLED)
    with places.footer.popover("Options"):
        estimator = pick(st, "estimator", [it.label for it in offered.estimators])
        surface = widgets.edit(study.surface, "surface", ["reach_x", "reach_y", "samples"])
    return state.update(surface=surface.replace(interval=interval, estimator=estimator)), offered


def steps_of(study: Study, job: ResponseSurface) -> list[sharpening.Step]:
    """The sharp map, and then one at each stop of the slider."""
    is_quick = is_quick_surface(Study(job.source, (job.design,), (job.estimator,), job.settings))
    is_quick &= job.rows <= 50
    rates = tuple(sorted({*RATES, own_rate(study.settings) or RATES[0]}))
    sharp, others = (job, SHARP, (study.map_rate,)), (job, AT_EACH_RATE, rates)
    steps = [
        sharpening.Step(
            "the sharp map", ResponseSurface.on, sharp, is_quick, command="nonresponse"
        ),
        sharpening.Step("the other response rates", ResponseSurface.on, others, is_quick, True),
    ]
    return steps[: 1 + shared.wants_every_stop()]


def best_so_far(
    job: ResponseSurface, rate: float, steps: list[sharpening.Step]
) -> tuple[Any, Any, bool]:
    """The map, the maps at every rate if they are ready, and whether the first is sharp."""
    sharp, everywhere, *_ = *sharpening.ready(steps), None
    table = sharp
    if table is None and everywhere is not None and (is_here := everywhere["rate"] == rate).any():
        table = everywhere[is_here]
    if table is None:
        table = remembered("a first map", ResponseSurface.on, job, ROUGH, (rate,), asks=False)
    return table, everywhere, sharp is not None


def cells_of(job: ResponseSurface, table: pd.DataFrame) -> pd.DataFrame:
    return response_map.with_panels(formats.in_points(table, job.settings.target))


def methods_of(cells: pd.DataFrame) -> str:
    estimator, interval = (in_a_sentence(it, cells[it].iloc[0]) for it in ("estimator", "interval"))
    return f"The results use {interval} with {estimator}."


def provenance(cells: pd.DataFrame) -> str:
    count, models = cells["samples"].max(), len(cells) // cells["panel"].nunique()
    if pd.isna(count):
        return ""
    return f"The dots mark {models} response models, each simulated on the same {count:,.0f} samples. The map is interpolated between them."


def scene(
    job: ResponseSurface, own: Response | None, name: str, cells: pd.DataFrame, everywhere: Any
) -> dict[str, Any]:
    """`cells` are at the map's own rate, and `everywhere` is the table at all of them."""
    names, current, yours = Names.of(job.source), float(cells["rate"].iloc[0]), own and own.rate
    rates = ResponseRates(job.source.population, job.reaches)
    painter = ResponsePainter(name, job.settings.level, names, rates)
    scale = painter.scale(cells)
    at = {} if everywhere is None else dict(list(cells_of(job, everywhere).groupby("rate")))
    at[current] = cells
    frames = [
        {"value": rate, "isOwn": rate == yours, "isCurrent": rate == current}
        | {"label": f"{100 * rate:.4g}%", "hereName": "your model"}
        | (
            painter.frame(at[rate], scale) | {"provenance": provenance(at[rate])}
            if rate in at
            else {}
        )
        for rate in sorted({*RATES, current, yours or current})
    ]
    lead, more = response_map.finding(
        cells, names, job.settings.level, partial(rates.gap_by_x, current)
    )
    design = design_name(job.design.label)
    return painter.backdrop(own) | {
        "slider": {"name": "rate", "title": "Response rate", "many": "response rates"},
        "file": "nonresponse-map",
        "frames": frames,
        "titles": list(cells["panel"].unique()),
        "unsound": [],
        "legend": painter.legend(scale),
        "about": f"{job.source.title}. {design}. {methods_of(cells)} {response_map.ON_THE_GAP}",
        "finding": lead,
        "explanation": more,
        "isFlat": True,
        "areEqual": True,
    }


def show_cell(study: Study, job: ResponseSurface, on_x: float, on_y: float) -> None:
    """The model is simulated, since it may lie between those of the map."""
    rate, count = study.map_rate, job.settings.replicates
    arguments = job, (rate,), [on_x], [on_y]
    if (table := remembered("this response model", ResponseSurface.at, *arguments)) is None:
        return
    lead, figures = response_map.at_one_model(cells_of(job, table), job.settings.level)
    caption = (
        f"Here {job.source.nouns.row.many} are {mechanism_of(on_x, on_y)}, at a response rate of {100 * rate:.4g}%. "
        f"The figures are simulated from {count:,} samples."
    )
    settings = job.settings.replace(
        response=Response(rate, on_x, on_y), replicates=study.settings.replicates
    )
    surface = study.surface.replace(design=0, rate=None, kind=None)
    shared.card(
        lead,
        figures,
        caption,
        Study(job.source, (job.design,), (job.estimator,), settings, surface),
    )


def captions(study: Study, job: ResponseSurface, cells: pd.DataFrame, name: str) -> None:
    names, error = Names.of(job.source), cells[f"{name}_mcse"].max()
    st.caption(
        "**Click a point, or use the arrow keys and Enter, to simulate that response model or open it in Compare.** "
        + plain(f"{response_map.ON_THE_GAP} {response_map.on_the_kinds(names)}")
    )
    size = f"{error:.1g} points" if name.endswith("_points") else formats.size(name, error)
    st.caption(
        plain(
            f"{GLOSSARY[name].meaning} {response_map.what_the_panels_are(cells, names)} {methods_of(cells)} {provenance(cells)}"
            + f" The Monte Carlo error is at most {size}." * bool(error > 0)
        )
    )
    if job.settings.point != study.settings.point and study.settings.response is None:
        st.caption(
            "To choose the adjustments, or to put your own response model on the map, switch on nonresponse in the sidebar."
        )
    notes = cells.groupby("panel", sort=False)["note"].agg(
        lambda all_notes: " ".join(
            dict.fromkeys(it for note in all_notes for it in sentences(note))
        )
    )
    display.notes(notes.rename_axis("method").reset_index())


def notices(study: Study, job: ResponseSurface) -> None:
    notes, response = [], study.settings.response
    if not has_x(study.population):
        notes.append(
            f"This frame has no size x that varies among its {study.source.nouns.row.many}, so the map has one direction only. Any numeric column that the frame knows can serve as x."
        )
    if job.design != study.surface_design:
        notes.append(
            "The map leaves out substitution, which restores the sample size and leaves any bias. Compare sets it beside the weights."
        )
    if study.settings.domain is not None:
        notes.append("The map is of the whole population, and not of the domains.")
    if response is not None and response.propensity is not None:
        notes.append(
            f"Your own response propensities come from “{response.propensity}”, so they have no place on the map."
        )
    if job.estimator not in study.estimators:
        notes.append(
            f"None of your variance estimators is sound under this design, so the map uses {in_a_sentence('estimator', job.estimator.label)}."
        )
    if notes:
        st.info(plain(" ".join(notes)), icon=":material/info:")
    if not has_x(study.population):
        st.page_link(
            "pages/explore/population.py", label="Choose a size x", icon=":material/build:"
        )


def show_map(
    places: Places,
    study: Study,
    job: ResponseSurface,
    table: pd.DataFrame,
    everywhere: Any,
    is_sharp: bool,
) -> None:
    cells = cells_of(job, table)
    offered, looks = {it: it for it in ("coverage", "point_bias")}, {"format_func": formats.label}
    name = state.view_choice(
        places.menus[1].selectbox, "Measure", "space", "measure", offered, **looks, **UNLABELLED
    )
    name = formats.shown_as(name, cells)
    own = study.settings.response if own_rate(study.settings) else None
    known_by = job, study.map_rate, own, name, is_sharp, everywhere is not None
    found = kept("the map's picture", known_by, lambda: scene(job, own, name, cells, everywhere))
    more = "This first map is rough. " * (not is_sharp) + found["explanation"]
    display.finding(found["finding"], more, places.headline)
    star = "The star is your own response model. " * (own is not None)
    places.headline.caption(
        plain(
            f"Each point is one way for your {job.source.nouns.row.many} to respond. {star}"
            + of_comparison(job.source, job.settings, table)
        )
    )
    cell = shared.clicked()
    chosen = cell and place_of(cell, job.reaches)
    is_chosen = chosen is not None and 0 <= min(chosen) <= max(chosen) <= 1
    with places.map:
        live_map.show(
            "rate",
            live_map.fixed(found),
            {
                "n": job.design.size,
                "sizes": shared.sizes(study),
                "stopsAreWanted": shared.wants_every_stop(),
                "chosen": chosen if is_chosen else None,
            },
        )
    with places.below:
        captions(study, job, cells, name)
        if cell and is_chosen:
            show_cell(study, job, *cell)


def show(study: Study, places: Places) -> None:
    yours, key = own_rate(study.settings), state.key("own rate")
    if st.session_state.setdefault(key, yours) != yours:  # the slider follows the sidebar
        st.session_state[key] = yours
        study = state.update(surface=study.surface.replace(rate=None))
    study, offered = choose(study, places)
    job = ResponseSurface.of(study.source, study.settings, study.surface, offered)
    with places.notices:
        notices(study, job)
    steps = steps_of(study, job)
    with places.progress:
        table, everywhere, is_sharp = best_so_far(job, study.map_rate, steps)
    if table is not None:
        with shared.sharpened_after(steps, places):
            show_map(places, study, job, table, everywhere, is_sharp)
        if is_sharp:
            display.download("Download the map's table", table, "nonresponse-map", places.footer)
    if offered.rows < _FEW_ROWS and places.footer.button(
        "Map a larger survey: 400 Lucas County homes",
        help="In a small sample, chance hides much of the bias. This opens a sample of 400 homes, where it shows plainly.",
    ):
        state.open_study(LARGER_SURVEY.with_samples_of(study))
        st.rerun()
