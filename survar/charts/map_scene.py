"""A surface's table as the plain data that `live_map.js` draws."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from survar_core.common.arrays import Array
from survar_core.populations.reshaping import correlation

from .. import Population, shifted
from ..findings.glossary import GLOSSARY
from ..findings.maps import meets_the_aim
from ..wording import formats
from ..wording.methods import capitalised
from .bands import Bands, bands, bands_of_a_difference
from .map_axes import Side
from .panels import thinned_cloud

#: Okabe and Ito's colours, which stay apart in colour blindness, lightened to carry dark labels.
#: The first few also differ in lightness, since ties put them in stripes side by side.
_OF_THE_BEST = ["#e58f5c", "#6f9fd0", "#f3ea76", "#5cc4a6", "#dfa3c4", "#7fc4ec", "#f0b84d"]
_ALL_TIE, _NONE = "#ddd3f0", "#aab1ba"
_MOST_UNITS_DRAWN = 1200


def packed(values: Any) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()


@dataclass
class Painter:
    """`view` is "each", "best" or "difference". Its tables have a `panel` for each row."""

    view: str
    name: str
    level: float
    sides: tuple[Side, Side]
    #: The design, in a word.
    design: str
    #: For the view of the best, the sound methods in alphabetical order.
    methods: list[str]
    #: What is true where no method is best.
    none: str

    def scale(self, shown: pd.DataFrame) -> Bands:
        values, error = shown[self.name], float(np.nan_to_num(shown[f"{self.name}_mcse"].median()))
        if self.view == "difference":
            return bands_of_a_difference(self.name, values, error)
        if self.view == "each":
            return bands(self.name, self.level, values, error)
        colours = [_OF_THE_BEST[k % len(_OF_THE_BEST)] for k in range(len(self.methods))]
        every = "Both tie" if len(self.methods) == 2 else f"All {len(self.methods)} tie"
        return Bands(
            [], [*colours, _ALL_TIE, _NONE], [*self.methods, every, capitalised(self.none)]
        )

    @property
    def nominal(self) -> str:
        return f"{100 * self.level:g}%"

    def frame(self, shown: pd.DataFrame, scale: Bands, is_own: bool) -> dict[str, Any]:
        """The maps at one correlation, which may be the population's own. The rows run by x, then
        y, then panel."""
        x, y = (pd.unique(shown[it].to_numpy()) for it in ("x_mean", "y_mean"))

        def cube(values: Any) -> Array:
            return np.asarray(values, dtype=float).reshape(len(x), len(y), -1).T

        values, errors = cube(shown[self.name]), cube(shown[f"{self.name}_mcse"])
        effects = np.log(cube(shown["design_effect"]).clip(1e-4, 1e4))
        titles = list(shown["panel"].iloc[: len(values)])
        readings = [
            {"name": title, "values": packed(values[k]), "errors": packed(errors[k])}
            for k, title in enumerate(titles)
        ]
        outcomes: list[dict[str, Any]] = []
        if self.view == "best":
            fills, is_mapped = np.full((1, len(y), len(x)), np.nan), ~np.isnan(values).all(axis=0)
            is_best = cube(shown["is_best"])[:, is_mapped] > 0
            fills[0, is_mapped], outcomes = self.outcomes(is_best, titles)
            effects = np.fmin.reduce(effects, keepdims=True)
            regions = [[(it["label"], fills[0] == k) for k, it in enumerate(outcomes)]]
        else:
            fills = scale.steadied(values, errors)
            marks = [(text, cube(it) > 0) for text, it in self.regions(shown)]
            regions = [[(text, it[k]) for text, it in marks] for k in range(len(fills))]
        across, up = (side.scale.place(it) for side, it in zip(self.sides, (x, y), strict=True))
        is_simulated = cube(shown.get("interpolated", np.zeros(len(shown))))[0] == 0
        loses = f"{self.design} loses to simple\nrandom sampling"
        panels = [
            {
                "fills": packed(fills[k]),
                "border": packed(effects[k]) if (effects[k] > 0.05).any() else None,
                "labels": [
                    [across[at[1]], up[at[0]], text]
                    for text, region in [*regions[k], (loses, effects[k] > 0.05)]
                    if (at := middle(region))
                ],
            }
            for k in range(len(fills))
        ]
        told = [
            [side.told(it, is_own) for it in means.tolist()]
            for side, means in zip(self.sides, (x, y), strict=True)
        ]
        return {
            "x": x.tolist(),
            "y": y.tolist(),
            "across": across.tolist(),
            "up": up.tolist(),
            "cells": len(x),
            # The pointer stops only at these columns, whose figures are simulated.
            "stops": np.flatnonzero(is_simulated.any(axis=0)).tolist(),
            "told": told,
            "panels": panels,
            "readings": readings,
            "outcomes": outcomes,
        }

    def outcomes(self, is_best: Array, titles: list[str]) -> tuple[Array, list[dict[str, Any]]]:
        """Returns a code for each cell, and what each code means: the `best` methods there, the
        legend's `colours` to stripe it with, and a `label`."""
        count = len(self.methods)
        marks = is_best[[titles.index(it) for it in self.methods]]
        sets, codes = np.unique(marks.T, axis=0, return_inverse=True)
        outcomes = []
        for places in (np.flatnonzero(it).tolist() for it in sets):
            best = [self.methods[k] for k in places]
            if not best:
                colours, label = [count + 1], self.none
            elif len(best) == 1:
                colours, label = places, best[0]
            else:
                colours, label = (
                    [count] if len(best) == count else places,
                    f"{len(best)} methods tie",
                )
            outcomes.append({"best": best, "colours": colours, "label": label})
        return codes.ravel(), outcomes

    def regions(self, shown: pd.DataFrame) -> Iterator[tuple[str, Any]]:
        """What is worth a label, the most wanted first, each with a mark for every row."""
        value, reach = shown[self.name], 2 * shown[f"{self.name}_mcse"] + 1e-9
        if self.view == "difference":
            yield "clearly positive", value > reach
            yield "clearly negative", value < -reach
            yield "no clear difference", value.abs() <= reach
            return
        if GLOSSARY[self.name].step != "point":
            yield "variance estimate\noften negative", shown["share_negative"] > 0.05
        words = {
            "coverage": f"covers {self.nominal}",
            "relative_bias": "nearly unbiased",
            "share_negative": "almost never negative",
            "design_effect": f"{self.design} beats simple\nrandom sampling",
        }
        if self.name in words:
            yield words[self.name], (does_well := meets_the_aim(shown, self.name, self.level))
        if self.name == "coverage":
            yield "falls short", value < self.level - 0.02 - reach
        if self.name == "relative_bias":
            yield "too small", ~does_well & (value < 0)
            yield "too large", ~does_well & (value > 0)

    def legend(self, scale: Bands) -> dict[str, Any]:
        about, title = GLOSSARY[self.name], formats.label(self.name)
        if self.view == "difference":
            title = "Difference" + ", points" * about.is_share
        return {
            "colours": scale.colours,
            "labels": scale.labels,
            "title": title,
            "isBanded": self.view != "best",
            "isShare": about.is_share,
            "isSigned": about.is_signed or self.view == "difference",
        }


def middle(region: Array) -> tuple[int, ...] | None:
    """The cell furthest inside, if the region is a twenty-fifth of the map or more."""
    if region.mean() < 0.04:
        return None
    depth = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


def backdrop(population: Population, sides: tuple[Side, Side]) -> dict[str, Any]:
    """What stays the same at every correlation: the axes, the diagonal, and the cloud of units."""
    across, up = sides
    base = shifted(population, 0, 0)
    r = correlation(base)
    scatter = (base.y - r * base.x) / max(np.sqrt(max(1 - r**2, 0)), 1e-6)
    drawn = thinned_cloud(base.x, scatter, _MOST_UNITS_DRAWN)
    places = np.linspace(0, 1, 200)
    with np.errstate(invalid="ignore"):
        diagonal = np.column_stack([places, up.scale.place(across.scale.value(places))])
    return {
        "axes": [{"title": it.title, "ticks": it.ticks, "name": it.name} for it in sides],
        "here": [float(it.scale.place(it.own)) for it in sides],
        "dashed": diagonal.round(4).tolist(),
        "cloud": {"x": packed(base.x[drawn]), "scatter": packed(scatter[drawn])},
    }
