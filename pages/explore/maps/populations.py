"""The map of similar populations: coverage, bias and more, over all the shifted copies of one."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import streamlit as st

from pages.controls import live_map, widgets
from pages.explore.maps import shared
from pages.explore.maps.shared import UNLABELLED, Places
from pages.results import computed, display, map_views
from pages.session import sharpening, state
from pages.session.running import kept, remembered
from survar.charts import map_axes, surfaces
from survar.findings.diagnose import allowance
from survar.findings.glossary import GLOSSARY
from survar.findings.maps import is_unsound
from survar.studies.cost import for_every_correlation, is_quick_surface, rough_surface
from survar.studies.refining import simulated_cells
from survar.studies.space_axes import centroid
from survar.studies.study import PAPER_ESTIMATORS, Study
from survar.studies.surface import Surface, correlations
from survar.wording import findings, formats, maps
from survar.wording.estimand import aim, with_truth
from survar.wording.formats import plain
from survar.wording.methods import in_common, named, sentences
from survar_core.populations.reshaping import correlation
from survar_core.verbs.space import WITHOUT_THE_TAKE, why_no_map

T = TypeVar("T")
TITLE = "Map of similar populations"
HELP = (
    "Each point of the map is a whole population: yours, with one constant added to every x and another to every y. "
    "Its colour shows how a method does over many samples from that population. "
    "Stehman and Overton (1989) call this the population space. Their range measures the means of x and y in standard deviations, "
    "and *Small means* enlarges its lower left corner."
)
SHOWN = [
    *("coverage", "share_too_low", "share_too_high", "mean_width"),
    *("relative_bias", "share_negative", "rmse_ratio", "design_effect", "point_rmse"),
]
#: Each view, with its name in a link.
VIEWS = {"Each method": "each", "Which is best": "best", "Difference": "difference", "3-D": "3d"}
RANGES = {
    "Near yours": (True, False),
    "Stehman and Overton's range": (False, False),
    "Small means": (False, True),
}


def choose_surface(study: Study, menu: Any, row: Any) -> Surface:
    design = widgets.pick_design(
        study.designs, "space", study.surface.design, menu, is_labelled=False
    )
    was = study.surface.near, study.surface.corner and not study.surface.near
    start = next(it for it, flags in RANGES.items() if flags == was)
    chosen = row.segmented_control(
        "Range",
        list(RANGES),
        default=start,
        required=True,
        wrap=True,
        key=state.key("range"),
        **UNLABELLED,
    )
    near, corner = RANGES[chosen]
    return study.surface.replace(design=design, near=near, corner=corner)


def in_own_units(table: pd.DataFrame, job: Study) -> pd.DataFrame:
    """The map's populations are standardised, and the page gives widths as Compare does."""
    scale = job.population.units.y.std()
    return table.assign(**{it: scale * table[it] for it in ("mean_width", "mean_width_mcse")})


class Pictures:
    """What the page makes from one table of a map. Each part is made once, for all who share the table."""

    def __init__(self, job: Study, table: pd.DataFrame, everywhere: Any, is_sharp: bool) -> None:
        self.job, self.table, self.everywhere = job, table, everywhere
        self.known_by = (
            job if is_sharp or everywhere is not None else rough_surface(job),
            is_sharp,
            everywhere is not None,
        )
        self.panels = cache(lambda name: surfaces.panels_of(in_own_units(table, job), name))

    def part(self, what: str, make: Callable[[], T], *more: Any) -> T:
        return kept(what, (*self.known_by, *more), make)

    def titles(self, name: str) -> tuple[list[str], int]:
        """Returns the panels' titles for a measure, and the number of sound ones."""

        def make() -> tuple[list[str], int]:
            panels = self.panels(name)
            return sorted(panels["panel"].unique()), len(map_views.sound_methods(panels, name))

        return self.part("the map's panels", make, name)

    def picture(self, view: map_views.View) -> tuple[tuple[str, str], str, bool, list[str]]:
        """Returns the finding, the scene, whether it is blank, and the captions."""

        def make() -> tuple[tuple[str, str], str, bool, list[str]]:
            job, panels = self.job, self.panels(view.name)
            shown, sides = view.of(panels), map_axes.sides(job.population, job.surface)
            others = None if self.everywhere is None else in_own_units(self.everywhere, job)
            scene = map_views.scene(job, view, sides, panels, shown, others)
            is_blank = bool(shown[view.name].isna().all())
            told = captions(self.table, panels, shown, view)
            return view.finding(panels, shown), live_map.fixed(scene), is_blank, told

        return self.part("the map's picture", make, view)


def choose_measure(pictures: Pictures, place: Any) -> str:
    job = pictures.job
    may_have_two = len(job.estimators) * len(job.settings.point) > 1
    has_two = may_have_two and len(pictures.titles("rmse_ratio")[0]) > 1
    offered = {it: it for it in SHOWN if has_two or it != "rmse_ratio"}
    looks = {"format_func": formats.label, **UNLABELLED}
    return state.view_choice(place.selectbox, "Measure", "space", "measure", offered, **looks)


def choose_view(titles: list[str], sound: int, name: str, place: Any) -> str:
    """Only the views that the methods allow are offered."""
    lacks = {
        "best": name == "rmse_ratio" or sound < 2,
        "difference": name == "rmse_ratio" or len(titles) < 2,
    }
    offered = {title: it for title, it in VIEWS.items() if not lacks.get(it)}
    return VIEWS[state.view_choice(place.selectbox, "View", "space", "view", offered, **UNLABELLED)]


def mapped(study: Study) -> Study:
    """The part of the study that has a map. The page says what is left out."""
    design, settings, notes = study.surface_design, study.settings, []
    shiftable = [
        key for key, it in zip(settings.point, settings.points, strict=True) if not it.needs_rows
    ]
    if settings.response is not None or len(shiftable) < len(settings.point):
        notes.append(f"{why_no_map(settings)} This map is drawn with full response.")
        settings = settings.replace(response=None, point=shiftable or "horvitz_thompson")
    if reason := why_no_map(settings):
        notes.append(f"{reason} This map is of the whole population's total.")
        settings = settings.for_target("total").replace(domain=None)
    if design.first_stage is not design:
        notes.append(WITHOUT_THE_TAKE)
    if notes and study.settings.domain is None:
        notes.append("The map of nonresponse, above, has none of these limits.")
    if notes:
        st.info(" ".join(notes), icon=":material/info:")
    own = study.surface
    surface = Surface(0, own.cells, own.corner, own.near, own.rho)
    return computed.only(study).replace(
        designs=(design.first_stage,), surface=surface, settings=settings
    )


def steps_of(job: Study) -> list[sharpening.Step]:
    """The sharp map, and then one at each stop of the slider."""
    is_quick = is_quick_surface(job)
    steps = [sharpening.Step("the sharp map", Study.sharp_map, (job,), is_quick, command="space")]
    if shared.wants_every_stop() and len(correlations(job.population)) > 1:
        wider = (for_every_correlation(job),)
        steps.append(
            sharpening.Step(
                "the other correlations", Study.at_every_correlation, wider, is_quick, True
            )
        )
    return steps


def best_so_far(job: Study, steps: list[sharpening.Step]) -> tuple[Any, Any, bool]:
    """The map, the maps at every correlation if they are ready, and whether the first is sharp."""
    sharp, everywhere, *_ = *sharpening.ready(steps), None
    table, rho = (
        sharp,
        correlation(job.population.units) if job.surface.rho is None else job.surface.rho,
    )
    if table is None and everywhere is not None and (is_here := everywhere["rho"] == rho).any():
        table = everywhere[is_here].reset_index(drop=True)
    if table is None:
        table = remembered("a first map", Study.table, rough_surface(job), "space", asks=False)
    return table, everywhere, sharp is not None


def choose_pair(titles: list[str], name: str, place: Any) -> tuple[str, ...]:
    labels = ("RMSE of", "Divided by that of") if name == "rmse_ratio" else ("Method", "Minus")
    pair: list[str] = []
    for column, label, part in zip(place.columns(2), labels, ("first", "second"), strict=True):
        offered = {it: it for it in titles if it not in pair}
        looks = {"format_func": f"{label}: {{}}".format, **UNLABELLED}
        pair.append(state.view_choice(column.selectbox, label, "space", part, offered, **looks))
    return tuple(pair)


def in_three_dimensions(shown: pd.DataFrame, view: map_views.View, sides: Any) -> None:
    placed = shown.assign(
        x_mean=sides[0].scale.place(shown["x_mean"]), y_mean=sides[1].scale.place(shown["y_mean"])
    )
    x, y = (float(it.scale.place(it.own)) for it in sides)
    figure = surfaces.landscapes(
        placed,
        view.name,
        view.level,
        (x, y),
        titles=(sides[0].title, sides[1].title),
        ticks=(sides[0].for_plotly, sides[1].for_plotly),
    )
    display.chart(figure, f"{formats.label(view.name)} in three dimensions")


def chosen_cell(
    clicked: tuple[float, float], panels: pd.DataFrame, sides: Any
) -> tuple[float, float] | None:
    """Returns the simulated cell nearest the click, which may have been on another grid."""
    cells, nearest = simulated_cells(panels).dropna(subset="n"), []
    for side, axis, value in zip(sides, ("x_mean", "y_mean"), clicked, strict=True):
        means, place = cells[axis].unique(), side.scale.place(value)
        if not len(means) or not -0.01 <= place <= 1.01:  # the range has been changed since
            return None
        nearest.append(float(means[np.abs(side.scale.place(means) - place).argmin()]))
    return nearest[0], nearest[1]


def show_cell(
    job: Study, cell: tuple[float, float], sides: Any, result: tuple[str, str, list[str]]
) -> None:
    (x, y), (lead, more, figures) = cell, result
    at_own_correlation = job.surface.rho is None
    told = ", ".join(
        side.told(it, at_own_correlation) for side, it in zip(sides, cell, strict=True)
    )
    kind = ", and ".join(maps.kind_of_population(x, y))
    is_star = at_own_correlation and np.allclose(cell, centroid(job.population), rtol=1e-12)
    source = job.source
    if not is_star or job.population.cluster is not None:  # the map totals the clusters
        rho = source.rho if at_own_correlation else job.surface.rho
        source = source.replace(x_mean=x, y_mean=y, rho=rho)
    opened = job.replace(source=source, surface=job.surface.replace(rho=None))
    shared.card(lead, figures, f"{more} In the population at ({told}), {kind}.", opened)


def on_the_star(job: Study) -> str:
    y, unit, target = job.population.units.y, job.source.nouns.unit, job.settings.target
    value = y.mean() if target == "mean" else y.sum()
    truth = with_truth(job.source, job.settings, value)
    if target == "mean" and job.population.cluster is not None:
        truth = aim(f"the mean total of a {unit.one}", value, target)
    star = f"The star is your own. {truth}"
    if job.surface.rho is not None:
        star = "At this correlation the residuals of y are rescaled too, so the star has only your means and standard deviations."
    return f"Each point is another population: your {unit.many}, with constants added to x and to y. {star}"


def captions(
    table: pd.DataFrame, panels: pd.DataFrame, shown: pd.DataFrame, view: map_views.View
) -> list[str]:
    name, level = view.name, view.level
    error = shown[f"{name}_mcse"].median()
    notes_on = {
        "coverage": f"Coverage of {100 * (level - allowance(level)):.4g}% or more, or within Monte Carlo error of {100 * level:g}%, counts as reaching the level.",
        "mean_width": "The downloaded table has the widths in standard deviations.",
    }
    first = f"{GLOSSARY[name].meaning} {notes_on.get(name, '')} {in_common(shown)} {findings.provenance(table)}"
    first += f" A typical Monte Carlo error is {formats.size(name, error)}." * bool(error > 0)
    if "interpolated" in table and (is_between := table["interpolated"]).any():
        count = table["x_mean"][~is_between & table["n"].notna()].nunique()
        first += f" The pointer stops at the {count} columns that were simulated, and the colours between them are interpolated."
    absent = table.index[table["n"].notna() & table["coverage"].isna()]
    notes = [named(table).loc[absent][["method", "note"]].to_numpy()] if len(absent) else []
    unsound = panels[is_unsound(panels, name, ["panel"]) & panels["unsound"]]
    notes.append(unsound[["panel", "note"]].to_numpy())
    by_method: dict[str, list[str]] = {}
    for method, note in dict.fromkeys(map(tuple, np.concatenate(notes))):
        # Only what is true of every cell: the number of certainty units, for one, is not.
        known = by_method.setdefault(method, sentences(note))
        by_method[method] = [it for it in known if it in sentences(note)] or known
    return [plain(first), *(plain(f"{method}: {' '.join(it)}") for method, it in by_method.items())]


def show_map(places: Places, pictures: Pictures, is_sharp: bool) -> None:
    job, name = pictures.job, choose_measure(pictures, places.menus[1])
    titles, sound = pictures.titles(name)
    kind, sides = (
        choose_view(titles, sound, name, places.menus[2]),
        map_axes.sides(job.population, job.surface),
    )
    pair: tuple[str, ...] = ()
    if name == "rmse_ratio" or kind == "difference":
        pair = choose_pair(titles, name, places.more_menus)
    else:
        state.without_choice("space", "first")
        state.without_choice("space", "second")
    view = map_views.View("each" if kind == "3d" else kind, name, job.settings.level, pair)
    (lead, more), scene, is_blank, told = pictures.picture(view)
    display.finding(lead, more if is_sharp else f"This first map is rough. {more}", places.headline)
    places.headline.caption(plain(on_the_star(job)))
    is_flat, clicked = kind != "3d" or is_blank, shared.clicked()
    cell = clicked and chosen_cell(clicked, pictures.panels(name), sides)
    with places.map:
        chosen = cell and [
            float(side.scale.place(it)) for side, it in zip(sides, cell, strict=True)
        ]
        about = {"finding": lead, "explanation": more, "isFlat": is_flat, "chosen": chosen}
        about["stopsAreWanted"] = shared.wants_every_stop()
        live_map.show(
            "rho", scene, about | {"n": job.surface_design.size, "sizes": shared.sizes(job)}
        )
        if not is_flat:
            in_three_dimensions(view.of(pictures.panels(name)), view, sides)
    paragraphs = [
        "**Click a point, or use the arrow keys and Enter, for that population's result.** "
        "On the dashed line, x and y have the same coefficient of variation. On a solid line, the design effect is 1. "
        "A pale grey area has no value, as where some sizes would be negative."
        if is_flat
        else "**Drag a surface to turn it.** The dot is your population.",
        *told,
        "To see which method is best, add another variance estimator that applies to this design, in the sidebar."
        * (len(titles) == 1 and GLOSSARY[name].step != "point"),
        "**Next,** prefer a method that does well all around the star, since your real population will differ from this one. "
        "Then choose *Nonresponse*, above, to see what happens when some do not answer.",
    ]
    with places.below:
        st.caption("\n\n".join(filter(None, paragraphs)))
        if cell and is_flat:
            show_cell(job, cell, sides, view.result_at(pictures.panels(name), *cell))


def show(study: Study, places: Places) -> None:
    surface = choose_surface(study, places.menus[0], places.controls)
    with places.footer.popover("Grid"):
        surface = widgets.edit(surface, "surface", ["cells"])
        st.caption(
            "The map simulates the true variance where the exact variance is slow to compute. To insist on the exact variance, see “Level and simulation” in the sidebar."
        )
    study = state.update(surface=surface)
    with places.notices:
        job = mapped(study)
    steps = steps_of(job)
    with places.progress:
        table, everywhere, is_sharp = best_so_far(job, steps)
    if table is not None:
        with shared.sharpened_after(steps, places):
            show_map(places, Pictures(job, table, everywhere, is_sharp), is_sharp)
        if is_sharp:
            simulated = partial(simulated_cells, table)
            display.download(
                "Download the map's table", simulated, "population-space", places.footer
            )
    if study.estimators != PAPER_ESTIMATORS and places.footer.button(
        "Map Stehman and Overton's four estimators",
        help="Two forms of variance estimator, with two approximations to the joint inclusion probabilities, each with the normal interval.",
    ):
        settings = study.settings.replace(point="horvitz_thompson", interval="normal")
        state.open_study(study.replace(estimators=PAPER_ESTIMATORS, settings=settings))
        st.rerun()
