"""The intervals of sample after sample, beside the true value."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .colours import BLUE, GREEN, GREY, ORANGE
from .panels import Panels, points, segments


def gathering_intervals(
    tables: Mapping[str, pd.DataFrame],
    truth: float,
    quantity: str,
    limits: tuple[float, float] | None = None,
) -> Figure:
    """A panel for each title, with its intervals in the order drawn.

    Each table has estimate, lower, upper and covers. `limits` fix the scale of the estimates.
    """
    count = max(map(len, tables.values()))
    panels = Panels(list(tables), height=340, legend=True)
    add_intervals(panels, dict(enumerate(tables.values())), truth, quantity, limits)
    panels.axes(
        "Sample", f"Estimated {quantity}", {"range": [0, max(count, 10) + 1]}, {"range": limits}
    )
    return panels.figure()


def add_intervals(
    panels: Panels,
    tables: Mapping[int, pd.DataFrame],
    truth: float,
    quantity: str,
    limits: tuple[float, float] | None,
) -> None:
    """Draws each table in the panel of that number."""
    count = max(map(len, tables.values()))
    width = float(np.clip(250 / (count * panels.across**1.6), 0.8, 5))
    kinds = ((True, BLUE, f"Contains the true {quantity}"), (False, ORANGE, "Misses"))
    named: set[str] = set()

    def in_legend(name: str, part: pd.DataFrame) -> dict[str, str]:
        if name in named or (part.empty and len(tables) > 1):
            return {}
        named.add(name)
        return {"name": name}

    for panel, table in tables.items():
        lost = table[table["estimate"].isna()]
        for covers, shade, name in kinds:
            part = table[table["covers"] == covers].drop(lost.index, errors="ignore")
            at, legend = part.index + 1, in_legend(name, part)
            size, symbol = (2.2 * width + 1, "circle") if covers else (2.2 * width + 6, "x")
            panels.add(
                panel,
                segments(at, at, part["lower"], part["upper"], shade, width, **legend),
                points(
                    at, part["estimate"], shade, size, marker={"symbol": symbol}, hoverinfo="skip"
                ),
            )
        if len(lost):
            style = {"marker": {"symbol": "x-thin-open"}, "hoverinfo": "skip"}
            legend = in_legend("No estimate", lost)
            floor = limits[0] + np.ptp(limits) / 40 if limits else truth
            panels.add(
                panel, points(lost.index + 1, [floor] * len(lost), GREY, 8, **style, **legend)
            )
        panels.rule(panel, y=truth, colour=GREEN)
