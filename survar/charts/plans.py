"""The candidates of a plan: what each costs, how precise it is, and whether its interval covers."""

from textwrap import wrap

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ..wording.formats import number, percent
from ..wording.methods import JOIN
from .colours import BLUE, GOLD, GREEN, GREY, ORANGE, PINK, SKY, dash
from .panels import Panels, Spec, hover, line, points, safe, segments

_SHADES = {"Simple random": GREY, "PPS": ORANGE, "Strata cut from x": GREEN, "Systematic": PINK}
_SHADES |= {"Spatially balanced": "#17a2b8", "Cube method": "#e0457b"}
_FURTHER = (BLUE, GOLD, SKY, "#8c6bd1", "#a6761d")
_AT_THE_RIGHT = {"xref": "x domain", "xanchor": "right"}
_FAULTS = {
    "precision": "<br>Not precise enough",
    "coverage": "<br>Coverage is too low, or too near the minimum",
    "bias": "<br>Nonresponse bias is too large",
    "luck": "<br>Fails at a neighbouring n",
    "unconfirmed": "<br>Fell short on new samples",
}


def _log_axis(values: pd.Series) -> Spec:
    """With round ticks: Plotly's own are bare digits."""
    low, high = values.min() / 1.15, values.max() * 1.15
    steps = (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps]
    labels = [f"{tick:,.10g}" for tick in ticks]
    return {"type": "log", "range": np.log10([low, high]), "tickvals": ticks, "ticktext": labels}


def cost_against_precision(
    curves: pd.DataFrame,
    table: pd.DataFrame,
    wanted: float,
    x_title: str,
    y_title: str,
    safety: float = 1.0,
) -> Figure:
    """`table` has a `name` for each row, and why it was `passed_over` if it beats the first.
    A dot's interval covers, and a cross's cannot be relied on to."""
    panels, further = Panels(height=350, legend=True), iter(_FURTHER * len(table))
    tried = curves.dropna(subset="coverage")
    top = 1.6 * np.nanmax([wanted, *tried["precision"][tried["is_shown"]].nsmallest(4)]) or 1
    families = table["family"].mask(table["name"].str.startswith("Simple random" + JOIN))
    shades = [_SHADES.get(family) or next(further) for family in families]
    for place, part in reversed(list(curves.groupby("row"))):  # so that the best lies on top
        row, shade = table.loc[place], shades[place]
        own, group = (
            part.dropna(subset="coverage"),
            {"legendgroup": str(place), "legendrank": place},
        )
        curve = part[part["coverage"].isna() | part["is_shown"]]
        panels.add(
            0,
            line(
                curve["cost"],
                curve["precision"],
                shade,
                2,
                dash(place),
                name=safe(row["name"]),
                hoverinfo="skip",
                **group,
            ),
        )
        texts = [
            f"{safe(row['name'])}<br>n = {it.n:,}: {number(it.precision)}, covering {percent(it.coverage)}{_FAULTS.get(it.fault, '')}"
            for it in own.itertuples()
        ]
        symbols = np.where(own["covers"], "circle", "x")
        sizes = np.where(own["is_shown"], 13, 8)
        panels.add(
            0,
            points(
                own["cost"],
                own["precision"],
                shade,
                sizes,
                marker={"symbol": symbols, "opacity": 1},
                **hover(texts),
                **group,
            ),
        )
    for name, symbol in (
        ("Coverage is adequate", "circle"),
        ("Coverage is too low, or in doubt", "x"),
    ):
        panels.add(0, points([None], [None], GREY, 11, marker={"symbol": symbol}, name=name))
    best = tried[tried["is_shown"]].iloc[0]
    if table["trusted"].iloc[0]:
        ring = {"symbol": "circle-open", "line": {"width": 2.5}}
        panels.add(
            0, points([best.cost], [best.precision], BLUE, 24, marker=ring, hoverinfo="skip")
        )
        panels.note(
            0,
            "<b>Advised</b>",
            np.log10(best.cost),
            best.precision,
            showarrow=True,  # another candidate may lie very near
            arrowcolor=BLUE,
            standoff=12,
            ax=30,
            ay=-48,
        )
    if np.isfinite(wanted):
        panels.rule(0, y=wanted)
        panels.note(0, "Your target", 1, wanted, yanchor="bottom", **_AT_THE_RIGHT)
    if safety > 1:
        panels.rule(0, y=wanted / safety, colour=BLUE)
        panels.note(0, "Safety margin", 1, wanted / safety, yanchor="top", **_AT_THE_RIGHT)
    costs = pd.concat([curves["cost"], pd.Series([best.cost / 1.5])])
    _say_why_passed_over(panels, tried[tried["is_shown"]], table, costs.min(), top)
    panels.axes(safe(x_title), safe(y_title), _log_axis(costs), {"range": [-0.03 * top, top]})
    panels.layout["legend"]["traceorder"] = "normal"
    return panels.figure()


def _say_why_passed_over(
    panels: Panels, shown: pd.DataFrame, table: pd.DataFrame, left: float, top: float
) -> None:
    """A note for each reason, in the corner below the curves, with a line to each dot."""
    passed = shown.assign(reason=shown["row"].map(table["passed_over"])).dropna(subset="reason")
    for rank, (reason, dots) in enumerate(passed.groupby("reason")):
        height = (0.2 + 0.18 * rank) * top
        text = "<br>".join(wrap(reason, 42))
        panels.note(0, text, np.log10(left), height, align="left", xanchor="left", yanchor="top")
        panels.add(0, segments(dots["cost"], dots["cost"], height, dots["precision"], GREY, 1))
        panels.add(0, segments([left], dots["cost"].max(), height, height, GREY, 1))


def precision_against_size(table: pd.DataFrame, n: int, y_title: str) -> Figure:
    """The textbook's curve, with a star at the size chosen."""
    panels, chosen = Panels(height=300), table[table["n"] == n]
    texts = hover(f"n = {it.n:,.0f}: {number(it.precision)}" for it in table.itertuples())
    star = {"marker": {"symbol": "star"}, "hoverinfo": "skip"}
    panels.add(
        0,
        line(table["n"], table["precision"], BLUE, **texts),
        points(chosen["n"], chosen["precision"], GREEN, 16, **star),
    )
    from_zero = {"rangemode": "tozero"}
    panels.axes("Sample size n", y_title, from_zero, from_zero)
    return panels.figure()
