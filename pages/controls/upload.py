"""Bringing in a file: how it was read, what was left out, and the corrections on offer."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from pages.results import display
from pages.wording.formats import plain
from survar_core import InputError
from survar_core.common import limits
from survar_core.reading import ENCODINGS, FILTER_TESTS, Table, left_out_summary, read_grid

_MARKS = {None: "Work it out", ".": "Point: 1,234.5", ",": "Comma: 1.234,5"}


def kept(purpose: str, *parts: str) -> dict[str, Any]:
    """A key under which a widget lasts as long as the file that it is about."""
    return {
        "key": ":".join((purpose, st.session_state[purpose]["id"], *parts)),
        "persist_state": "session",
    }


def receive(purpose: str, label: str) -> dict[str, Any] | None:
    """The file last uploaded or pasted. It outlives the uploader, which forgets on a page switch."""

    def hold(name: str, data: bytes) -> None:
        st.session_state[purpose] = {
            "name": name,
            "data": data,
            "id": hashlib.sha256(data).hexdigest()[:16],
        }

    def uploaded() -> None:
        if (file := st.session_state[f"{purpose} file"]) is not None:
            hold(file.name, file.getvalue())

    def pasted() -> None:
        if (cells := st.session_state[f"{purpose} cells"]).strip():
            hold("Pasted cells", cells.encode())

    left, right = st.columns([5, 1], vertical_alignment="bottom")
    message = "CSV or other text, Excel, OpenDocument, Stata, SPSS, SAS or Parquet. No other visitor can see it."
    left.file_uploader(
        label,
        key=f"{purpose} file",
        on_change=uploaded,
        help=message,
    )
    right.popover("Paste", width="stretch").text_area(
        "Cells copied from a spreadsheet, with their header",
        key=f"{purpose} cells",
        on_change=pasted,
    )
    return st.session_state.get(purpose)


def once(file: dict[str, Any], step: str, inputs: Any, compute: Any) -> Any:
    """The result of a step of reading, computed again only when its inputs change."""
    if file.get(step, (None,))[0] != (inputs,):
        with st.spinner("Reading the file"):
            file[step] = (inputs,), compute()
    return file[step][1]


def table_from(purpose: str, place: Any) -> Table:
    """The file's table, with the controls that correct it drawn in `place`."""
    file, row = st.session_state[purpose], place.columns(4)
    sheet = None
    if "sheets" not in file:
        try:
            found = once(
                file, "grid", (None, None), lambda: read_grid(file["data"], name=file["name"])
            )
            file.update(sheets=found.sheets, sheet=found.sheet, is_text=found.widths is not None)
        except InputError:
            file.update(sheets=[], sheet=None, is_text=True)
    encoding = None
    if file["sheets"]:
        sheet = row[0].selectbox(
            "Sheet", file["sheets"], file["sheets"].index(file["sheet"]), **kept(purpose, "sheet")
        )
        sheet = None if sheet == file["sheet"] else sheet
    else:
        names = {None: "Work it out"} | ENCODINGS
        encoding = row[0].selectbox(
            "Encoding",
            list(names),
            format_func=names.__getitem__,
            disabled=not file["is_text"],
            **kept(purpose, "encoding"),
        )
    header = row[1].number_input(
        "Header row",
        0,
        limits.ROWS,
        None,
        placeholder="Work it out",
        help="Counted from 1. Enter 0 if there is no header.",
        **kept(purpose, "header", str(sheet)),
    )
    decimal = row[2].selectbox(
        "Decimal mark", list(_MARKS), format_func=_MARKS.__getitem__, **kept(purpose, "decimal")
    )
    codes = row[3].text_input(
        "Missing codes",
        placeholder="-99; unknown",
        help="Values that mean “missing”, with semicolons between them.",
        **kept(purpose, "missing"),
    )
    grid = once(
        file,
        "grid",
        (sheet, encoding),
        lambda: read_grid(file["data"], sheet, encoding, file["name"]),
    )
    options = {
        "header_row": header,
        "decimal": decimal,
        "missing": [c for c in re.split(r";|, ", codes) if c.strip()],
    }
    row = place.columns(4, vertical_alignment="bottom")
    options["keep_totals"] = row[3].toggle(
        "Keep total rows",
        help="For rows that were wrongly taken for totals.",
        **kept(purpose, "totals"),
    )
    whole = once(file, "whole table", (sheet, encoding, options), lambda: Table(grid, **options))
    column = row[0].selectbox(
        "Keep only rows where",
        whole.names,
        None,
        placeholder="No filter",
        **kept(purpose, "filter"),
    )
    test = row[1].selectbox(
        "Test", list(FILTER_TESTS), disabled=column is None, **kept(purpose, "test")
    )
    value = row[2].text_input("Value", disabled=column is None, **kept(purpose, "value"))
    if column is None or not (value or test == "is not empty"):
        return whole
    return once(
        file,
        "table",
        (whole, column, test, value),
        lambda: Table(grid, keep=(column, test, value), **options),
    )


def report_reading(notes: Sequence[str], left_out: Sequence[tuple[int, str, str]]) -> None:
    if notes:
        st.warning("  \n".join(map(plain, notes)), icon=":material/info:")
    for summary in left_out_summary(left_out):
        with st.expander(plain(summary)):
            rows = pd.DataFrame(left_out, columns=["Row", "Why", "It begins"])
            display.table(rows.head(5000))
            if len(rows) > 5000:
                display.download("Download them all", rows, "left-out")
