"""The form of a paper, and of a table of published beside computed values."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import streamlit as st

from pages.results import display
from survar.wording.formats import number, percent

_HEADINGS = {
    "rho": "ρ",
    "icc": "ICC",
    "r_squared": "R²",
    "mcse": "Monte Carlo error",
    "relative_difference": "Difference, %",
}


class Paper(NamedTuple):
    authors: str
    reference: str
    #: By name in links: a title, and a function that shows it, told whether to use the full setting.
    exhibits: dict[str, tuple[str, Callable[[bool], None]]]


def show_table(table: pd.DataFrame, name: str, how: str, in_proportion: bool = True) -> None:
    """`in_proportion` adds the difference in per cent, which says nothing of values near zero."""
    st.caption(how)
    shown = table.assign(
        **{
            column: [number(value, 4) for value in table[column]]
            for column in ("published", "computed")
        },
        mcse=[number(value, 2) if value else "exact" for value in table["mcse"]],
        difference=[number(value, 2) for value in table["difference"]],
        relative_difference=[percent(value, signed=True) for value in table["relative_difference"]],
    )
    shown = shown if in_proportion else shown.drop(columns="relative_difference")
    display.table(
        shown.rename(columns=lambda c: _HEADINGS.get(c, c.capitalize() if len(c) > 1 else c))
    )
    display.download("Download the table", table, name)
