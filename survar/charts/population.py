"""Charts of a population."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from survar_core.common.arrays import Floats

from .. import Population
from ..reading.nouns import nouns_of
from .colours import BLUE, FAINT, GOLD, GREY, ORANGE, colour, dash
from .panels import Panels, hover, line, points, safe, thinned, thinned_cloud
from .surfaces import X_TITLE, Y_TITLE

MOST_POINTS = 5000


def _roles(population: Population) -> list[str]:
    return [role for role in "yx" if getattr(population, role) is not None]


def scatter(
    population: Population,
    sample: np.ndarray | None = None,
    certain: np.ndarray | None = None,
    height: int = 320,
) -> Figure:
    """y against x; with only one of them, against the place in the list."""
    panels, roles, place = (
        Panels(height=height, legend=sample is not None),
        _roles(population),
        np.arange(1, len(population) + 1),
    )
    y, x = [*(getattr(population, role) for role in roles), place, place][:2]
    y_name, x_name = [
        *(safe(population.name(role)) for role in roles),
        "Place in the list",
        "Place in the list",
    ][:2]
    layers = [
        (np.arange(len(population)), BLUE if sample is None else FAINT, 6, "Not in the sample"),
        (sample, ORANGE, 10, "In the sample"),
        (certain, GOLD, 11, "Certainty units"),
    ]
    for rows, shade, size, name in layers:
        if rows is None or not len(rows):
            continue
        rows = rows[thinned_cloud(x[rows], y[rows], MOST_POINTS)]
        named = {} if sample is None else {"name": name}
        panels.add(
            0,
            points(
                x[rows],
                y[rows],
                shade,
                size,
                marker={"opacity": 0.8, "symbol": "diamond" if shade == GOLD else "circle"},
                **named,
                **hover(map(safe, population.ids[rows])),
            ),
        )
    panels.axes(x_name, y_name)
    return panels.figure()


def profiles(population: Population) -> Figure:
    """For each variable, its quantiles and its run down the list."""
    roles, kept = _roles(population), thinned(len(population), MOST_POINTS)
    panels = Panels(
        [
            f"{safe(population.name(role))}: {how}"
            for role in roles
            for how in ("quantiles", "in list order")
        ],
        2,
        230,
        gap=0.07,
    )
    for row, role in enumerate(roles):
        values = getattr(population, role)
        panels.add(2 * row, line((kept + 0.5) / len(values), np.sort(values)[kept], BLUE))
        panels.add(2 * row + 1, line(kept + 1, values[kept], BLUE, 1))
        panels.axis(
            "x", 2 * row, f"Share of {safe(nouns_of(population).row.many)} below", tickformat=".0%"
        )
        panels.axis("x", 2 * row + 1, "Place in the list")
    return panels.figure()


def place_in_space(here: tuple[float, float], edge: float, height: int = 320) -> Figure:
    panels, top = Panels(height=height), max(4.0, 1.3 * max(map(abs, here)), 1.3 * edge)
    low = [min(0, 1.3 * value) for value in here]
    panels.shade(0, low[0], edge)
    panels.add(0, line([0, top], [0, top], GREY, 1.5, "dash", hoverinfo="skip"))
    panels.add(
        0,
        points(
            [here[0]],
            [here[1]],
            ORANGE,
            18,
            marker={"symbol": "star"},
            **hover([f"({here[0]:.2f}, {here[1]:.2f})"]),
        ),
    )
    side = (
        {"xanchor": "left", "xshift": 12}
        if here[0] < top / 2
        else {"xanchor": "right", "xshift": -12}
    )
    panels.note(0, "this population", here[0], here[1], **side)
    panels.note(0, "negative sizes", (low[0] + edge) / 2, textangle=-90)
    panels.note(0, "equal CVs", 0.85 * top, 0.85 * top, xanchor="right", xshift=-12)
    panels.axes(X_TITLE, Y_TITLE, {"range": [low[0], top]}, {"range": [low[1], top]})
    return panels.figure()


def scatter_grid(populations: dict[str, Population], quantiles_of: str | None = None) -> Figure:
    """Scatter plots, or the quantiles of one variable."""
    panels = Panels([safe(title) for title in populations], 3, 250)
    for panel, population in enumerate(populations.values()):
        if quantiles_of is None:
            panels.add(panel, points(population.x, population.y, BLUE, 5))
        else:
            shares = (np.arange(len(population)) + 0.5) / len(population)
            panels.add(panel, points(shares, np.sort(getattr(population, quantiles_of)), BLUE, 5))
    panels.axes(*(("x", "y") if quantiles_of is None else ("Share of units below", quantiles_of)))
    return panels.figure()


def fitted_curves(
    frame: pd.DataFrame, curves: dict[str, Floats], x_name: str, y_name: str
) -> Figure:
    """`frame` has x, y and `sampled`, sorted by x; each curve has a value for each of its rows."""
    panels, kept, sampled = (
        Panels(height=360, legend=True),
        thinned(len(frame)),
        frame[frame["sampled"]],
    )
    panels.add(
        0,
        points(
            frame["x"].iloc[kept],
            frame["y"].iloc[kept],
            FAINT,
            5,
            name="Population",
            hoverinfo="skip",
        ),
    )
    panels.add(0, points(sampled["x"], sampled["y"], ORANGE, 9, name="One sample"))
    for place, (name, values) in enumerate(curves.items()):
        curve = line(
            frame["x"].iloc[kept], values[kept], colour(name), 3, dash(place), name=safe(name)
        )
        panels.add(0, curve)
    panels.axes(safe(x_name), safe(y_name))
    return panels.figure()
