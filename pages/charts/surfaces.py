"""Surfaces of a measure over two axes, in bands of colour centred on the measure's target."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale
from plotly.graph_objects import Figure

from pages.wording import formats
from survar_core.simulation import GLOSSARY

from .colours import GREY, TEXT
from .panels import Panels, Spec, line, points, safe

X_TITLE, Y_TITLE = "X̄′ = mean of x in SDs", "Ȳ′ = mean of y in SDs"
_NEUTRAL = "rgb(244,244,240)"
_WARM = [[0, "rgb(254,232,200)"], [0.5, "rgb(241,142,48)"], [1, "rgb(127,45,4)"]]
_COOL = [[0, "rgb(214,231,243)"], [0.5, "rgb(94,160,205)"], [1, "rgb(16,66,128)"]]
_INK = "#1c2530"


class Bands(NamedTuple):
    """Borders in rising order, and one more colour than borders."""

    borders: list[float]
    colours: list[str]
    labels: list[str]

    def position(self, values: np.ndarray) -> np.ndarray:
        """On a scale where the borders are 0, 1, 2 and so on."""
        b = self.borders
        padded = [2 * b[0] - b[1], *b, 2 * b[-1] - b[-2]]
        return np.interp(values, padded, [-0.5, *range(len(b)), len(b) - 0.5]).astype(np.float32)

    def scale(self) -> list[list[object]]:
        return [[i / len(self.borders), colour] for i, colour in enumerate(self.colours)]

    def bar(self) -> Spec:
        return {
            "tickvals": list(range(len(self.borders))),
            "ticktext": self.labels,
            "thickness": 14,
            "outlinewidth": 0,
            "lenmode": "pixels",
            "len": 280,
            "y": 1,
            "yanchor": "top",
            "ypad": 0,
            "tickfont": {"size": 13, "color": TEXT},
        }


def bands(name: str, level: float, values: pd.Series) -> Bands:
    """Warm is the worse side: too little coverage, too small a variance estimate, too large a ratio."""
    is_share, is_signed = GLOSSARY[name].is_share, GLOSSARY[name].is_signed
    is_low_bad = name == "coverage" or is_signed
    if name == "coverage":
        below = [b for k in (10, 6, 4, 2, 1.5, 1.2) if (b := 1 - k * (1 - level)) > 0]
        above = [1 - k * (1 - level) for k in (0.8, 0.6, 0.4, 0.2)]
    elif is_signed:
        below, above = [-0.75, -0.5, -0.25, -0.1, -0.03], [0.03, 0.1, 0.25, 1, 10]
    elif tail := formats.aim(name, level) if is_share else None:
        below, above = (
            [0.2 * tail, 0.6 * tail],
            [b for k in (1.4, 2, 3, 4, 8) if (b := k * tail) < 1],
        )
    elif is_share:
        below, above = [], [0.005, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6]
    elif name in ("design_effect", "rmse_ratio"):
        below, above = [0.1, 0.25, 0.5, 0.8, 0.95], [1.05, 1.25, 2, 5, 20]
    else:
        cuts = (
            np.quantile(values.dropna(), np.linspace(0.1, 0.95, 7)) if values.notna().any() else []
        )
        below, above = [], sorted({float(f"{cut:.2g}") for cut in cuts})
        above = (
            above
            if len(above) > 1
            else [*above[:1], *(2 * abs(b) + 1 for b in above[:1])] or [0, 1]
        )
    low, high = (_WARM, _COOL) if is_low_bad else (_COOL, _WARM)
    colours = sample_colorscale(low, np.linspace(1, 0, len(below))) if below else []
    colours += [_NEUTRAL, *sample_colorscale(high, np.linspace(0, 1, len(above)))]
    labels = [
        f"{100 * b:{'+' if is_signed else ''},.4g}%" if is_share else f"{b:,.10g}"
        for b in below + above
    ]
    return Bands(below + above, colours, [label.replace("-", "−") for label in labels])


def _grids(
    table: pd.DataFrame, x: str, y: str, name: str
) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """For each `panel` of the table, its values and their Monte Carlo errors, y by x."""
    grids = {}
    for title, part in table.groupby("panel", sort=False):
        wide = part.set_index([y, x])[[name, f"{name}_mcse"]].unstack(x)
        values = wide[name].dropna(axis=1, how="all")
        grids[str(title)] = values, wide[f"{name}_mcse"][values.columns]
    return grids


def _hover(name: str, x: str, y: str) -> str:
    form = ".1%" if GLOSSARY[name].is_share else ".3~g"
    return f"{x} %{{x:.4~g}}, {y} %{{y:.4~g}}<br><b>%{{customdata[0]:{form}}}</b> ± %{{customdata[1]:{form}}}<extra></extra>"


def _contour(values: pd.DataFrame, scale: Bands, has_bar: bool) -> Spec:
    return {
        "type": "contour",
        "x": values.columns.to_numpy(float),
        "y": values.index.to_numpy(float),
        "z": scale.position(values.to_numpy(float)),
        "autocontour": False,
        "contours": {"start": 0, "end": len(scale.borders) - 1, "size": 1},
        "colorscale": scale.scale(),
        "line": {"width": 0.4, "color": "rgba(60,60,60,0.45)"},
        "colorbar": scale.bar(),
        "showscale": has_bar,
        "hoverinfo": "skip",
    }


def space_contours(
    table: pd.DataFrame,
    name: str,
    level: float,
    here: tuple[float, float] | None = None,
    chosen: tuple[float, float] | None = None,
    across: int = 4,
    is_clickable: bool = True,
) -> Figure:
    """A panel for each value of the column `panel`, all on one scale."""
    grids, scale = _grids(table, "x_mean", "y_mean", name), bands(name, level, table[name])
    across = min(across, len(grids))
    panels = Panels(
        [safe(title, 96 // across) for title in grids],
        across,
        {1: 430, 2: 400}.get(across, 320),
        gap=0.02,
    )
    left, right, bottom, top = (f(table[axis]) for axis in ("x_mean", "y_mean") for f in (min, max))
    for panel, (values, errors) in enumerate(grids.values()):
        if values.shape[1] < 2:
            panels.note(panel, "Does not apply", (left + right) / 2, (bottom + top) / 2)
            continue
        panels.add(panel, _contour(values, scale, has_bar=not panels.traces))
        panels.shade(panel, left, values.columns[0])
        panels.add(
            panel,
            line([0, min(right, top)], [0, min(right, top)], _INK, 1.2, "dash", hoverinfo="skip"),
        )
        x, y = (a.ravel().astype(np.float32) for a in np.meshgrid(values.columns, values.index))
        numbers = np.dstack([values, errors]).astype(np.float32)
        message = {"hovertemplate": _hover(name, "X̄′", "Ȳ′")}
        if is_clickable:  # a click on a contour selects nothing, so unseen points lie over it
            unseen = {"marker": {"opacity": 0}}
            panels.add(
                panel,
                points(
                    x,
                    y,
                    GREY,
                    6,
                    customdata=numbers.reshape(-1, 2),
                    selected=unseen,
                    unselected=unseen,
                    marker={"opacity": 0, "maxdisplayed": 1},  # all can be clicked, undrawn
                    **message,
                ),
            )
        else:
            panels.traces[-2] |= message | {"customdata": numbers, "hoverinfo": "all"}
        for spot, symbol, size in ((here, "star", 15), (chosen, "circle-open-dot", 15)):
            if spot is not None:
                marker = {
                    "symbol": symbol,
                    "line": {"color": "white" if symbol == "star" else _INK, "width": 1.5},
                }
                panels.add(
                    panel,
                    points(
                        [spot[0]],
                        [spot[1]],
                        _INK,
                        size,
                        marker=marker,
                        hoverinfo="skip",
                        unselected={"marker": {"opacity": 1}},
                    ),
                )
        if panel == 0:
            panels.note(
                0, "infeasible", (left + values.columns[0]) / 2, textangle=-90, font={"size": 11}
            )
            if here is not None and left <= here[0] <= right and bottom <= here[1] <= top:
                side = (
                    {"xanchor": "left", "xshift": 10}
                    if here[0] < right / 2
                    else {"xanchor": "right", "xshift": -10}
                )
                panels.note(
                    0,
                    "you are here",
                    *here,
                    font={"color": _INK, "size": 12},
                    bgcolor="rgba(255,255,255,0.8)",
                    **side,
                )
    shared = {"showgrid": False, "constrain": "domain"}
    panels.axes(
        X_TITLE, Y_TITLE, shared | {"range": [left, right]}, shared | {"range": [bottom, top]}
    )
    if across == 1:
        panels.axis("y", 0, scaleanchor="x")
        for trace in panels.traces[:1]:
            trace["colorbar"]["x"] = 0.76
    return panels.figure()


def heat_maps(
    table: pd.DataFrame, x: str, y: str, titles: tuple[str, str], name: str, level: float
) -> Figure:
    """Unsmoothed, because a sweep can jump from one cell to the next."""
    grids, scale = _grids(table, x, y, name), bands(name, level, table[name])
    across, count = min(3, len(grids)), len(scale.borders)
    panels = Panels([safe(title, 96 // across) for title in grids], across, 360, gap=0.02)
    steps = [
        [(i + side) / (count + 1), colour]
        for i, colour in enumerate(scale.colours)
        for side in (0, 1)
    ]
    for panel, (values, errors) in enumerate(grids.values()):
        trace = {
            "type": "heatmap",
            "x": values.columns.to_numpy(float),
            "y": values.index.to_numpy(float),
            "z": scale.position(values.to_numpy(float)),
            "customdata": np.dstack([values, errors]),
            "hovertemplate": _hover(name, *titles),
            "hoverongaps": False,
        }
        panels.add(
            panel,
            trace
            | {
                "zmin": -1,
                "zmax": count,
                "colorscale": steps,
                "colorbar": scale.bar(),
                "showscale": panel == 0,
            },
        )
    panels.axes(*titles, {"showgrid": False}, {"showgrid": False})
    return panels.figure()


def landscapes(
    table: pd.DataFrame,
    name: str,
    level: float,
    here: tuple[float, float] | None = None,
    axes: tuple[str, str] = ("x_mean", "y_mean"),
    titles: tuple[str, str] = ("X̄′", "Ȳ′"),
) -> Figure:
    """The same surfaces in three dimensions, on one height scale."""
    grids, scale = _grids(table, *axes, name), bands(name, level, table[name])
    panels = Panels([safe(title, 48) for title in grids], across=2, height=400, gap=0.0)
    is_log = name in ("design_effect", "rmse_ratio") and table[name].min() > 0
    ends = np.array([table[name].min(), table[name].max()])
    height = {
        "title": {"text": ""},
        "gridcolor": GREY,
        "type": "log" if is_log else "linear",
        "range": np.log10(ends) if is_log else ends,
    }
    height |= (
        {"tickformat": ".0%"} if scale.labels[0].endswith("%") else {"dtick": 1} if is_log else {}
    )
    traces, layout = [], {k: v for k, v in panels.layout.items() if "axis" not in k}
    for panel, (values, errors) in enumerate(grids.values()):
        scene, z = f"scene{panel + 1 if panel else ''}", values.to_numpy(float)
        x, y = values.columns.to_numpy(float), values.index.to_numpy(float)
        message = [
            [formats.measure(name, *pair) for pair in zip(*row, strict=True)]
            for row in zip(z, errors.to_numpy(), strict=True)
        ]
        colours = {
            "surfacecolor": scale.position(z),
            "cmin": -0.5,
            "cmax": len(scale.borders) - 0.5,
            "colorscale": scale.scale(),
        }
        traces.append(
            {
                "type": "surface",
                "x": x,
                "y": y,
                "z": z,
                "scene": scene,
                "colorbar": scale.bar(),
                "showscale": panel == 0,
                "text": message,
                "hoverinfo": "x+y+text",
                "lighting": {"ambient": 0.8, "diffuse": 0.25},
                "contours": {axis: {"show": True, "color": "rgb(170,175,182)"} for axis in "xy"},
            }
            | colours
        )
        if here is not None and len(x):
            rows = np.abs(y - x[:, None]).argmin(axis=1)
            on = np.flatnonzero(x <= y.max())
            shared = {"type": "scatter3d", "scene": scene, "showlegend": False, "hoverinfo": "skip"}
            traces.append(
                shared
                | {
                    "mode": "lines",
                    "x": x[on],
                    "y": y[rows[on]],
                    "z": z[rows[on], on],
                    "line": {"color": _INK, "width": 4},
                }
            )
            if x.min() - 0.3 <= here[0] <= x.max() and y.min() <= here[1] <= y.max():
                at = z[np.abs(y - here[1]).argmin(), np.abs(x - here[0]).argmin()]
                traces.append(
                    shared
                    | {
                        "mode": "markers+text",
                        "x": [here[0]],
                        "y": [here[1]],
                        "z": [at],
                        "text": ["you are here"],
                        "marker": {"color": GREY, "size": 5},
                    }
                )
        named = {
            f"{a}axis": {"title": {"text": title}} for a, title in zip("xy", titles, strict=True)
        }
        layout[scene] = named | {
            "domain": panels.domains[panel],
            "zaxis": height,
            "aspectmode": "manual",
            "aspectratio": {"x": 1, "y": 1, "z": 0.6},
            "camera": {
                "eye": {"x": 0.75, "y": -1.75, "z": 0.8},
                "center": {"x": 0, "y": 0, "z": -0.2},
            },
        }
    return Figure(traces, layout, _validate=False)
