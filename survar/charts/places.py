"""A population and its samples on the map. There is no base map, so nothing is fetched."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from survar_core.common.arrays import Floats, Indices

from .. import Population
from ..wording.formats import number
from .colours import BLUE, CLEAR, FAINT, GREEN, ORANGE
from .panels import Panels, Spec, hover, points, safe
from .repeated_intervals import add_intervals

#: A larger frame is shown by the cells of a grid, with this many along its longer side.
MOST_POINTS, _CELLS = 5000, 90
#: From low to high. Both ends show on a light and on a dark page.
_CLASSES = ["#4b5fc4", "#3fa0c8", "#8dbf8a", "#e6a92e", "#d6452b"]


def _plane(units: Population) -> Floats:
    """Returns the coordinates as they are drawn: projected degrees are in kilometres."""
    return units.require_points("A map") / (1 if units.lon is None else 1000)


def _cells(plane: Floats) -> tuple[Indices, float]:
    """Returns each point's column and row in a grid of squares, and the side of a square."""
    side = (np.ptp(plane, axis=0).max() or 1) / _CELLS
    return ((plane - plane.min(axis=0)) / side).astype(int), side


def _merged(plane: Floats, values: Floats) -> tuple[Floats, Indices]:
    """Returns the mean of the coordinates and of `values` in each occupied cell, and its count."""
    table = np.column_stack([plane, values])
    if len(plane) <= MOST_POINTS:
        return table, np.ones(len(plane), dtype=int)
    groups = pd.DataFrame(table).groupby(_cells(plane)[0] @ [_CELLS + 1, 1])
    return groups.mean().to_numpy(), groups.size().to_numpy()


def _to_scale(panels: Panels, units: Population) -> Figure:
    across, up = "km east of the centre", "km north of the centre"
    if units.lon is None:
        across, up = safe(units.name("east")), safe(units.name("north"))
    panels.axes(across, up, {"showgrid": False}, {"showgrid": False})
    panels.axis("y", 0, scaleanchor="x")
    return panels.figure()


def values_on_the_map(units: Population, role: str | None) -> Figure:
    """The colours are fifths of the points by the variable in `role`, so that a skewed one shows."""
    plane, panels = _plane(units), Panels(height=460, legend=role is not None)
    values = np.zeros(len(units)) if role is None else getattr(units, role)
    table, counts = _merged(plane, values)
    east, north, values = table.T
    labels = units.ids if len(table) == len(units) else [f"Mean of {it:,}" for it in counts]
    texts = np.array(
        [
            f"{safe(it)}: {number(value)}" if role else safe(it)
            for it, value in zip(labels, values, strict=True)
        ]
    )
    tops = np.unique(values)
    if len(tops) > len(_CLASSES):
        tops = np.unique(np.quantile(values, np.arange(1, 6) / 5, method="lower"))
    shades = np.linspace(0, len(_CLASSES) - 1, len(tops)).round().astype(int)
    classes, size = np.searchsorted(tops, values), 8 if len(table) < 1500 else 5
    for place, shade in enumerate(shades):
        at = classes == place
        span = " to ".join(dict.fromkeys(map(number, (values[at].min(), values[at].max()))))
        more: Spec = hover(texts[at]) | ({"name": span} if role else {})
        panels.add(0, points(east[at], north[at], _CLASSES[shade], size, **more))
    if role:
        panels.layout["legend"]["title"] = {
            "text": safe("total " * (units.is_of_totals and role == "y") + units.name(role))
        }
    return _to_scale(panels, units)


def _others(units: Population) -> Spec:
    """The frame behind a sample. A large one is an image, which a browser draws much sooner."""
    plane = _plane(units)
    if len(plane) <= MOST_POINTS:
        east, north = plane.T
        return points(east, north, FAINT, 4 if len(plane) < 1500 else 3, hoverinfo="skip")
    cells, side = _cells(plane)
    is_occupied = np.zeros(cells.max(axis=0) + 1, dtype=np.int8)
    is_occupied[tuple(cells.T)] = 1
    west, south = plane.min(axis=0) + side / 2
    return {
        "type": "heatmap",
        "z": is_occupied.T,
        "x0": west,
        "dx": side,
        "y0": south,
        "dy": side,
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, CLEAR], [1, FAINT]],
        "showscale": False,
        "hoverinfo": "skip",
    }


def _marked(units: Population, rows: Indices, shade: str, **more: Any) -> Spec:
    east, north = _plane(units)[rows].T
    size = 9 if len(rows) < 300 else 5
    kind = {"type": "scattergl"} if len(rows) > MOST_POINTS else {}
    return points(east, north, shade, size, **hover(map(safe, units.ids[rows])), **more) | kind


def samples(units: Population, by_title: Mapping[str, Indices]) -> Figure:
    panels, others = Panels([safe(it, 45) for it in by_title], height=400), _others(units)
    for panel, rows in enumerate(by_title.values()):
        panels.add(panel, others, _marked(units, rows, (ORANGE, BLUE)[panel % 2]))
    return _to_scale(panels, units)


def sample_and_intervals(
    units: Population,
    sampled: Indices,
    title: str,
    intervals: pd.DataFrame,
    mean: float,
    limits: tuple[float, float],
) -> Figure:
    """One sample on the map, beside many samples' intervals for the mean."""
    panels = Panels([title, f"{len(intervals)} samples"], height=320, gap=0.13, legend=True)
    panels.add(
        0, _others(units) | {"opacity": 0.5}, _marked(units, sampled, GREEN, marker={"size": 7})
    )
    panels.axis("x", 0, visible=False)
    panels.axis("y", 0, visible=False, scaleanchor="x")
    add_intervals(panels, {1: intervals}, mean, "mean", limits)
    panels.axis("x", 1, "Sample")
    panels.axis("y", 1, "Estimated mean", range=limits)
    return panels.figure()


def sites(units: Population, sampled: Indices, spares: Indices) -> Figure:
    panels = Panels(height=440, legend=True)
    panels.add(0, _others(units), _marked(units, sampled, ORANGE, name="In the sample"))
    if len(spares):
        ring = {"symbol": "circle-open", "line": {"width": 2}}
        panels.add(0, _marked(units, spares, BLUE, name="Spare, not used", marker=ring))
    return _to_scale(panels, units)
