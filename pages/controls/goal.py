"""What a plan is for: a precision or a size, and the rarer conditions folded away."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.session import state
from survar import Population
from survar.reading.nouns import Nouns
from survar.studies.goal import Precision
from survar.studies.study import Study
from survar.wording.formats import plain
from survar_core.common import limits
from survar_core.verbs.settings import Settings

from . import rounds, widgets


def aim(
    goal: Precision, is_proportion: bool, nouns: Nouns, row: Any, prefix: str = "precision"
) -> Precision:
    """The kind and its value, then any two costs, in the first places of `row`."""
    has_clusters = nouns.row != nouns.unit
    kinds, values = (goal.parameters()[name] for name in ("kind", "value"))
    if is_proportion:
        kinds = replace(
            kinds,
            options=dict(kinds.options) | {"margin": "A margin of error, in percentage points"},
        )
    with row[0]:
        kind = widgets.widget(kinds, goal.kind, state.key(prefix, "kind"))
    budget = 30 * (goal.cluster_cost + 7 * goal.row_cost) if has_clusters else 100
    usual = {"n": 30, "budget": budget, "margin": 5 if is_proportion else goal.value}.get(kind, 10)
    with row[1]:
        value = widgets.widget(
            values, goal.value if kind == goal.kind else usual, state.key(prefix, "value", kind)
        )
    goal = widgets.changed(goal, kind=kind, value=value)
    costs = {"cluster_cost": nouns.unit} | ({} if goal.cost else {"row_cost": nouns.row})
    for place, (name, noun) in zip(row[2:], costs.items() if has_clusters else (), strict=False):
        described = replace(goal.parameters()[name], label=plain(f"Cost per {noun.one}"))
        with place:
            cost = widgets.widget(described, getattr(goal, name), state.key(prefix, name))
            goal = widgets.changed(goal, **{name: cost})
    return goal


def edit(study: Study) -> Study:
    """Returns the study with the goal, and the rounds of y, that the controls now describe."""
    has_clusters = study.population.cluster is not None
    row = st.columns(
        [4.2, 2, 2.3, 2, 2.4] if has_clusters else [2, 1, 2], vertical_alignment="bottom"
    )
    goal = aim(study.precision, study.settings.target == "proportion", study.source.nouns, row)
    errors = st.container()
    with row[-1].popover(
        "More" if has_clusters else "Rounds, response, costs and more", width="stretch"
    ):
        study = state.update(source=rounds.edit_history(study.source, errors))
        goal, population = rounds.edit_sizes(goal, study), study.source.rounds.population
        goal = widgets.edit(_response(goal, study), "precision", ["cost"], population.amounts)
        goal = _domains(goal, population)
        if goal.kind not in ("n", "budget"):
            goal = _others(goal, population.amounts)
        return state.update(precision=widgets.edit(goal, "precision", ["only"]))


def _response(goal: Precision, study: Study) -> Precision:
    if study.settings.response is not None:
        st.caption("The response rate, and who answers, are set under Nonresponse in the sidebar.")
        return goal
    goal = widgets.edit(goal, "precision", ["response_rate"])
    if goal.response_rate == 100:
        return goal
    goal = widgets.edit(goal, "precision", ["simulates_response"])
    if goal.simulates_response:
        message = f"Every {study.source.nouns.row.one} is equally likely to answer. To change that, switch on Nonresponse in the sidebar."
        st.caption(plain(message))
    return goal


def _domains(goal: Precision, population: Population) -> Precision:
    edited = widgets.edit(goal, "precision", ["domain"], population.groupings)
    if edited.domain != goal.domain or edited.domain not in population.groupings:
        return widgets.changed(edited, domains=())
    labels = [str(it.domain) for it in Settings(domain=goal.domain).targets(population)]
    return widgets.edit(edited, f"precision {goal.domain}", ["domains"], labels)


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
