"""Charts of what happens from sample to sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from pages.wording import formats
from survar_core.analyses import Run
from survar_core.common import Floats

from .panels import BLUE, GREEN, GREY, ORANGE, PINK, Panels, colour, points, safe, segments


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
    panels = Panels([safe(run.rows[0]["design"], 22) for run in runs], 3, 260, gap=0.08)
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
        negative = f"v, negative in {formats.percent(row['share_negative'])}"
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
