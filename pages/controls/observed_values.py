"""Entering the observed y, with or without a frame."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import survar_core as sv
from pages.results import display, estimates
from pages.results.report import report
from pages.session import state
from pages.session.running import remembered
from pages.wording.formats import plain
from survar_core.analyses import doubts_without_a_frame, looks_relative
from survar_core.common import counted, some
from survar_core.reading import SUSPECT, Table, guess_roles, population_from, suspected_codes
from survar_core.reading import plain as loosely
from survar_core.simulation import Settings
from survar_core.studies import Fieldwork, Study, Uploaded, match_observed
from survar_core.variance import Estimator

from . import upload

_FIELD_LIST = {"π", "weight", "times drawn", "π standard error", "substitute", "draw seed"}


def _column(place: Any, label: str, table: Table, start: str | None, purpose: str) -> str | None:
    index = table.names.index(start) if start in table.names else None
    return place.selectbox(
        label, table.names, index, placeholder="None", **upload.kept(purpose, label)
    )


def _named(table: Table, *words: str) -> str | None:
    return next((name for name in table.names if loosely(name) in map(loosely, words)), None)


def _from_file(work: Fieldwork) -> None:
    if upload.receive("observed", "A file with the identifiers and the observed y") is None:
        return
    row = st.columns([2, 2, 1], vertical_alignment="bottom")
    table = upload.table_from("observed", st.popover("How it was read"), looks_for_totals=False)
    ids = _column(
        row[0],
        "Identifier column",
        table,
        _named(table, work.frame.name("ids")) or table.names[0],
        "observed",
    )
    listed = {work.frame.name(role) for role in ("stratum", "cluster", "x")} | _FIELD_LIST
    others = [name for name in table.names if name != ids and name not in listed]
    start = _named(table, "observed y", "y") or next(
        (n for n in others[::-1] if n in table.numeric_names), None
    )
    y = _column(row[1], "Observed y column", table, start, "observed")
    if ids is None or y is None or y == ids:
        st.info(
            "This file has no y yet. It needs a column of observed values beside the identifiers; choose it above if it is there."
        )
        return
    found = match_observed(work.row_ids, table.text(ids), table.numbers(y))
    st.caption(
        f"{len(found.values):,} of the {len(work.row_ids):,} sampled units have a value in this file."
    )
    for units, message in (
        (found.missing, "In the sample, but with no value here"),
        (found.unknown, "Not in the sample, so ignored"),
        (
            [unit for unit in found.repeated if unit not in found.conflicting],
            "Repeated with the same value, so used once",
        ),
        (found.conflicting, "Repeated with different values, so not used"),
    ):
        if units:
            st.warning(plain(f"{message}: {some(units, 10)}."))
    upload.report_reading(
        table.notes + table.notes_on_numbers(y) + suspected_codes(y, table.numbers(y)),
        table.left_out,
    )
    if row[2].button(
        "Use these values", type="primary", disabled=not found.values, width="stretch"
    ):
        _record(work, found.values)


def _record(work: Fieldwork, values: dict[str, float]) -> None:
    state.update(fieldwork=work.replace(observed=tuple((dict(work.observed) | values).items())))
    state.refresh_widgets()
    st.rerun()


def _typed(work: Fieldwork) -> Fieldwork:
    key, observed = state.key("typed y", hash(work.sample)), dict(work.observed)
    if key not in st.session_state:  # the editor applies its edits to a table that must not change
        values = pd.Series([observed.get(unit) for unit in work.row_ids], dtype=float)
        st.session_state.typed_from = pd.DataFrame({"Unit": work.row_ids, "Observed y": values})
    edited = st.data_editor(
        st.session_state.typed_from,
        hide_index=True,
        disabled=["Unit"],
        key=key,
        height=280,
        placeholder="",
    )
    typed = dict(zip(edited["Unit"], edited["Observed y"], strict=True))
    merged = {
        unit: float(v)
        for unit, v in (observed | typed).items()
        if pd.notna(v) and abs(v) < float("inf")
    }
    return work if merged == observed else work.replace(observed=tuple(merged.items()))


def enter_and_estimate(study: Study, work: Fieldwork) -> None:
    result = st.container()
    with st.expander("The observed values", expanded=bool(work.unobserved)):
        left, right = st.columns([1, 2])
        with left:
            if (typed := _typed(work)) != work:
                state.update(fieldwork=typed)
                st.rerun()  # so that the browser keeps the value before any long work starts
            if (
                work.frame.y is not None
                and not (work.source.has_stand_in or work.observed)
                and st.button("Fill in the population's own y", help="For a demonstration.")
            ):
                _record(
                    work,
                    dict(
                        zip(
                            work.frame.id_index[work.rows],
                            work.frame.y[work.rows].tolist(),
                            strict=True,
                        )
                    ),
                )
        with right:
            _from_file(work)
    with result:
        if absent := work.unobserved:
            display.finding(
                f"y is still needed for {counted(len(absent), 'unit')}.",
                f"Type or upload it for {some(absent)}, or mark them as refusers.",
            )
            return
        compute = partial(
            remembered, "the estimates", Fieldwork.estimates, work, command="estimate"
        )
        doubts = partial(remembered, "the checks", Fieldwork.doubts, work.replace(observed=()))
        if (table := estimates.show(study, compute, doubts)) is None:
            return
        row = st.container(horizontal=True)
        display.download("Download the estimates", table, "estimates", place=row)
        study = state.study()
        row.download_button(
            "Report",
            lambda: report(study, None, table),
            "report.html",
            "text/html",
            on_click="ignore",
            icon=":material/description:",
        )


def _from_weights(
    file: Uploaded, estimators: tuple[Estimator, ...], settings: Settings
) -> pd.DataFrame:
    """Relative weights give no total."""
    sample, tables = file.data, []
    for target in ["mean"] if looks_relative(sample.x) else ["total", "mean"]:
        options = vars(settings.replace(target=target)) | {"stratum": sample.stratum}
        table = sv.estimate_from_weights(sample.y, sample.x, estimators, **options)
        tables.append(table.assign(target=target))
    return pd.concat(tables, ignore_index=True)


def without_a_frame(study: Study) -> None:
    st.caption(
        "Bring a sample with a weight for each unit, in the order of the list that it was drawn from."
    )
    if upload.receive("sample", "The sample, with y and the weights") is None:
        return
    row = st.columns(3)
    table = upload.table_from("sample", st.expander("How it was read"))
    weight = _named(table, "weight", "weights", "w", "wt")
    guess = guess_roles(table)
    y = _column(
        row[0],
        "Observed y",
        table,
        _named(table, "observed y", "y")
        or next((c for c in (guess["x"], guess["y"]) if c != weight), None),
        "sample",
    )
    weight = _column(row[1], "Weight, 1/π", table, weight, "sample")
    stratum = _column(row[2], "Strata", table, guess["stratum"], "sample")
    if y is None or weight is None:
        st.info("Choose the columns that hold y and the weights.")
        return
    sample = population_from(table, {"y": y, "x": weight, "stratum": stratum})
    upload.report_reading([note for note in sample.notes if SUSPECT not in note], sample.left_out)
    if lost := len(table.rows) - len(sample):
        st.warning(
            f"{counted(lost, 'row lacks', 'rows lack')} a value. The total leaves out all the units that they stand for, and the mean treats them as typical."
        )
    upload.suspects("sample", table, y)
    compute = partial(remembered, "the estimates", _from_weights, Uploaded("sample", sample))
    found = estimates.show(study, compute, partial(doubts_without_a_frame, sample))
    st.caption(
        "Without the frame, SurVar cannot tell whether the list order or pairs that never occur undermine these."
    )
    if found is not None:
        display.download("Download the estimates", found, "estimates")
