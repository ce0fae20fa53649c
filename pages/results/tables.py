"""The core's tables, with textbook names and rounded numbers."""

import pandas as pd

from pages.wording.formats import label, measure, number
from pages.wording.methods import JOIN, named, telling_steps
from survar_core.analyses import once_each
from survar_core.simulation import GLOSSARY

OF_INTERVALS = ["coverage", "share_too_low", "share_too_high", "mean_width"]
OF_VARIANCES = ["relative_bias", "relative_rmse", "share_negative"]
OF_ESTIMATES = ["point_bias", "point_rmse", "design_effect", "true_variance"]


def of_comparison(table: pd.DataFrame) -> list[tuple[pd.DataFrame, list[str]]]:
    """Rows and measures for each of a comparison's tables, so that no figure is given twice."""
    undefined = ["share_undefined"] if (table["share_undefined"] > 0).any() else []
    return [
        (table, OF_INTERVALS + undefined),
        (once_each(table, "relative_bias"), OF_VARIANCES),
        (once_each(table, "point_rmse"), OF_ESTIMATES),
    ]


def readable(table: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows with these measures, and what each column means."""
    shown = {"Design": table["design"], heading(table): named(table)["method"]}
    for name in names:
        pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
        shown[label(name)] = pd.Series([measure(name, *pair) for pair in pairs], table.index)
    return pd.DataFrame(shown), {label(name): GLOSSARY[name].meaning for name in names}


def heading(table: pd.DataFrame) -> str:
    headings = {
        "point": "Point estimator",
        "estimator": "Variance estimator",
        "interval": "Interval",
    }
    return JOIN.join(headings[step] for step in telling_steps(table))


_OF_AN_ESTIMATE = {
    "estimate": "Estimate",
    "se": "Standard error",
    "lower": "Lower",
    "upper": "Upper",
}


def for_the_whole(table: pd.DataFrame) -> pd.DataFrame:
    """Estimates with the whole population's figures, where refusals make those differ."""
    return table.assign(
        **{name: table.get(f"whole_{name}", table[name]) for name in _OF_AN_ESTIMATE}
    )


def readable_estimates(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a variance estimate; after refusals, once for each population."""
    title, rows = heading(table), named(table).dropna(subset="variance")
    if "whole_estimate" in table:
        whole = for_the_whole(rows).assign(Population="Whole")
        rows = pd.concat([whole, rows.assign(Population="Without refusers")], ignore_index=True)
    shown = {it: rows[name].map(lambda v: number(v, 5)) for name, it in _OF_AN_ESTIMATE.items()}
    first = {"Population": rows["Population"]} if "Population" in rows else {}
    return pd.DataFrame(first | {title: rows["method"], **shown, "Note": rows["note"]})
