"""Charts of a comparison, and of one sample's intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from survar_core.arrays import Array, Floats
from survar_core.comparison import Run

from .. import tables, text
from .common import (
    BLUE,
    FAINT,
    GOLD,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    Panels,
    colour,
    error_bars,
    hover,
    line,
    points,
    safe,
    segments,
    thinned,
)

SCORED = ("coverage", "relative_bias", "relative_rmse", "mean_width")
_ROW = 27


def _rows(table: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each row's height on the chart, and the labels, with a heading above each design."""
    labels: list[str] = []
    heights: list[int] = []
    several = table["design"].nunique() > 1
    for design, part in table.groupby("design", sort=False):
        if several:
            labels.append(f"<b>{safe(design, 42)}</b>")
        heights += range(len(labels), len(labels) + len(part))
        labels += [safe(estimator) for estimator in part["estimator"]]
    return np.array(heights), labels


def _row_axis(panels: Panels, labels: list[str]) -> None:
    for panel in range(len(panels.domains)):
        ticks = {
            "tickvals": list(range(len(labels))),
            "ticktext": labels,
            "showticklabels": panel == 0,
        }
        panels.axis(
            "y", panel, range=[len(labels) - 0.4, -0.6], showgrid=False, fixedrange=True, **ticks
        )


def scorecard(table: pd.DataFrame, level: float, names: Sequence[str] = SCORED) -> Figure:
    """A lollipop from its target to each value, with two Monte Carlo errors on either side."""
    heights, labels = _rows(table)
    panels = Panels([tables.label(name) for name in names], height=_ROW * len(labels) + 70)
    panels.layout["margin"]["b"] = 30
    for panel, name in enumerate(names):
        _lollipops(panels, panel, table, heights, name, level)
    _row_axis(panels, labels)
    return panels.figure()


def _lollipops(
    panels: Panels, panel: int, table: pd.DataFrame, heights: Array, name: str, level: float
) -> None:
    is_width = name == "mean_width"
    values, errors = table[name].to_numpy(float), table[f"{name}_mcse"].fillna(0).to_numpy(float)
    targets = (
        table["ideal_width"].to_numpy(float)
        if is_width
        else np.full(len(table), level * (name == "coverage"))
    )
    # One estimator can be thousands of times too large; a squeezed axis keeps the rest legible.
    unit = np.nanmin(targets, initial=np.inf) if is_width else 1.0
    is_squeezed = unit > 0 and np.nanmax(np.abs(values), initial=0) > 12 * unit
    places = np.array([values, targets, values - 2 * errors, values + 2 * errors])
    at, aims, low, high = np.arcsinh(places / unit) if is_squeezed else places
    ends = np.concatenate([low, high, aims, [0.0] * (name != "coverage")])
    left, right = np.nanmin(ends), np.nanmax(ends)
    span = max(right - left, 0 if is_width else 0.04) or 1
    edge = left + span * (1.75 if len(panels.domains) > 2 else 1.55)
    caps = np.append(low, high)[np.tile(errors, 2) > 0], np.tile(heights[errors > 0], 2)
    told = hover(text.measure(name, *pair) for pair in zip(values, errors, strict=True))
    numbers = {
        "mode": "text",
        "text": [text.measure(name, v) for v in values],
        "textposition": "middle left",
        "textfont": {"size": 13},
    }
    panels.add(
        panel,
        segments(aims, at, heights, heights, FAINT, 3),
        segments(low, high, heights, heights, GREY, 1.5),
        points(*caps, GREY, 7, marker={"symbol": "line-ns-open"}, hoverinfo="skip"),
        points(at, heights, [colour(label) for label in table["estimator"]], 11, **told),
        points(np.full(len(values), edge), heights, GREY, hoverinfo="skip", **numbers),
    )
    if is_width:
        panels.add(panel, segments(aims, aims, heights - 0.5, heights + 0.5, GREY, 1.5))
    else:
        panels.rule(panel, x=targets[0])
    aim = "ideal" if is_width else "0" if name == "relative_rmse" else f"{100 * targets[0]:g}%"
    ticks = {"tickvals": aims[-1:], "ticktext": [aim + "<br>(log scale)" * int(is_squeezed)]}
    panels.axis(
        "x", panel, range=[left - 0.1 * span, edge], showgrid=False, fixedrange=True, **ticks
    )


def _histogram(
    values: Floats, weights: Floats | None, edges: Floats, shade: str, **more: Any
) -> dict[str, Any]:
    """Values beyond the ends are counted in the end bars."""
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights
    defined = np.isfinite(values)
    shares = np.histogram(
        values[defined].clip(edges[0], edges[-1]), edges, weights=weights[defined]
    )[0]
    return {
        "type": "bar",
        "x": (edges[1:] + edges[:-1]) / 2,
        "y": shares,
        "width": np.diff(edges),
        "marker": {"color": shade, "line": {"width": 0}},
        "showlegend": False,
    } | more


def _edges(arrays: Sequence[Floats], truth: float, bars: int = 45) -> Floats:
    """Bars over nearly all the values and the truth, with an edge at zero if it falls inside."""
    values = np.concatenate([*(a[np.isfinite(a)] for a in arrays), [truth]])
    low, high = np.quantile(values, [0.004, 0.99] if len(values) > 500 else [0, 1])
    low, high = min(low, truth), max(high, truth)
    step = (high - low) / bars if high - low > 1e-12 * abs(high) else abs(high) / 100 or 1.0
    return (np.floor(low / step) - 1 + np.arange(bars + 4)) * step


def estimate_distributions(runs: Sequence[Run], target: str) -> Figure:
    panels = Panels([safe(run.rows[0]["design"], 36) for run in runs], across=3, height=260)
    edges = _edges([run.estimates for run in runs], runs[0].rows[0]["target"])
    for panel, run in enumerate(runs):
        panels.add(panel, _histogram(run.estimates, run.probabilities, edges, GREY))
        panels.rule(panel, x=run.rows[0]["target"], colour=GREEN)
        panels.note(panel, f"true {target}", run.rows[0]["target"], xanchor="left", xshift=3)
    panels.axes(
        f"Estimated {target}",
        "Share of samples",
        y={"tickformat": ".0%", "range": [0, 1.15 * max(t["y"].max() for t in panels.traces)]},
    )
    return panels.figure()


def applicable(run: Run) -> list[tuple[dict[str, Any], Floats]]:
    return [(row, v) for row, v in zip(run.rows, run.variances, strict=True) if v is not None]


def variance_distributions(run: Run, across: int = 4) -> Figure:
    """Each estimator on its own scale, with negative values in another colour."""
    found = applicable(run)
    panels = Panels([safe(row["estimator"], 24) for row, _ in found], across, height=260, gap=0.04)
    for panel, (row, v) in enumerate(found):
        edges = _edges([v], row["true_variance"])
        bars = _histogram(v, run.probabilities, edges, colour(row["estimator"]))
        panels.add(panel, bars)
        if row["share_negative"] > 0 and edges[0] < 0:
            panels.shade(panel, edges[0], min(0, edges[-1]))
        panels.rule(panel, x=row["true_variance"], colour=GREEN)
        panels.note(panel, "true", row["true_variance"], xanchor="left", xshift=3)
        negative = f"v, negative in {text.percent(row['share_negative'])}"
        panels.axis(
            "x", panel, negative if row["share_negative"] else "Variance estimate v", nticks=4
        )
        panels.axis(
            "y", panel, showticklabels=False, showgrid=False, range=[0, 1.15 * bars["y"].max()]
        )
    return panels.figure()


def zip_plot(run: Run, level: float, target: str, lines: int = 100) -> Figure:
    """Intervals at each centile of |error|/SE, so that the misses gather at the top."""
    found = applicable(run)
    panels = Panels([safe(row["estimator"], 24) for row, _ in found], height=380, legend=True)
    centiles, count = (np.arange(lines) + 0.5) / lines, len(run.estimates)
    for panel, (row, v) in enumerate(found):
        margin, miss = (
            run.multiplier * np.sqrt(np.where(v >= 0, v, np.nan)),
            np.abs(run.estimates - row["target"]),
        )
        order = np.argsort(
            np.nan_to_num(miss / np.maximum(margin, 1e-300), nan=np.inf), kind="stable"
        )
        reached = np.cumsum(
            np.full(count, 1 / count) if run.probabilities is None else run.probabilities[order]
        )
        chosen = order[np.searchsorted(reached, centiles).clip(0, count - 1)]
        centre, half = run.estimates[chosen], margin[chosen]
        covers, absent = centiles <= row["coverage"], np.isnan(half)
        for kept, shade, name in (
            (covers, BLUE, "Holds the true value"),
            (~covers & ~absent, ORANGE, "Misses"),
        ):
            trace = segments(
                (centre - half)[kept],
                (centre + half)[kept],
                centiles[kept],
                centiles[kept],
                shade,
                1.6,
            )
            panels.add(panel, trace | {"name": name, "showlegend": panel == 0, "legendgroup": name})
        is_first = absent.any() and not any(t.get("name") == "No interval" for t in panels.traces)
        panels.add(
            panel,
            points(
                centre[absent],
                centiles[absent],
                PINK,
                4,
                hoverinfo="skip",
                name="No interval",
                showlegend=bool(is_first),
            ),
        )
        panels.rule(panel, x=row["target"])
        panels.rule(panel, y=level)
        panels.axis("x", panel, f"Interval for the {target}", nticks=4)
        panels.axis(
            "y",
            panel,
            None if panel % 4 else "Samples, best to worst",
            range=[0, 1],
            tickformat=".0%",
            showticklabels=panel % 4 == 0,
        )
    return panels.figure()


def zero_pair_bias(row: Any) -> Figure:
    """E[v] = V + A + A*, as steps."""
    V, A, A_star = row["true_variance"], row["bias_a"], row["bias_a_star"]
    steps = [
        ("True variance V", 0, V, GREEN),
        ("+ A, from pairs never seen", V, A, ORANGE),
        ("= mean of Horvitz-Thompson", 0, V + A, colour("Horvitz-Thompson (exact)")),
        ("+ A*, the safety margin", V + A, A_star, GOLD),
        ("= mean of the conservative estimator", 0, V + A + A_star, colour("Conservative")),
    ]
    labels, bases, sizes, shades = map(list, zip(*steps, strict=True))
    panels = Panels(height=260)
    panels.add(
        0,
        {
            "type": "bar",
            "orientation": "h",
            "y": list(range(5)),
            "x": sizes,
            "base": bases,
            "marker": {"color": shades, "line": {"color": shades, "width": 2}},
            "hoverinfo": "skip",
        },
    )
    ends = [0, V, V + A, V + A + A_star]
    for height, (base, size) in enumerate(zip(bases, sizes, strict=True)):
        times = f" ({text.number(size / V)} × V)" if V and height else ""
        panels.note(
            0, text.number(size) + times, max(base, base + size), height, xanchor="left", xshift=4
        )
    panels.axis(
        "x", 0, "Variance", range=[min(ends), max(ends) + 0.42 * (max(ends) - min(ends) or 1)]
    )
    _row_axis(panels, labels)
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
    for name, values in curves.items():
        panels.add(0, line(frame["x"].iloc[kept], values[kept], colour(name), 3, name=safe(name)))
    panels.axes(safe(x_name), safe(y_name))
    return panels.figure()


def intervals(table: pd.DataFrame, target: str) -> Figure:
    """One sample's interval under each estimator. Those with a warning are hollow."""
    table = table[table["variance"].notna()]
    panels, warned = Panels(height=_ROW * len(table) + 85), (table["note"] != "").tolist()
    margins = (table["upper"] - table["estimate"]).to_numpy()
    for height, row in enumerate(table.itertuples()):
        shade, told = (
            colour(row.estimator),
            f"{text.number(row.lower, 5)} to {text.number(row.upper, 5)}",
        )
        marker = {"symbol": "circle-open" if warned[height] else "circle"}
        bars = error_bars(margins[[height]], shade) | {"thickness": 1.5 if warned[height] else 3.5}
        panels.add(
            0,
            points(
                [row.estimate], [height], shade, 10, marker=marker, error_x=bars, **hover([told])
            ),
        )
        if row.variance < 0:
            panels.note(
                0, "negative variance: no interval", row.estimate, height, xanchor="left", xshift=10
            )
    usual = margins[margins > 0]
    if len(usual):  # a wildly wide interval runs off the chart, so that the others can be read
        reach = 1.1 * min(usual.max(), 4 * np.median(usual))
        panels.axis(
            "x", 0, range=[table["estimate"].iloc[0] - reach, table["estimate"].iloc[0] + reach]
        )
    panels.axis("x", 0, f"Estimated {target}, with its interval", showgrid=True)
    _row_axis(
        panels,
        [safe(name) + " ⚠" * warn for name, warn in zip(table["estimator"], warned, strict=True)],
    )
    return panels.figure()


def gathering_intervals(table: pd.DataFrame, truth: float) -> Figure:
    """Intervals in the order drawn. `table` has estimate, lower, upper and covers."""
    panels, width = Panels(height=340, legend=True), float(np.clip(250 / len(table), 0.8, 5))
    for covers, shade, name in ((True, BLUE, "Holds the true total"), (False, ORANGE, "Misses")):
        part = table[table["covers"] == covers]
        panels.add(
            0,
            segments(
                part.index + 1,
                part.index + 1,
                part["lower"],
                part["upper"],
                shade,
                width,
                name=name,
            ),
        )
        panels.add(
            0, points(part.index + 1, part["estimate"], shade, 2.2 * width + 1, hoverinfo="skip")
        )
    panels.rule(0, y=truth, colour=GREEN)
    panels.axes("Sample", "Estimated total", x={"range": [0, max(len(table), 10) + 1]})
    return panels.figure()


def mean_variances(table: pd.DataFrame) -> Figure:
    """Each estimator's average, as a multiple of the true variance."""
    panels, times = Panels(height=280), (table["relative_bias"] + 1).to_numpy()
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": times,
        "y": np.arange(len(table)),
        "hoverinfo": "skip",
        "error_x": error_bars(2 * table["relative_bias_mcse"]),
    }
    panels.add(0, bars | {"marker": {"color": [colour(name) for name in table["estimator"]]}})
    for height, (value, error) in enumerate(
        zip(times, 2 * table["relative_bias_mcse"], strict=True)
    ):
        panels.note(
            0, f"{text.number(value, 2)} ×", value + error, height, xanchor="left", xshift=5
        )
    panels.rule(0, x=1, colour=GREEN)
    panels.axis("x", 0, "Multiple of the true variance", range=[0, 1.3 * max(1, times.max())])
    _row_axis(panels, [safe(name, 18) for name in table["estimator"]])
    return panels.figure()
