"""A surface's table as the plain data that `live_map.js` draws."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from survar_core.common.arrays import Array, Floats
from survar_core.populations.reshaping import correlation

from .. import Population, shifted
from ..findings.glossary import GLOSSARY
from ..wording import formats
from .bands import Bands, bands, bands_of_a_difference
from .map_axes import Side
from .panels import thinned

NONE_HOLDS = "None holds"
#: Okabe and Ito's colours, which stay apart in colour blindness, lightened to carry dark labels.
_OF_THE_BEST = ["#f0b84d", "#7fc4ec", "#5cc4a6", "#dfa3c4", "#f3ea76", "#6f9fd0", "#e58f5c"]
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
    #: For the view of the best, all that could be.
    methods: list[str]

    def scale(self, shown: pd.DataFrame) -> Bands:
        values, error = shown[self.name], float(np.nan_to_num(shown[f"{self.name}_mcse"].median()))
        if self.view == "difference":
            return bands_of_a_difference(self.name, values, error)
        if self.view == "each":
            return bands(self.name, self.level, values, error)
        colours = [_OF_THE_BEST[k % len(_OF_THE_BEST)] for k in range(len(self.methods))]
        is_short = self.name == "coverage"
        return Bands([], colours + ["#d5d9de"] * is_short, self.methods + [NONE_HOLDS] * is_short)

    def frame(self, shown: pd.DataFrame, scale: Bands) -> dict[str, Any]:
        """The maps at one correlation. The rows run by x, then y, then panel."""
        x, y = (pd.unique(shown[it].to_numpy()) for it in ("x_mean", "y_mean"))

        def cube(values: Any) -> Array:
            return np.asarray(values, dtype=float).reshape(len(x), len(y), -1).T

        values, errors = cube(shown[self.name]), cube(shown[f"{self.name}_mcse"])
        best = None
        if self.view == "best":
            codes = np.where(
                shown["is_best"],
                pd.Index(self.methods).get_indexer(shown["panel"]),
                len(self.methods),
            )
            best = np.where(np.isnan(values), np.nan, cube(codes))
        fills = scale.steadied(values, errors) if best is None else _by_majority(best)
        effects = np.log(cube(shown["design_effect"]).clip(1e-4, 1e4))
        facts = {
            "holds": cube(shown["coverage"]) >= self.level - 0.01,
            "is_short": cube(shown["coverage"])
            < self.level - 0.02 - 2 * cube(shown["coverage_mcse"]),
            "is_negative": cube(shown["share_negative"]) > 0.05,
            "loses": effects > 0.05,
        }
        across, up = (side.scale.place(it) for side, it in zip(self.sides, (x, y), strict=True))
        panels = [
            {
                "values": packed(values[k]),
                "errors": packed(errors[k]),
                "fills": packed(fills[k]),
                "best": None if best is None else packed(best[k]),
                "border": packed(effects[k]) if facts["loses"][k].any() else None,
                "labels": [
                    [across[at[1]], up[at[0]], text]
                    for text, region in self.regions(
                        fills[k], {it: a[k] for it, a in facts.items()}, scale
                    )
                    if (at := _middle(region))
                ],
            }
            for k in range(len(values))
        ]
        told = [
            [side.told(it) for it in means.tolist()]
            for side, means in zip(self.sides, (x, y), strict=True)
        ]
        return {
            "x": x.tolist(),
            "y": y.tolist(),
            "across": across.tolist(),
            "up": up.tolist(),
            "told": told,
            "panels": panels,
        }

    def regions(
        self, fills: Floats, facts: dict[str, Array], scale: Bands
    ) -> Iterator[tuple[str, Array]]:
        """What is worth a label, the most wanted first."""
        if self.view == "best":
            yield from ((label, fills == k) for k, label in enumerate(scale.labels))
        elif self.view == "difference":
            middle = len(scale.borders) / 2 - 0.5
            yield from (
                ("the first is greater", fills > middle + 0.5),
                ("the second is greater", fills < middle - 0.5),
            )
            yield "no clear difference", np.abs(fills - middle) < 0.5
        elif GLOSSARY[self.name].step != "point":
            yield "variance estimate\noften negative", facts["is_negative"]
        yield f"{self.design} loses to simple\nrandom sampling", facts["loses"]
        if self.view == "each" and self.name == "coverage":
            yield from (("falls short", facts["is_short"]), ("holds", facts["holds"]))
        if self.view == "each" and self.name == "design_effect":
            yield f"{self.design} wins", fills < scale.position(np.array(0.95))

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


def _by_majority(codes: Floats) -> Floats:
    """Each cell as most of its neighbours are, since a lone winner is usually noise."""
    kinds = np.unique(codes[~np.isnan(codes)])
    if not len(kinds):
        return codes
    marks = (codes == kinds[:, None, None, None]).astype(float)
    votes = ndimage.gaussian_filter(marks, codes.shape[-1] / 30, axes=(-1, -2))
    return np.where(np.isnan(codes), np.nan, kinds[votes.argmax(axis=0)])


def _middle(region: Array) -> tuple[int, ...] | None:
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
    ends = [np.argsort(it)[np.r_[:15, -15:0] % len(base)] for it in (base.x, scatter)]
    drawn = np.unique(np.concatenate([thinned(len(base), _MOST_UNITS_DRAWN), *ends]))
    places = np.linspace(0, 1, 200)
    with np.errstate(invalid="ignore"):
        diagonal = np.column_stack([places, up.scale.place(across.scale.value(places))])
    return {
        "axes": [{"title": it.title, "ticks": it.ticks, "name": it.name} for it in sides],
        "here": [float(it.scale.place(it.own)) for it in sides],
        "diagonal": diagonal.round(4).tolist(),
        "cloud": {"x": packed(base.x[drawn]), "scatter": packed(scatter[drawn])},
    }
