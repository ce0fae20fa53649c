"""A surface's table as one of the map's views."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from survar.charts.map_axes import Side
from survar.charts.map_scene import Painter, backdrop
from survar.charts.surfaces import panels_of
from survar.findings.maps import is_unsound, with_the_best
from survar.findings.summaries import difference, rmse_ratio
from survar.studies.space_axes import left_edge
from survar.studies.study import Study
from survar.studies.surface import correlations
from survar.wording import maps
from survar.wording.findings import provenance
from survar.wording.methods import design_name, in_common
from survar_core.populations.reshaping import correlation


@dataclass(frozen=True)
class View:
    #: "each", "best" or "difference".
    kind: str
    name: str
    level: float
    #: The two panels of a difference or a ratio.
    pair: tuple[str, ...] = ()

    def of(self, panels: pd.DataFrame) -> pd.DataFrame:
        if self.name == "rmse_ratio":
            return rmse_ratio(panels, self.pair[0], self.pair[1], "panel").assign(
                panel=" ÷ ".join(self.pair)
            )
        if self.kind == "difference":
            return difference(panels, self.name, *self.pair).assign(panel=" − ".join(self.pair))
        return with_the_best(panels, self.name, self.level) if self.kind == "best" else panels

    def finding(self, panels: pd.DataFrame, shown: pd.DataFrame) -> tuple[str, str]:
        if self.pair:
            return maps.of_a_pair(shown, self.name, self.pair, panels)
        return (maps.best if self.kind == "best" else maps.each_method)(
            shown, self.name, self.level
        )

    def result_at(self, panels: pd.DataFrame, x: float, y: float) -> tuple[str, str, list[str]]:
        """Returns one cell's finding and figures, from the map's own table and by its own rule."""
        name = "relative_rmse" if self.name == "rmse_ratio" else self.name
        cells = panels[panels["panel"].isin(self.pair)] if self.pair else panels
        cells = with_the_best(cells, name, self.level)
        rows = cells[(cells["x_mean"] == x) & (cells["y_mean"] == y)]
        return *maps.at_one_place(rows, name, self.level), maps.figures_at_one_place(rows, name)


def sound_methods(panels: pd.DataFrame, name: str) -> list[str]:
    return sorted(panels["panel"][~is_unsound(panels, name, ["panel"])].unique())


def scene(
    study: Study,
    view: View,
    sides: tuple[Side, Side],
    panels: pd.DataFrame,
    shown: pd.DataFrame,
    everywhere: pd.DataFrame | None,
) -> dict[str, Any]:
    """`panels` are at the study's correlation, and `everywhere` is the table at all of them."""
    population, design, units = study.population, study.surface_design, study.source.nouns.unit
    own, methods = correlation(population.units), list(panels["panel"].unique())
    current = own if study.surface.rho is None else study.surface.rho
    word = "PPS" if "a size variable x above zero" in design.first.needs else "the design"
    sound = sound_methods(panels, view.name)
    unsound = sorted(set(methods) & set(shown["panel"].unique()) - set(sound))
    at = {current: shown}
    if (
        everywhere is not None
        and list((others := panels_of(everywhere, view.name))["panel"].unique()) == methods
    ):
        at = dict(list(view.of(others).groupby("rho"))) | at
    none = ""
    if view.kind == "best":  # one legend serves every correlation
        none = maps.where_none_is_best(view.name, view.level, pd.concat(at, ignore_index=True))
    painter = Painter(view.kind, view.name, view.level, sides, word, sound, none)
    scale = painter.scale(shown)
    frames = [
        {"value": rho, "isOwn": rho == own, "isCurrent": rho == current}
        | {"label": f"{rho:.2f}".replace("-", "−")}
        | {"hereName": "you are here" if rho == own else "your means"}
        | (
            painter.frame(at[rho], scale, rho == own) | {"provenance": provenance(at[rho].tail(9))}
            if rho in at
            else {}
        )
        for rho in sorted({*correlations(population), current}, key=abs)
    ]
    titles = list(shown["panel"].unique())
    if view.kind == "best":
        titles = [f"Best: {maps.what_best_means(view.name, view.level)}"]
    x, y = (it.name for it in sides)
    return backdrop(population, sides) | {
        "slider": {"name": "rho", "title": "Correlation", "many": "correlations"},
        "file": "population-space",
        "frames": frames,
        "titles": titles,
        "unsound": unsound,
        "legend": painter.legend(scale),
        "edge": left_edge(population) + 1e-12,
        "about": f"{study.source.title}. {design_name(design.label)}. {in_common(shown)}",
        "guide": [
            f"→ Moving right adds a constant to every {units.one}'s {x}, so the sizes become more alike.",
            f"↑ Moving up adds a constant to every {units.one}'s {y}, so small {units.many} hold more of the total.",
            *["⚠ Unsound: that estimator is liable to fail under this design."] * bool(unsound),
        ],
    }
