"""A course, one lesson at a time: predict, try, read what happened, and practise."""

from typing import Any

import streamlit as st

from pages.learn.course import Control, Lesson, Outcome, lessons
from pages.learn.course.marking import ROUNDING
from pages.learn.course.seeds import FIRST_SEED, read_seed
from pages.results import display
from pages.session import state
from pages.session.running import kept, remembered
from survar import InputError
from survar.findings.terms import terms_in
from survar.wording.formats import number, plain

LESSONS = lessons()
links = list(LESSONS)
#: It names the lesson, so the browser runs it again whenever the lesson changes, and only then.
_TO_THE_TOP = (
    """<script>/* {} */ document.querySelector('[data-testid="stMain"]').scrollTo(0, 0)</script>"""
)


def outcome_of(link: str, *values: object) -> Outcome:
    outcome = LESSONS[link].run(*values)
    outcome.figure.update_layout(dragmode=False)  # a finger on the chart scrolls the page
    return outcome


def show_outcome(lesson: Lesson, values: list[Any], outcome: Outcome, terms: Any) -> None:
    known_by = lesson.link, *values
    with terms:
        display.definitions(kept("the terms", known_by, lambda: terms_in(lesson.text(outcome))))
    display.finding(outcome.lead, outcome.aim)
    display.kept_chart(known_by, lambda: outcome.figure, outcome.lead)


def setting(control: Control, key: str, place: Any) -> Any:
    """A slider hides the names of its inner stops, so words get buttons."""
    held: dict[str, Any] = {"key": key, "persist_state": "session"}
    if str(control.start)[0].isdigit():
        return place.select_slider(control.label, control.options, control.start, **held)
    return place.pills(
        control.label, control.options, default=control.start, required=True, wrap=True, **held
    )


def go_to(link: str) -> None:
    st.query_params["lesson"] = link


def predict(lesson: Lesson) -> bool:
    """True once the student has predicted, or chosen not to."""
    choices, guesses = lesson.choices, st.session_state.setdefault("guesses", {})
    st.markdown(f"**Predict.** {plain(lesson.prediction)}")
    if lesson.link not in guesses:  # buttons, since an arrow key would answer a radio
        for choice in (*choices, None):
            st.button(
                plain(choice or "Skip the prediction"),
                type="secondary" if choice else "tertiary",
                on_click=guesses.update,
                args=({lesson.link: choice},),
                width="stretch",
                wrap=True,
            )
        return False
    guess = guesses[lesson.link]
    right = f"The answer is “{plain(choices[lesson.right_choice])}”."
    is_right = guess == choices[lesson.right_choice]
    verdict = "**Right.**" if is_right else right if guess is None else f"**Not quite.** {right}"
    (st.success if is_right else st.info)(f"{verdict} {plain(lesson.answer)}")
    return True


def keep_seed(typed: str) -> None:
    st.query_params["seed"] = typed


def practise(lesson: Lesson, linked_seed: str) -> None:
    text, row = st.empty(), st.columns([2, 2, 3], vertical_alignment="bottom")
    st.session_state.seed = linked_seed
    typed_seed = row[0].text_input(
        "Seed, for other numbers",
        key="seed",
        help="Your teacher may give you a seed. The same seed always gives the same exercise.",
        on_change=state.on_change("seed", keep_seed),
    )
    try:
        seed = read_seed(typed_seed)
    except InputError as problem:
        text.error(plain(problem))
        return
    exercise = lesson.exercise_for(seed)
    text.markdown(f"**Exercise.** {plain(exercise.question)} {ROUNDING}")
    typed = row[1].text_input(
        "Your answer", key=f"answer {lesson.link} {seed}", persist_state="session"
    )
    if not typed.strip():
        return
    try:
        mark = exercise.mark(typed)
    except InputError as problem:
        row[2].markdown(plain(problem))
        return
    row[2].markdown(f"**{'✓ Right' if mark.is_right else '✗ Not yet'}.** {plain(mark.message)}")
    with st.expander("Show the working"):
        st.markdown(plain(f"{exercise.working}, which gives {number(exercise.answer, 4)}."))


def follow_address() -> dict[str, str]:
    """Returns the lesson and the seed in the address, or else the visitor's last ones.

    The menu drops both from the address, so they are put back on arrival, for a reload. Doing so on
    every run would undo the browser's Back.
    """
    session, first = st.session_state, {"lesson": links[0], "seed": FIRST_SEED}
    last = session.get("last lesson", first)
    now = session["last lesson"] = {name: st.query_params.get(name, last[name]) for name in first}
    is_arriving = "lesson" not in session  # Streamlit drops a widget's key on another page
    if is_arriving and any(now[name] != st.query_params.get(name, first[name]) for name in first):
        st.query_params.update(now)
    return now


linked = follow_address()
link = st.session_state.lesson = linked["lesson"] if linked["lesson"] in LESSONS else links[0]
lesson, position = LESSONS[link], links.index(link)
st.html("<style>.st-key-lesson [role='radiogroup'] { gap: 0.55rem }</style>")
st.sidebar.radio(
    "**The course**",
    links,
    format_func=lambda it: plain(f"{links.index(it) + 1}. {LESSONS[it].question}"),
    key="lesson",
    on_change=state.on_change("lesson", go_to),
)
display.title(lesson.question)
left, right = st.columns([2, 3], gap="medium")
left.markdown(plain(f"Lesson {position + 1} of {len(links)}. {lesson.setting}"))
terms = left.expander("Terms in this lesson")
with left.container(border=True, gap="xsmall"):
    has_predicted = predict(lesson)
with right:
    places = st.columns(len(lesson.controls), gap="medium", vertical_alignment="bottom")
    values = [
        setting(it, f"{link} {it.label}", place)
        for place, it in zip(places, lesson.controls, strict=True)
    ]
    if (outcome := remembered("the lesson", outcome_of, link, *values, asks=False)) is not None:
        show_outcome(lesson, values, outcome, terms)
        if has_predicted:
            st.markdown(f"**Why.** {plain(outcome.explanation)}")
        st.caption(
            plain(outcome.provenance)
            + ("" if has_predicted else " The explanation follows your prediction.")
        )
with st.container(border=has_predicted):  # always there, so that what follows keeps its place
    if has_predicted:
        practise(lesson, linked["seed"])
row = st.container(horizontal=True)
if outcome is not None and row.button("Open this study in the full pages"):
    state.open_on(lesson.page, outcome.study)
if position + 1 < len(links):
    following = links[position + 1]
    label = plain(f"Next: {LESSONS[following].question}")
    row.button(
        label,
        icon=":material/arrow_forward:",
        type="primary",
        on_click=go_to,
        args=(following,),
        wrap=True,
    )
st.html(_TO_THE_TOP.format(link), unsafe_allow_javascript=True)
