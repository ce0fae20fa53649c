"""The parts that every page is made of: a finding, a chart, a table, a download."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from pages.session import screen
from pages.session.running import kept
from survar.charts.stacked import stacked
from survar.findings.glossary import MONTE_CARLO_ERROR
from survar.reading.sources import Uploaded
from survar.studies.exports import to_csv
from survar.studies.study import Study
from survar.wording.formats import ABSENT, plain
from survar.wording.methods import design_name, named, sentences
from survar_core.common.errors import counted

from .tables import of_comparison, readable


def title(text: str, help: str | None = None) -> None:
    st.set_page_config(page_title=f"{text} · SurVar")
    st.title(text, anchor=False, help=help)


def finding(lead: str, more: str = "", place: Any = st) -> None:
    """One element, so that a later finding replaces an earlier one whole."""
    place.markdown(f"#### {plain(lead)}\n{plain(more)}", anchors=False)


def stand_in_notice(study: Study) -> None:
    if (source := study.source).has_stand_in:
        how = f"x at {source.stand_in_phrase}"
        if source.guess is not None:
            how = f"your guess of {source.guess.phrase}"
        elif source.scatter is None:
            how = f"x at a correlation of {source.stand_in_rho:g}"
        message = f"This frame has no study variable y, so SurVar has simulated a stand-in y from {how}. The results apply only as far as the real y is like the stand-in."
        st.info(message, icon=":material/science:")


def left_out_notice(study: Study) -> None:
    if (count := len(study.source.original.left_out)) and isinstance(study.source.origin, Uploaded):
        message = (
            f"{counted(count, 'row of the file is', 'rows of the file are')} not in this frame, and cannot be drawn. "
            "The Population page gives the reasons. A row that lacks only y comes back if the file is read with y set to None."
        )
        if count > len(study.source.original):
            message += " Do that if y has only a pilot's values, and then choose “Estimate it from a pilot”."
        st.caption(message)


def other_frame_notice(study: Study) -> None:
    if (work := study.fieldwork) is not None and work.source.origin != study.source.origin:
        message = f"The population has been changed since this sample was drawn. The sample still uses {work.source.origin.title} as it was then."
        st.info(plain(message))
    if work is not None and work.source.is_moved_frame:
        message = f"This sample was drawn from a point of the map, where x and y are standardised and shifted. Its sizes and true answers are not those of {work.source.origin.title}."
        st.warning(plain(message), icon=":material/warning:")


def chart(figure: Figure, alt: str, key: str | None = None, **options: Any) -> Any:
    config = {
        "displaylogo": False,
        # On a phone the toolbar stays open, over the panel's title.
        "displayModeBar": False if screen.is_narrow() else "hover",
        "doubleClick": "reset",  # a tap can count as one, and must not change the axes
        "toImageButtonOptions": {"filename": "survar", "width": 1280, "scale": 1.5},
        "modeBarButtonsToRemove": [
            "select2d",
            "lasso2d",
            "autoScale2d",
            "zoom2d",
            "pan2d",
            "zoomIn2d",
            "zoomOut2d",
        ],
    }
    figure = stacked(figure) if screen.is_narrow() and not isinstance(figure, Ready) else figure
    return st.plotly_chart(figure, alt=alt, key=key, config=config, **options)


class Ready(Figure):
    """A figure that Streamlit only has to send. Copying a figure's parts for that takes longer than
    the rest of a page."""

    def __init__(self, figure: Figure | dict[str, Any]) -> None:
        if isinstance(figure, Figure):
            figure = (stacked(figure) if screen.is_narrow() else figure).to_dict()
        self._parts = figure

    def __reduce__(self) -> tuple[Any, ...]:
        return Ready, (self._parts,)

    def to_dict(self) -> dict[str, Any]:
        return self._parts


def kept_chart(known_by: tuple[Any, ...], make: Callable[[], Figure], alt: str) -> None:
    chart(kept("the chart", (*known_by, screen.is_narrow()), lambda: Ready(make())), alt)


def expander(label: str, is_open: bool = False) -> Any:
    """Returns an expander, or None while it is closed, so that its contents then cost nothing."""
    key = f"expander {label} {is_open}"
    box = st.expander(label, is_open, key=key, on_change="rerun")
    # The tap that closes it can also bring a typed value, so its widgets are read once more.
    was_open = st.session_state.get(f"{key} was open")
    st.session_state[f"{key} was open"] = box.open
    return box if box.open or was_open else None


def side_by_side(has_second: object, widths: tuple[int, int] = (1, 1)) -> Any:
    """Two columns, or the full width for the first alone."""
    return st.columns(widths) if has_second else (st.container(), st.container())


def open_tab(views: dict[str, Callable[..., None]], key: str, *arguments: Any) -> None:
    """Tabs of which only the open one is computed."""
    for tab, view in zip(
        st.tabs(list(views), key=key, on_change="rerun"), views.values(), strict=True
    ):
        if tab.open:
            with tab:
                view(*arguments)


def table(rows: pd.DataFrame, **options: Any) -> None:
    st.dataframe(rows, hide_index=True, placeholder=ABSENT, **options)


def text_table(rows: pd.DataFrame) -> None:
    """For a few rows with sentences in them, which wrap here and are cut off in `table`."""
    cells = rows.map(lambda it: plain(it).replace(" ± ", "\u00a0±\u00a0"))
    if screen.is_narrow() and len(rows.columns) > 4:  # a paragraph for each row, or it is cut off
        for first, *others in cells.itertuples(index=False):
            pairs = (
                f"{plain(name)}: {it}" for name, it in zip(rows.columns[1:], others, strict=True)
            )
            st.markdown(f"**{first}**  \n:small[{'; '.join(pairs)}]")
        return
    st.table(cells.rename(columns=plain), hide_index=True, border="horizontal")


def measures(comparison: pd.DataFrame) -> None:
    """The intervals, the variance estimates and the estimates, each in a table."""
    is_one_design = comparison["design"].nunique() == 1
    if is_one_design:
        st.caption(plain(design_name(comparison["design"].iloc[0])))
    terms: dict[str, str] = {}
    for rows, names in of_comparison(comparison):
        shown, meanings = readable(rows, names)
        (text_table if len(shown) <= 40 else table)(shown.drop(columns=["Design"] * is_one_design))
        terms |= meanings
    st.caption(f"± is one Monte Carlo error. {MONTE_CARLO_ERROR}")
    with st.expander("What the columns mean"):
        definitions(terms)


def definitions(meanings: dict[str, str]) -> None:
    st.markdown("\n\n".join(f"**{plain(term)}.** {plain(it)}" for term, it in meanings.items()))


def notes_by_design(comparison: pd.DataFrame) -> None:
    is_one_design = comparison["design"].nunique() == 1
    for design, part in named(comparison).groupby("design", sort=False):
        notes(part, "" if is_one_design else f"{plain(design_name(design))}: ")


def notes(rows: pd.DataFrame, prefix: str = "") -> None:
    """Below the table, where they have room, and each only once. `rows` have a `method`."""
    by_sentence: dict[str, list[str]] = {}
    for method, note in zip(rows["method"], rows["note"], strict=True):
        for sentence in sentences(note):
            by_sentence.setdefault(sentence, []).append(method)
    by_methods: dict[tuple[str, ...], list[str]] = {}
    for sentence, methods in by_sentence.items():
        by_methods.setdefault(tuple(methods), []).append(sentence)
    for names, shared in by_methods.items():
        who = "" if len(names) == len(rows) else f"**{plain(', '.join(names))}.** "
        st.caption(f"{prefix}{who}{plain(' '.join(shared))}")


def download(
    label: str, rows: pd.DataFrame | Callable[[], pd.DataFrame], name: str, place: Any = st
) -> None:
    def contents() -> bytes:
        return to_csv(rows() if callable(rows) else rows)

    place.download_button(
        label, contents, f"{name}.csv", "text/csv", on_click="ignore", icon=":material/download:"
    )


def shortcut_to_plan() -> None:
    label = "Let **Plan** choose a design and sample size"
    st.page_link("pages/field/plan.py", label=label, icon=":material/arrow_forward:")
