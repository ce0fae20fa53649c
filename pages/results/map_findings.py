"""The sentences that lead a surface or a sweep. They are plain text."""

from typing import Any

import pandas as pd

from survar.charts.map_axes import Side
from survar.findings.summaries import extremes, share_of_map, typical_size
from survar.wording.formats import label, measure, number, size
from survar.wording.methods import capitalised, phrase_among, with_article


def surface(
    shown: pd.DataFrame, name: str, level: float, sides: tuple[Side, Side]
) -> tuple[str, str]:
    """`shown` names each row's `panel`."""
    in_words = {panel: with_article(panel) for panel in shown["panel"].unique()}
    lead, more = _surface(shown.assign(panel=shown["panel"].map(in_words)), name, level, sides)
    return capitalised(lead), more


def kind_of_population(x_mean: float, y_mean: float) -> str:
    """A place on the map. Its means are in standard deviations, so their inverses are CVs."""
    sizes = "very unequal" if x_mean < 1.5 else "unequal" if x_mean < 4 else "nearly equal"
    times = x_mean / abs(y_mean) if y_mean else 2
    y = "more" if times > 1.3 else "less" if times < 1 / 1.3 else "about as"
    return (
        f"the sizes are {sizes}, and y is {y} variable {'as' if y == 'about as' else 'than'} size"
    )


def _surface(
    shown: pd.DataFrame, name: str, level: float, sides: tuple[Side, Side]
) -> tuple[str, str]:
    if (ends := extremes(shown, name)) is None:
        reasons = shown.loc[~shown["note"].str.startswith("Outside"), "note"]
        return "There is nothing to map.", " ".join(dict.fromkeys(reasons))
    cells, (least, most) = shown.dropna(subset=name), ends

    def at(row: Any) -> str:
        return f"{measure(name, row[name])} at ({sides[0].told(row.x_mean)}, {sides[1].told(row.y_mean)})"

    if name == "coverage":
        shares = share_of_map(cells, cells[name] >= level - 0.02)
        lead = f"{shares.idxmax()} covers well on {shares.max():.0%} of the map."
        if shares.min() < shares.max() - 0.01:
            lead = f"{lead[:-1]}, and {shares.idxmin()} on {shares.min():.0%}."
        worst = f"{least.panel} falls to {measure(name, least[name])} where {kind_of_population(least.x_mean, least.y_mean)}."
        return lead, f"Well is {100 * level - 2:g}% or more. {capitalised(worst)}"
    if name in ("design_effect", "rmse_ratio"):
        shares = share_of_map(cells, cells[name] < 1)
        who = f"{shares.idxmax()} beats simple random sampling"
        if name == "rmse_ratio":
            who = f"{least.panel.split(' ÷ ')[0]} has the smaller error"
        return (
            f"{who} on {shares.max():.0%} of the map.",
            f"The ratio runs from {at(least)} to {at(most)}.",
        )
    if name == "share_negative":
        lead = f"{most.panel} is most often negative: {at(most)}."
        return lead if most[name] else "No estimate is negative anywhere on the map.", ""
    typical, span = typical_size(cells, name), f"runs from {at(least)} to {at(most)}."
    if name == "relative_bias":
        lead = f"{typical.idxmax()} has the largest bias, typically {size(name, typical.max())} in size."
        return lead, f"Over all the estimators, bias {span}"
    values = [
        f"{size(name, typical[panel])} for {panel}"
        for panel in dict.fromkeys([typical.idxmin(), typical.idxmax()])
    ]
    return f"{label(name)}: typically {', and '.join(values)}.", f"Over the whole map it {span}"


def best(shown: pd.DataFrame, name: str) -> tuple[str, str]:
    cells = shown.dropna(subset=name)
    shares = cells["panel"][cells["is_best"]].value_counts() / len(cells)
    if shares.empty:
        return "None of these intervals holds anywhere on the map.", ""
    what = "the narrowest that holds" if name == "coverage" else "best"
    lead = f"{capitalised(with_article(shares.index[0]))} is {what} on {shares.iloc[0]:.0%} of the map."
    lacking = f"On {1 - shares.sum():.0%} none holds. " if shares.sum() < 0.995 else ""
    return lead, f"{lacking}A tie within Monte Carlo error goes to the one listed first."


def difference(shown: pd.DataFrame, name: str, pair: tuple[str, ...]) -> tuple[str, str]:
    cells = shown.dropna(subset=name)
    is_clear = cells[name].abs() > 2 * cells[f"{name}_mcse"] + 1e-12
    above, below = ((is_clear & (sign * cells[name] > 0)).mean() for sign in (1, -1))
    first, second = map(with_article, pair)
    if not above + below:
        return f"{label(name)} differs nowhere by more than Monte Carlo error.", ""
    if below > above:
        first, second, above, below = second, first, below, above
    return (
        f"{label(name)} is clearly greater for {first} on {above:.0%} of the map.",
        f"It is greater for {second} on {below:.0%}. The largest gap is {size(name, cells[name].abs().max()).replace('%', ' points')}.",
    )


def sweep(table: pd.DataFrame, name: str, axes: dict[str, str]) -> tuple[str, str]:
    if (ends := extremes(table, name)) is None:
        return "No point of this sweep has a value.", ""
    least, most = ends

    def at(row: pd.Series) -> str:
        values = (
            f"{title[0].lower()}{title[1:]} = {number(row[axis])}" for axis, title in axes.items()
        )
        is_alone = len(table) == len(table.drop_duplicates(list(axes)))
        return (
            f"{'' if is_alone else f'for {phrase_among(row, table)} '}where {' and '.join(values)}"
        )

    lead = f"{label(name)} runs from {measure(name, least[name])} to {measure(name, most[name])}."
    return lead, f"It is lowest {at(least)}, and highest {at(most)}."
