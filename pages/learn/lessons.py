"""One lesson at a time: predict, try, and read what happened."""

import streamlit as st

from pages.learn.course import Outcome, lessons
from pages.results import display
from pages.session import state
from pages.session.running import remembered
from pages.wording.formats import plain

LESSONS = lessons()
links = list(LESSONS)


def outcome_of(link: str, *values: object) -> Outcome:
    return LESSONS[link].run(*values)


def go_to(link: str | None = None) -> None:
    st.query_params["lesson"] = link or st.session_state.lesson


linked = st.query_params.get("lesson", st.session_state.get("last lesson"))
link = st.session_state.lesson = st.session_state["last lesson"] = (
    linked if linked in LESSONS else links[0]
)
lesson, position = LESSONS[link], links.index(link)
heading = st.container(horizontal=True, vertical_alignment="center")
with heading.container():
    display.title(lesson.question)
heading.segmented_control(
    "Lesson",
    links,
    format_func=lambda it: str(links.index(it) + 1),
    required=True,
    key="lesson",
    on_change=go_to,
    label_visibility="collapsed",
)

left, right = st.columns([2, 3], gap="large")
with left:
    st.markdown(plain(lesson.setting))
    with st.container(border=True):
        choices = lesson.choices
        guess = st.radio(
            f"**Predict.** {plain(lesson.prediction)}",
            choices,
            None,
            plain,
            key=f"guess {link}",
            persist_state="session",
        )
        if guess is not None:
            is_right = choices.index(guess) == lesson.right_choice
            verdict = (
                "**Right.**"
                if is_right
                else f"**Not quite.** The answer is “{plain(choices[lesson.right_choice])}”."
            )
            (st.success if is_right else st.info)(f"{verdict} {plain(lesson.answer)}")
with right:
    values = [
        place.select_slider(
            control.label,
            control.options,
            control.start,
            key=f"{link} {control.label}",
            persist_state="session",
        )
        for place, control in zip(
            st.columns(len(lesson.controls), gap="medium", vertical_alignment="bottom"),
            lesson.controls,
            strict=True,
        )
    ]
    if (outcome := remembered("the lesson", outcome_of, link, *values)) is not None:
        display.finding(outcome.lead)
        display.chart(outcome.figure, outcome.lead)
        st.markdown(plain(outcome.explanation))
        st.caption(outcome.provenance)
        row = st.container(horizontal=True)
        if row.button("Open this study in the full pages"):
            state.open_on(lesson.page, outcome.study)
        if position + 1 < len(links):
            following = links[position + 1]
            row.button(
                "Next lesson",
                icon=":material/arrow_forward:",
                type="primary",
                help=LESSONS[following].question,
                on_click=go_to,
                args=(following,),
            )

with left.expander("All the lessons"):
    for number, (other, it) in enumerate(LESSONS.items(), 1):
        st.button(
            f"{number}\\. {plain(it.question)}",
            type="tertiary",
            on_click=go_to,
            args=(other,),
            wrap=True,
        )
