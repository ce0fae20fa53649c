"""The usual chart of each verb's table, for the pages and for notebooks."""

from collections.abc import Mapping

import pandas as pd
from plotly.graph_objects import Figure

from .. import InputError
from ..findings.glossary import GLOSSARY
from ..findings.summaries import once_each
from ..wording.methods import JOIN, merged, named
from . import clusters, comparison, curves, surfaces


def _require(table: pd.DataFrame, measure: str) -> None:
    if measure not in GLOSSARY or measure not in table or table[measure].isna().all():
        raise InputError(f"This table has no values of a measure “{measure}”.")


def by_design_and_domain(table: pd.DataFrame) -> pd.DataFrame:
    """With the domain as part of the design's name, for what knows only of designs."""
    if "domain" not in table:
        return table
    design = table["design"] + ", in " if table["design"].nunique() > 1 else "In "
    return table.assign(design=design + table["domain"].astype(str)).drop(columns="domain")


def compare(table: pd.DataFrame, level: float = 0.95) -> Figure:
    """Coverage and width against their targets.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sv.compare`.
    level : float
        The confidence level, where it was not the default.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> counties, hajek = sv.example("nc_counties"), sv.variance.Hajek()
    >>> figure = charts.compare(sv.compare(counties, sv.designs.SRS(16), hajek))
    """
    _require(table, "coverage")
    return comparison.scorecards(merged(by_design_and_domain(table)), level)[-1][1]


def population_space(table: pd.DataFrame, measure: str = "coverage", level: float = 0.95) -> Figure:
    """A map for each method, and for each correlation if there are several.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sv.population_space`.
    measure : str
        A column, such as "coverage" or "relative_bias".
    level : float
        The confidence level, where it was not the default.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> counties, hajek = sv.example("nc_counties"), sv.variance.Hajek()
    >>> table = sv.population_space(counties, sv.designs.SRS(16), hajek, [2, 7], [2, 7])
    >>> figure = charts.population_space(table, "relative_bias")
    """
    _require(table, measure)
    parts = table.groupby("rho") if "rho" in table else [(None, table)]
    maps = [(rho, surfaces.panels_of(part, measure)) for rho, part in parts]
    shown = [
        it if len(maps) == 1 else it.assign(panel=it["panel"] + f", ρ = {rho:g}")
        for rho, it in maps
    ]
    return surfaces.space_contours(
        pd.concat(shown), measure, level, 3 if shown[0]["panel"].nunique() == 3 else 4
    )


def sweep(table: pd.DataFrame, measure: str = "coverage", level: float = 0.95) -> Figure:
    """Curves over one parameter, or a heat map over two.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sv.sweep`.
    measure : str
        A column, such as "coverage" or "relative_bias".
    level : float
        The confidence level, where it was not the default.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> counties, hajek = sv.example("nc_counties"), sv.variance.Hajek()
    >>> figure = charts.sweep(sv.sweep(counties, sv.designs.SRS(8), hajek, {"n": [8, 16]}))
    """
    _require(table, measure)
    axes = list(table.columns[: list(table).index("design")])
    shown = named(once_each(by_design_and_domain(table), measure, axes))
    return swept(shown, {axis: axis for axis in axes}, measure, level)


def swept(
    shown: pd.DataFrame, titles: Mapping[str, str], name: str, level: float, view: str = "Surface"
) -> Figure:
    """`shown` has a row for each point and `method` that makes a difference to the measure."""
    is_of_the_design = GLOSSARY[name].step == "point" and shown["point"].nunique() == 1
    x, *others = titles
    if not others:
        series = {"panel": shown["design"], "series": shown["method"]}
        if is_of_the_design:
            series = {"panel": "", "series": shown["design"]}
        return curves.sweep_curves(shown.assign(**series), x, titles[x], name, level)
    y, panel = (
        others[0],
        shown["method"] + (JOIN + shown["design"] if shown["design"].nunique() > 1 else ""),
    )
    shown = shown.assign(panel=shown["design"] if is_of_the_design else panel)
    if view == "Curves" or shown[name].isna().all():
        graded = shown.assign(series=shown[y].map("{:g}".format))
        figure = curves.sweep_curves(graded, x, titles[x], name, level, is_graded=True)
        figure.layout["legend"]["title"] = {"text": titles[y]}
        return figure
    if view == "3-D":
        return surfaces.landscapes(shown, name, level, None, (x, y), (titles[x], titles[y]))
    return surfaces.heat_maps(shown, x, y, (titles[x], titles[y]), name, level)


def estimate(table: pd.DataFrame, target: str = "total") -> Figure:
    """Each method's interval; or with domains, each domain's by the first method.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sv.estimate`, or for one variable of a `Survey`.
    target : str
        What was estimated, where it was not the total.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> table = sv.estimate_from_weights([3, 5, 10], [2, 2, 2], sv.variance.Hajek())
    >>> figure = charts.estimate(table)
    """
    if "lower" not in table or table["lower"].isna().all():
        raise InputError("This table has no intervals to draw.")
    if any(name in table and table[name].nunique() > 1 for name in ("variable", "answer")):
        raise InputError("This chart shows one variable, or one answer. Select its rows first.")
    if "domain" in table:
        return clusters.by_domain(table.drop_duplicates("domain"), target)
    return comparison.intervals(merged(table), target)
