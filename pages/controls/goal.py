"""What a plan is for: a precision or a size, and the rarer conditions folded away."""

from dataclasses import replace

import streamlit as st

from pages.session import state
from pages.wording.formats import plain
from survar_core import Population
from survar_core.common import limits
from survar_core.studies import Precision, Study

from . import widgets


def _numeric_columns(population: Population) -> list[str]:
    roles = [role for role in ("x", "proxy") if getattr(population, role) is not None]
    names = dict.fromkeys([*map(population.name, roles), *population.columns])
    return [
        name
        for name in names
        if name != population.name("y") and population.column(name).dtype.kind in "fiub"
    ]


def edit(study: Study) -> Precision:
    row, columns = (
        st.columns([2, 1, 2], vertical_alignment="bottom"),
        _numeric_columns(study.population),
    )
    goal = widgets.edit(study.precision, "precision", ["kind", "value"], places=row)
    with row[2].popover("Response, costs and other variables", width="stretch"):
        goal = widgets.edit(goal, "precision", ["response_rate", "cost"], columns)
        if goal.kind != "n":
            goal = _others(goal, columns)
        return widgets.edit(goal, "precision", ["only"])


def _others(goal: Precision, columns: list[str]) -> Precision:
    held = dict(goal.others)
    chosen = st.multiselect(
        "Other study variables",
        list(dict.fromkeys([*columns, *held])),
        list(held),
        key=state.key("other variables"),
        help="The plan meets a precision for each of them too.",
        max_selections=limits.STUDY_VARIABLES - 1,
        select_all=False,
    )
    described = goal.parameters()["value"]
    values = [
        widgets.widget(
            replace(described, label=plain(f"At most, for {name}")),
            held.get(name, goal.value),
            state.key("other variable", name),
        )
        for name in chosen
    ]
    return widgets.changed(goal, others=tuple(zip(chosen, values, strict=True)))
