"""The table of a map of nonresponse as the plain data that `live_map.js` draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats, cached, ratio
from survar_core.engine.response import Response, scores_of
from survar_core.verbs.settings import Settings

from .. import Population
from ..findings.diagnose import holds
from ..findings.nonresponse import mechanism_of
from ..findings.response_map import FEWEST_SAMPLES
from ..wording import formats
from ..wording.response_map import Names, guide, signed_points
from .bands import Bands, bands, bands_of_a_difference
from .interpolation import Between, between_models
from .map_scene import middle, packed
from .panels import thinned

#: The places along each side that can be pointed at, and those that get a colour of their own.
SPOTS, _MESH = np.linspace(-1, 1, 21).round(10), np.linspace(-1, 1, 41)
_TICKS = np.linspace(-1, 1, 5)
_FIFTHS = ["lowest fifth", "", "", "", "highest fifth"]


@dataclass
class ResponseRates:
    """A dependence in concrete terms: the response rate in each fifth by x, and in each fifth by
    what x does not explain of y. A variable with two values has a group for each instead."""

    population: Population
    #: The dependences on x and on y at the edges of the map.
    reaches: tuple[float, float]

    @cached
    def scores(self) -> tuple[Array, Floats, Floats]:
        """Some of the rows, evenly spread over r, and their s and r."""
        s, r = scores_of(self.population, self.population.y)
        rows = np.argsort(r, kind="stable")[thinned(len(r))]
        return rows, s[rows], r[rows]

    @cached
    def groups(self) -> list[tuple[Array, list[str]]]:
        """For x and for y, the group of each of those rows, and the groups' labels."""
        rows, *scores = self.scores
        found = []
        for values, score in zip((self.population.x, self.population.y), scores, strict=True):
            if values is not None and len(both := np.unique(values[rows])) == 2:
                found.append((1 * (values[rows] == both[1]), [formats.number(it) for it in both]))
            else:
                found.append((np.argsort(np.argsort(score)) * 5 // len(score), _FIFTHS))
        return found

    def gap_by_x(self, rate: float, on_x: float) -> float:
        """Returns the highest group's response rate less the lowest's, where only x matters."""
        chances, codes = Response(rate, on_x).at(*self.scores[1:]), self.groups[0][0]
        return chances[codes == codes.max()].mean() - chances[codes == 0].mean()

    def at(self, rate: float) -> list[Floats]:
        """Returns the rates by x and those by y, each as (groups, up, across) at the ticks."""
        (on_x, on_y), (_, s, r) = np.outer(self.reaches, _TICKS), self.scores
        chances = np.array([[Response(rate, a, b).at(s, r) for a in on_x] for b in on_y])
        members = (codes == np.arange(len(labels))[:, None] for codes, labels in self.groups)
        return [np.moveaxis(ratio(chances @ it.T, it.sum(axis=1)), 2, 0) for it in members]


@dataclass
class ResponsePainter:
    """Its tables have one response rate, and a `panel` for each row."""

    #: Coverage, or the bias of the estimate.
    name: str
    level: float
    names: Names
    rates: ResponseRates

    def scale(self, cells: pd.DataFrame) -> Bands:
        values, error = cells[self.name], float(np.nan_to_num(cells[f"{self.name}_mcse"].median()))
        if self.name == "coverage":
            # The error that matters is the usual one at the nominal level. That of a rough map,
            # or of a coverage of 50%, would show 93% in the colour of 95%.
            usual = np.sqrt(self.level * (1 - self.level) / Settings().replicates)
            return bands(self.name, self.level, values, min(error, usual))
        return bands_of_a_difference(self.name, values, error)

    def legend(self, scale: Bands) -> dict[str, Any]:
        titles = {"point_bias": "Bias, % of true value", "point_bias_points": "Bias, points"}
        return {
            "colours": scale.colours,
            "labels": scale.labels,
            "title": titles.get(self.name, "Coverage"),
            "isBanded": True,
            "isShare": self.name != "point_bias_points",
            "isSigned": self.name != "coverage",
            "isPoints": self.name == "point_bias_points",
        }

    def backdrop(self, own: Response | None) -> dict[str, Any]:
        """Returns what stays the same at every rate. `own` gets the star."""
        has_x = self.names.x is not None
        kinds = [mechanism_of(0, 0), mechanism_of(1, 0), mechanism_of(0, 1)]
        return {
            "here": own and place_of((own.on_x * has_x, own.on_y), self.rates.reaches),
            "dashed": [[0, 0.5], [1, 0.5]],
            "guide": guide(self.names),
            "placeNames": [it.capitalize() for it in kinds],
            "spotNames": [
                kinds.index(mechanism_of(on_x * has_x, on_y)) for on_y in SPOTS for on_x in SPOTS
            ],
        }

    def frame(self, cells: pd.DataFrame, scale: Bands) -> dict[str, Any]:
        """Returns the maps at one rate."""
        (on_x, on_y), rate = np.outer(self.rates.reaches, SPOTS).round(10), cells["rate"].iloc[0]
        values, errors = between_models(cells, self.name, _MESH)
        titles, by_group = list(cells["panel"].unique()), self.rates.at(rate)
        fills, places = scale.steadied(values, errors), ((SPOTS + 1) / 2).tolist()
        is_told = cells["samples"].max() >= FEWEST_SAMPLES
        simulated = [
            np.flatnonzero(np.isclose(spots[:, None], cells[axis].unique()).any(axis=1))
            for axis, spots in (("on_x", on_x), ("on_y", on_y))
        ]
        return {
            "x": (on_x * (self.names.x is not None) + 0).tolist(),
            "y": on_y.tolist(),
            "across": places,
            "up": places,
            "mesh": ((_MESH + 1) / 2).tolist(),
            "cells": len(simulated[1]),
            "simulated": [it.tolist() for it in simulated],
            "axes": self.axes(by_group),
            "bars": self.bars(by_group),
            "outcomes": [],
            "panels": [
                {
                    "fills": packed(fills[k]),
                    "labels": self.labels(k, values[k], errors[k]) if is_told or not k else [],
                }
                | {"isKey": k == 0}
                for k in range(len(titles))
            ],
            "readings": [
                {
                    "name": it,
                    "values": packed(values[k, ::2, ::2]),
                    "errors": packed(errors[k, ::2, ::2]),
                }
                for k, it in enumerate(titles)
            ],
        }

    def axes(self, by_group: list[Floats]) -> list[dict[str, Any]]:
        """Each tick is the gap in response rates that its dependence makes when the other is zero."""
        gaps = (by_group[0][-1] - by_group[0][0])[2], (by_group[1][-1] - by_group[1][0])[:, 2]
        x, y = (
            [
                ((at + 1) / 2, signed_points(gap * bool(at)))
                for at, gap in zip(_TICKS, it, strict=True)
            ]
            for it in np.nan_to_num(gaps)
        )
        up = {"title": f"Response gap by {self.names.y} itself", "ticks": y}
        if self.names.x is None:
            return [{"title": "", "ticks": []}, up]
        return [{"title": f"Response gap by {self.names.x}", "ticks": x}, up]

    def bars(self, by_group: list[Floats]) -> list[dict[str, Any]]:
        x, y, _ = self.names
        subjects = x, f"{y}, given {x}" if x and self.rates.groups[1][1] is _FIFTHS else y
        between = Between(_TICKS, _TICKS, SPOTS)
        return [
            {
                "title": f"% answering by {subject}",
                "labels": labels,
                "values": packed(between.smoothly(rates).clip(0, 1)),
            }
            for subject, (_, labels), rates in zip(
                subjects, self.rates.groups, by_group, strict=True
            )
            if subject is not None
        ]

    def labels(self, panel: int, values: Floats, errors: Floats) -> list[list[Any]]:
        """The first panel names the kinds of nonresponse, and the others say where they do well."""
        if panel == 0:
            kinds = [[0.5, it, mechanism_of(0, 1)] for it in (0.9, 0.1)]
            if self.names.x is None:
                return [[0.5, 0.5, mechanism_of(0, 0)], *kinds]
            return [[0.5, 0.5, "completely\nat random"], *kinds] + [
                [it, 0.5, "missing\nat random"] for it in (0, 1)
            ]
        if self.name != "coverage":
            regions = {"too high": values > 4 * errors, "too low": values < -4 * errors}
        else:
            regions = {
                f"covers {100 * self.level:g}%": holds(
                    {"coverage": values, "coverage_mcse": errors}, self.level
                ),
                "falls short": values < self.level - 0.02 - 2 * errors,
            }
        last = len(_MESH) - 1
        return [
            [at[1] / last, at[0] / last, it] for it, on in regions.items() if (at := middle(on))
        ]


def place_of(model: tuple[float, float], reaches: tuple[float, float]) -> list[float]:
    """Returns where two dependences lie on a panel, from 0 to 1 along each side."""
    return [0.5 + on / reach / 2 for on, reach in zip(model, reaches, strict=True)]
