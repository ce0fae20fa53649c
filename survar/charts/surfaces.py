"""Surfaces of a measure over two axes, in bands of colour centred on the measure's target."""

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ..findings.glossary import GLOSSARY, STEPS
from ..findings.summaries import once_each
from ..wording import formats
from ..wording.methods import named
from .bands import Bands, bands
from .colours import GREY
from .panels import Panels, Spec, hover, in_full_rows, line, safe

X_TITLE, Y_TITLE = "X̄′ = mean of x in SDs", "Ȳ′ = mean of y in SDs"
_INK = "#1c2530"


def panels_of(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A panel for each method that makes a difference to the measure, and has it somewhere."""
    name = "relative_rmse" if name == "rmse_ratio" else name
    x, y = table["x_mean"].to_numpy(), table["y_mean"].to_numpy()
    each = int(np.argmax((x != x[0]) | (y != y[0])))
    # One place's rows decide for all, and the labels are those of a place where most apply.
    known = table[name].notna().to_numpy().reshape(-1, each)
    start = each * int(known.sum(axis=1).argmax())
    rows = table.iloc[start : start + each].reset_index(drop=True)
    rows = named(once_each(rows, name))
    rows = rows[known.any(axis=0)[rows.index]] if known.any() else rows
    is_of_the_design = GLOSSARY[name].step == "point" and table["point"].nunique() == 1
    if len(rows) < each:
        table = table.iloc[(each * np.arange(len(known))[:, None] + rows.index.to_numpy()).ravel()]
    titles = rows["design" if is_of_the_design else "method"].to_numpy()
    return table.drop(columns=[it for it in STEPS if it not in rows]).assign(
        panel=pd.Series(np.tile(titles, len(known)), table.index, dtype=object)
    )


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


def _contour(
    values: pd.DataFrame, errors: pd.DataFrame, name: str, scale: Bands, has_bar: bool
) -> Spec:
    return {
        "type": "contour",
        "x": values.columns.to_numpy(float),
        "y": values.index.to_numpy(float),
        "z": scale.steadied(values.to_numpy(float), errors.to_numpy(float)),
        "customdata": np.dstack([values, errors]).astype(np.float32),
        "hovertemplate": _hover(name, "X̄′", "Ȳ′"),
        "autocontour": False,
        "contours": {"start": 0, "end": len(scale.borders) - 1, "size": 1},
        "colorscale": scale.scale(),
        "line": {"width": 0.4, "color": "rgba(60,60,60,0.45)"},
        "colorbar": scale.bar(),
        "showscale": has_bar,
    }


def space_contours(table: pd.DataFrame, name: str, level: float, across: int = 4) -> Figure:
    """A panel for each value of the column `panel`, all on one scale."""
    grids = _grids(table, "x_mean", "y_mean", name)
    scale = bands(name, level, table[name], table[f"{name}_mcse"].median())
    across = in_full_rows(len(grids), across)
    titles = [safe(title, 96 // across) for title in grids]
    panels = Panels(titles, across, {1: 430, 2: 400}.get(across, 320), gap=0.02)
    left, right, bottom, top = (f(table[axis]) for axis in ("x_mean", "y_mean") for f in (min, max))
    for panel, (values, errors) in enumerate(grids.values()):
        if values.shape[1] < 2:
            panels.note(panel, "Does not apply", (left + right) / 2, (bottom + top) / 2)
            continue
        diagonal = [0, min(right, top)]
        panels.add(
            panel,
            _contour(values, errors, name, scale, has_bar=not panels.traces),
            line(diagonal, diagonal, _INK, 1.2, "dash", hoverinfo="skip"),
        )
        panels.shade(panel, left, values.columns[0])
        if panel == 0:
            middle = (left + values.columns[0]) / 2
            panels.note(0, "infeasible", middle, textangle=-90, font={"size": 11})
    shared = {"showgrid": False, "constrain": "domain"}
    panels.axes(
        X_TITLE, Y_TITLE, shared | {"range": [left, right]}, shared | {"range": [bottom, top]}
    )
    return panels.figure()


def heat_maps(
    table: pd.DataFrame, x: str, y: str, titles: tuple[str, str], name: str, level: float
) -> Figure:
    """Unsmoothed, because a sweep can jump from one cell to the next."""
    grids, scale = _grids(table, x, y, name), bands(name, level, table[name])
    across, count = in_full_rows(len(grids), 3), len(scale.borders)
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
    ticks: tuple[Spec, Spec] = ({}, {}),
) -> Figure:
    """The same surfaces in three dimensions, on one height scale. `here` gets a dot."""
    grids, scale = _grids(table, *axes, name), bands(name, level, table[name])
    across = in_full_rows(len(grids), 3)
    panels = Panels(
        [safe(title, 96 // across) for title in grids], across, 290 if across == 3 else 400, gap=0.0
    )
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
                "hoverinfo": "text" if ticks[0] else "x+y+text",
                "lighting": {"ambient": 0.8, "diffuse": 0.25},
                "contours": {axis: {"show": True, "color": "rgb(170,175,182)"} for axis in "xy"},
            }
            | colours
        )
        if here is not None and len(x) and x.min() - 0.02 <= here[0] <= x.max():
            at = z[np.abs(y - here[1]).argmin(), np.abs(x - here[0]).argmin()]
            place = {"x": [here[0]], "y": [here[1]], "z": [at], "scene": scene}
            dot = {
                "mode": "markers",
                "marker": {"color": _INK, "size": 6, "line": {"color": "white", "width": 2}},
            }
            traces.append(
                {"type": "scatter3d", "showlegend": False} | place | dot | hover(["You are here"])
            )
        titled = {
            f"{a}axis": {"title": {"text": title}} | marks
            for a, title, marks in zip("xy", titles, ticks, strict=True)
        }
        layout[scene] = titled | {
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
