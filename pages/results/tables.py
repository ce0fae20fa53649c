"""The core's tables, with textbook names and rounded numbers."""

import pandas as pd

from pages.wording.formats import label, measure, number
from survar_core.simulation import GLOSSARY

COMPARISON = [
    "coverage",
    "relative_bias",
    "relative_rmse",
    "mean_width",
    "share_negative",
    "design_effect",
    "true_variance",
]


def shown_measures(table: pd.DataFrame, point: str) -> list[str]:
    undefined = ["share_undefined"] if (table["share_undefined"] > 0).any() else []
    return COMPARISON + undefined + ([] if point == "horvitz_thompson" else ["point_bias"])


def readable(table: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows with these measures, and what each column means."""
    shown = {"Design": table["design"], "Estimator": table["estimator"]}
    for name in names:
        pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
        shown[label(name)] = pd.Series([measure(name, *pair) for pair in pairs], table.index)
    return pd.DataFrame(shown | {"Note": table["note"]}), {
        label(name): GLOSSARY[name].meaning for name in names
    }


def readable_estimates(table: pd.DataFrame) -> pd.DataFrame:
    names = {"estimate": "Estimate", "se": "Standard error", "lower": "Lower", "upper": "Upper"}
    shown = {title: [number(value, 5) for value in table[name]] for name, title in names.items()}
    return pd.DataFrame(
        {"Estimator": table["estimator"].tolist(), **shown, "Warning": table["note"].tolist()}
    )
