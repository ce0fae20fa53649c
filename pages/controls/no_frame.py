"""The questions of a sample size by the textbook's formula, for a visitor who has no frame yet."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.session import state
from survar.planning.simple_size import SimpleGuess
from survar.planning.textbook import TextbookSize
from survar.reading.nouns import GENERAL, Nouns
from survar.studies.goal import Precision
from survar.studies.study import Study

from . import clusters, goal, widgets

_PROPORTION, _MEAN = "A proportion", "A mean"


def simple(study: Study) -> tuple[Precision, SimpleGuess, TextbookSize]:
    held = st.session_state.setdefault(
        "simple sizes",
        {
            _PROPORTION: (SimpleGuess(0.5), Precision("margin", 5)),
            _MEAN: (SimpleGuess(sd=15, mean=100), Precision("margin", 2)),
        },
    )
    first = st.columns([2, 2, 3.5, 2], vertical_alignment="bottom")
    target = first[0].selectbox(
        "To estimate", list(held), key="simple target", persist_state="session"
    )
    (guess, asked), prefix = held[target], f"simple {target}"
    asked = goal.aim(
        asked, target == _PROPORTION, Nouns(GENERAL.row, GENERAL.row), first[2:], prefix
    )
    second = st.columns([2, 2, 3.5, 2], vertical_alignment="bottom")
    places = {"prevalence" if target == _PROPORTION else "sd": first[1]}
    if target == _MEAN and asked.kind in ("cv", "relative_margin"):
        places["mean"] = second[3]
    for name, place in places.items():
        with place:
            described = replace(guess.parameters()[name], optional=False)
            value = widgets.widget(described, getattr(guess, name), state.key(prefix, name))
        guess = widgets.changed(guess, **{name: value})
    held[target] = guess, asked
    shared = st.session_state.get("simple population", SimpleGuess(0.5))
    shared = widgets.edit(shared, "simple", ["N", "design_effect"], places=second[:2])
    st.session_state["simple population"] = shared
    guess = guess.replace(N=shared.N, design_effect=shared.design_effect)
    asked = _with_response_rate(asked, second[2])
    if "mean" not in places:
        guess = guess.replace(mean=None)
    return asked, guess, asked.simple(guess, study.settings.level)


def clustered(study: Study) -> tuple[Precision, TextbookSize]:
    held = st.session_state
    guess, asked = held.get(
        "textbook", (study.source.guess or clusters.USUAL_GUESS, Precision("margin", 5))
    )
    guess = clusters.guess(guess, "textbook")
    row = st.columns([4.2, 2, 2.3, 2, 2.8], vertical_alignment="bottom")
    asked = goal.aim(asked, guess.prevalence is not None, GENERAL, row, "textbook")
    asked = _with_response_rate(asked, row[4])
    held["textbook"] = guess, asked
    return asked, asked.textbook(guess, study.settings.level)


def _with_response_rate(asked: Precision, place: Any) -> Precision:
    described = replace(
        asked.parameters()["response_rate"],
        help="The number to contact is the sample size divided by this rate.",
    )
    with place:
        rate = st.session_state.get("textbook response rate", 100.0)
        rate = widgets.widget(described, rate, state.key("textbook", "response_rate"))
    st.session_state["textbook response rate"] = rate
    return widgets.changed(asked, response_rate=rate)
