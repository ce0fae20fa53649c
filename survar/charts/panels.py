"""What the charts share: colours, panels and escaping. Every chart is a table in, a figure out."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from .colours import CLEAR, FAINT, GREY, GRID, TEXT

Spec = dict[str, Any]


def safe(text: Any, width: int = 0) -> str:
    """Text that Plotly shows as it is, wrapped to `width` if one is given."""
    lines = textwrap.wrap(str(text), width, break_on_hyphens=False) if width else [str(text)]
    return "<br>".join(map(_escaped, lines))


def _escaped(text: str) -> str:
    # Streamlit takes #000001 and the like, anywhere in a figure, for colours of its theme.
    text = html.escape(text, quote=False).replace("#0", "#\u20600")
    return text.replace("%{", "%&#123;")


def in_full_rows(count: int, most: int) -> int:
    """Returns the most panels across that leave no hole in the last row."""
    return max(across for across in range(1, most + 1) if count % across == 0)


def points(x: Any, y: Any, colour: Any, size: Any = 7, **more: Any) -> Spec:
    marker = {"color": colour, "size": size} | more.pop("marker", {})
    return {
        "type": "scatter",
        "mode": "markers",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "marker": marker,
        "showlegend": "name" in more,
    } | more


def line(x: Any, y: Any, colour: str, width: float = 2.5, dash: str = "solid", **more: Any) -> Spec:
    style = {"color": colour, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "line": style,
        "showlegend": "name" in more,
    } | more


def segments(
    x0: Any, x1: Any, y0: Any, y1: Any, colour: str, width: float = 2, **more: Any
) -> Spec:
    x0, x1, y0, y1 = np.broadcast_arrays(x0, x1, y0, y1)
    gaps = np.full(len(x0), np.nan)
    x, y = (np.column_stack([a, b, gaps]).ravel() for a, b in ((x0, x1), (y0, y1)))
    return line(x, y, colour, width, hoverinfo="skip", **more)


def band(x: Any, y: Any, margin: Any, colour: str) -> Spec:
    """A faint ribbon of y ± margin."""
    x, y, margin = (
        np.asarray(a, dtype=float)[np.isfinite(np.asarray(y, dtype=float))] for a in (x, y, margin)
    )
    outline = line(np.append(x, x[::-1]), np.append(y + margin, (y - margin)[::-1]), colour, 0)
    return outline | {"fill": "toself", "fillcolor": colour, "opacity": 0.13, "hoverinfo": "skip"}


def hover(texts: Any) -> Spec:
    return {"hovertext": list(texts), "hoverinfo": "text"}


def error_bars(size: Any, colour: str = GREY) -> Spec:
    return {
        "array": np.nan_to_num(np.asarray(size, dtype=float)),
        "color": colour,
        "thickness": 1.5,
        "width": 3,
    }


def thinned(count: int, most: int = 3000) -> Any:
    """Evenly spread positions, at most `most` of them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def thinned_cloud(x: Any, y: Any, most: int) -> Any:
    """Returns the positions of at most `most` points. One from each occupied cell of a grid keeps the
    cloud's shape and its outliers, and the others fill in where it is dense."""
    if len(x) <= most:
        return np.arange(len(x))
    cells = int(np.sqrt(0.8 * most))
    across, up = (((it - it.min()) / (np.ptp(it) or 1) * (cells - 1)).round() for it in (x, y))
    first_in_cell = np.unique(across * cells + up, return_index=True)[1]
    return np.union1d(first_in_cell, thinned(len(x), most // 5))


class Panels:
    """A figure of one or more panels in a grid. It is built from plain dicts, which is far
    quicker than Plotly's own objects; the tests run Plotly's validation."""

    def __init__(
        self,
        titles: Sequence[str] = ("",),
        across: int = 4,
        height: int = 340,
        gap: float = 0.035,
        legend: bool = False,
    ) -> None:
        self.across = min(across, len(titles))
        self.down = -(-len(titles) // self.across)
        self.traces: list[Spec] = []
        heading = 20 * max(title.count("<br>") + 1 for title in titles) + 6 if any(titles) else 0
        between = heading + 68
        inner = self.down * (height - 60) + (self.down - 1) * between
        top = heading + 12
        self.layout: Spec = {
            "height": inner + top + 55 + 45 * legend,
            "margin": {"l": 10, "r": 10, "t": top, "b": 55 + 45 * legend},
            "font": {"size": 14, "color": TEXT},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": -58 / inner,
                "yanchor": "top",
                "font": {"size": 13, "color": TEXT},
            },
            "hovermode": "closest",
            "template": {},
            "paper_bgcolor": CLEAR,
            "plot_bgcolor": CLEAR,
            "annotations": [],
            "shapes": [],
        }
        self.domains = []
        for panel, title in enumerate(titles):
            row, column = divmod(panel, self.across)
            step, upper = (1 + gap) / self.across, 1 - row * (height - 60 + between) / inner
            x, y = (
                [column * step, min(1, (column + 1) * step - gap)],
                [max(0, upper - (height - 60) / inner), upper],
            )
            self.domains.append({"x": x, "y": y})
            shared = {
                "zeroline": False,
                "gridcolor": GRID,
                "automargin": True,
                "tickfont": {"size": 13, "color": TEXT},
            }
            self.layout[f"xaxis{self._suffix(panel)}"] = shared | {
                "domain": x,
                "anchor": f"y{self._suffix(panel)}",
            }
            self.layout[f"yaxis{self._suffix(panel)}"] = shared | {
                "domain": y,
                "anchor": f"x{self._suffix(panel)}",
            }
            if title:
                place = {
                    "x": sum(x) / 2,
                    "y": upper,
                    "xref": "paper",
                    "yref": "paper",
                    "xanchor": "center",
                    "yanchor": "bottom",
                }
                self.layout["annotations"].append(
                    {"text": f"<b>{title}</b>", "showarrow": False, "yshift": 3} | place
                )

    @staticmethod
    def _suffix(panel: int) -> str:
        return str(panel + 1) if panel else ""

    def _references(self, panel: int) -> tuple[str, str]:
        return f"x{self._suffix(panel)}", f"y{self._suffix(panel)}"

    def add(self, panel: int, *traces: Spec) -> None:
        x, y = self._references(panel)
        self.traces += [trace | {"xaxis": x, "yaxis": y} for trace in traces]

    def axis(self, which: str, panel: int, title: Any = None, **options: Any) -> None:
        named = (
            {
                "title": {
                    "text": title,
                    "standoff": 18 if which == "y" else 8,
                    "font": {"size": 14, "color": TEXT},
                }
            }
            if title
            else {}
        )
        self.layout[f"{which}axis{self._suffix(panel)}"].update(options | named)

    def axes(
        self, x_title: str, y_title: str, x: Spec | None = None, y: Spec | None = None
    ) -> None:
        """The same scales in every panel, with the y title on the left ones."""
        for panel in range(len(self.domains)):
            is_left = panel % self.across == 0
            self.axis("x", panel, x_title, **(x or {}), **({"matches": "x"} if panel else {}))
            self.axis(
                "y",
                panel,
                y_title if is_left else None,
                showticklabels=is_left,
                **(y or {}),
                **({"matches": "y"} if panel else {}),
            )

    def rule(
        self, panel: int, x: float | None = None, y: float | None = None, colour: str = GREY
    ) -> None:
        """A dashed line right across a panel, at a target or a true value."""
        xref, yref = self._references(panel)
        if x is not None:
            place = {"xref": xref, "yref": f"{yref} domain", "x0": x, "x1": x, "y0": 0, "y1": 1}
        else:
            place = {"xref": f"{xref} domain", "yref": yref, "x0": 0, "x1": 1, "y0": y, "y1": y}
        self.layout["shapes"].append(
            {"type": "line", "line": {"color": colour, "width": 1.5, "dash": "dash"}} | place
        )

    def shade(self, panel: int, left: float, right: float) -> None:
        xref, yref = self._references(panel)
        place = {"xref": xref, "yref": f"{yref} domain", "x0": left, "x1": right, "y0": 0, "y1": 1}
        self.layout["shapes"].append(
            {"type": "rect", "fillcolor": FAINT, "line": {"width": 0}} | place
        )

    def note(self, panel: int, text: str, x: Any, y: Any = None, **options: Any) -> None:
        """Text at a point, or at the top of the panel."""
        xref, yref = self._references(panel)
        place = (
            {"yref": yref, "y": y}
            if y is not None
            else {"yref": f"{yref} domain", "y": 1, "yanchor": "top"}
        )
        self.layout["annotations"].append(
            {
                "text": text,
                "xref": xref,
                "x": x,
                "showarrow": False,
                "font": {"size": 13, "color": TEXT},
            }
            | place
            | options
        )

    def figure(self, **layout: Any) -> Figure:
        return Figure(self.traces, self.layout | layout, _validate=False)
