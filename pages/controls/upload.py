"""Bringing in a file: how it was read, what was left out, and the corrections on offer."""

import hashlib
import re
import time
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from pages.results import display
from pages.session import state
from survar import InputError
from survar.reading.codes import MAY_BE_CODES, possible_codes
from survar.reading.opening import read_grid
from survar.reading.roles import left_out_summary
from survar.reading.roles import suspects as suspect_rows
from survar.reading.table import FILTER_TESTS, Table
from survar.reading.table import plain as plain_text
from survar.reading.text import ENCODINGS
from survar.wording.formats import percent, plain
from survar_core.common import limits
from survar_core.common.errors import counted, some
from survar_core.common.work import reporting
from survar_core.populations.coordinates import PROJECTED

_MOST_SUSPECTS_LISTED, _MOST_CODES_LISTED = 5, 6
_STEPS = {"whole table": "Looking for headers and totals", "population": "Reading the columns"}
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

    def uploaded(file: Any) -> None:
        if file is not None:
            hold(file.name, file.getvalue())

    def pasted(cells: str) -> None:
        if cells.strip():
            hold("Pasted cells", cells.encode())

    left, right = st.columns([5, 1], vertical_alignment="bottom")
    message = "CSV or other text, Excel, OpenDocument, Stata, SPSS, SAS, R, Parquet, dbf or GeoJSON; also in a zip or gz. No other visitor can see it."
    left.file_uploader(
        label,
        key=f"{purpose} file",
        on_change=state.on_change(f"{purpose} file", uploaded),
        help=message,
    )
    right.popover("Paste", width="stretch").text_area(
        "Cells copied from a spreadsheet, with their header",
        key=f"{purpose} cells",
        on_change=state.on_change(f"{purpose} cells", pasted),
    )
    return st.session_state.get(purpose)


class _Progress:
    """A bar for a long read. Each update is also where Streamlit can stop a run."""

    def __init__(self, step: str) -> None:
        self.slot, self.words, self.shown = (
            st.empty(),
            _STEPS.get(step, "Reading the file"),
            time.monotonic(),
        )

    def __call__(self, share: float) -> None:
        if time.monotonic() - self.shown > 0.25:
            self.slot.progress(share, self.words)
            self.shown = time.monotonic()


def once(file: dict[str, Any], step: str, inputs: Any, compute: Any) -> Any:
    """The result of a step of reading, computed again only when its inputs change."""
    if file.get(step, (None,))[0] != (inputs,):
        progress = _Progress(step)
        try:
            with st.spinner("Reading the file"), reporting(progress):
                file[step] = (inputs,), compute()
        finally:
            progress.slot.empty()
    return file[step][1]


def table_from(purpose: str, place: Any, looks_for_totals: bool = True) -> Table:
    """The file's table, with the controls that correct it drawn in `place`."""
    file, row = st.session_state[purpose], place.columns(4)
    sheet = None
    if "sheets" not in file:
        try:
            found = once(
                file, "grid", (None, None), lambda: read_grid(file["data"], name=file["name"])
            )
            file.update(
                sheets=found.sheets,
                sheet=found.sheet,
                takes_encoding=found.takes_encoding,
            )
        except InputError:
            file.update(sheets=[], sheet=None, takes_encoding=True)
    encoding = None
    if file["sheets"]:
        sheet = row[0].selectbox(
            "Sheet or table",
            file["sheets"],
            file["sheets"].index(file["sheet"]),
            **kept(purpose, "sheet"),
        )
        sheet = None if sheet == file["sheet"] else sheet
    if file["takes_encoding"] or not file["sheets"]:
        names = {None: "Work it out"} | ENCODINGS
        encoding = row[0].selectbox(
            "Encoding",
            list(names),
            format_func=names.__getitem__,
            disabled=not file["takes_encoding"],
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
    typed = row[3].text_input(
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
        "missing": [c for c in re.split(r";|, ", typed) if c.strip()],
    }
    row = place.columns(4, vertical_alignment="bottom")
    options["drop"] = tuple(file.setdefault("dropped", {}).get(sheet, ()))
    file["sheet shown"] = sheet
    # These codes are held by column name, and other options give other names.
    file["codes shown"] = file.setdefault("codes", {}).setdefault((sheet, encoding, header), [])
    options["missing_in"] = by_column(file["codes shown"])
    options["keep_totals"] = not looks_for_totals or row[3].toggle(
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


def column(
    place: Any, label: str, table: Table, start: str | None, purpose: str, help: str | None = None
) -> str | None:
    key = kept(purpose, label)["key"]
    if st.session_state.get(key, "") not in [None, *table.names]:
        st.session_state.pop(key, None)
    state.start_at(key, start)  # only a box that starts empty can be emptied
    return place.selectbox(
        label, table.names, None, placeholder="None", help=help, **kept(purpose, label)
    )


def answer_columns(place: Any, names: list[str], listed: set[str], purpose: str) -> list[str]:
    """Which of a returned file's columns hold answers. Those `listed` went out with the field list."""
    return place.multiselect(
        "Columns of answers",
        names,
        [it for it in names if it not in listed],
        select_all=False,
        wrap=True,
        **kept(purpose, "columns", str(hash(tuple(names)))),
    )


def named(table: Table, *words: str) -> str | None:
    """The column with the first of these names that there is, in any spelling."""
    spelt = {plain_text(name): name for name in reversed(table.names)}
    return next((spelt[word] for word in map(plain_text, words) if word in spelt), None)


def report_reading(notes: Sequence[str], left_out: Sequence[tuple[int, str, str]]) -> None:
    if doubts := [it for it in notes if it != PROJECTED]:
        st.warning("  \n".join(map(plain, doubts)), icon=":material/info:")
    if PROJECTED in notes:
        st.caption(PROJECTED)
    for summary in left_out_summary(left_out):
        with st.expander(plain(summary)):
            rows = pd.DataFrame(left_out, columns=["Row", "Why", "It begins"])
            display.table(rows.head(5000))
            if len(rows) > 5000:
                display.download("Download them all", rows, "left-out")


def suspects(purpose: str, table: Table, amount: str | None) -> None:
    """The rows that may be totals, each with its share and a button that drops it."""
    file = st.session_state[purpose]
    dropped = file["dropped"].setdefault(file["sheet shown"], [])
    rows = suspect_rows(table, amount).sort_values("share", ascending=False, kind="stable")
    if len(rows):
        box = st.container(border=True)
        heading = box.container(horizontal=True, vertical_alignment="center")
        heading.markdown(
            f"**{counted(len(rows), 'row')} may be {'a total' if len(rows) == 1 else 'totals'}**, which would count units twice. Nothing is dropped unless you say so.",
            width="stretch",
        )
        if len(rows) > 1:
            heading.button(
                f"Drop all {len(rows):,}", on_click=dropped.extend, args=(rows["row"].tolist(),)
            )
        for row in rows.head(_MOST_SUSPECTS_LISTED).itertuples():
            line = box.container(horizontal=True, vertical_alignment="center")
            share = f"{percent(row.share)} of {amount}: " if pd.notna(row.share) else ""
            line.caption(plain(f"{share}{row.text}"), width="stretch")
            line.button(f"Drop row {row.row}", on_click=dropped.append, args=(row.row,))
        if len(rows) > _MOST_SUSPECTS_LISTED:
            with box.expander("All of them"):
                shown = rows.assign(share=rows["share"].map(percent))
                display.table(shown.set_axis(["Row", "It begins", "Share"], axis=1))
    if dropped:
        st.button(
            f"Put back the {counted(len(dropped), 'row')} that you dropped",
            type="tertiary",
            on_click=dropped.clear,
        )


def by_column(chosen: list[tuple[str, str]]) -> dict[str, list[str]]:
    """Pairs of a column and a code, as `missing_in` takes them."""
    return {name: [code for own, code in chosen if own == name] for name, _ in chosen}


def find_codes(file: dict[str, Any], table: Table, names: Iterable[str | None]) -> None:
    """Keeps the likely missing-value codes of these columns with the file."""
    used = list(filter(None, names))
    once(
        file,
        "likely codes",
        (table, used),
        lambda: {it: possible_codes(table.numbers(it), table.labelled_codes(it)) for it in used},
    )


def code_buttons(file: dict[str, Any]) -> None:
    """Buttons that treat a column's likely codes as missing, in that column alone."""
    found, chosen = file["likely codes"][1], file["codes shown"]
    row = st.container(horizontal=True, vertical_alignment="center")
    for name, shown in found.items():
        # One of several may be a real answer, such as the labelled end of a scale.
        offers = [list(shown)] * (len(shown) > 1) + [[it] for it in shown][:_MOST_CODES_LISTED]
        for offer in offers:
            what = shown[offer[0]] if len(offer) == 1 else some(offer, _MOST_CODES_LISTED)
            row.button(
                plain(f"Treat {what} as missing in {name}"),
                key=f"code {offer} in {name}",
                on_click=chosen.extend,
                args=([(name, code) for code in offer],),
            )
    if chosen:
        listed = "; ".join(f"{some(own)} in {name}" for name, own in by_column(chosen).items())
        row.button(
            plain(f"Stop treating {listed} as missing"), type="tertiary", on_click=chosen.clear
        )


def code_notice(notes: Sequence[str]) -> None:
    """For a page of results: those of a population's notes that name likely codes."""
    if found := [note for note in notes if MAY_BE_CODES in note]:
        found.append("The Population page can treat them as missing.")
        st.warning("  \n".join(map(plain, found)), icon=":material/info:")


def preview(table: Table, roles: dict[str, str | None], titles: dict[str, str]) -> None:
    """The first rows as they were read, with the columns that have a role first and marked."""
    marks: dict[str, str] = {}
    for role, name in roles.items():
        if name is not None:
            marks[name] = f"{marks[name]}, {titles[role]}" if name in marks else titles[role]
    cells = table.preview(50, [*marks, *[it for it in table.names if it not in marks][:30]])
    headings = {name: f"{mark}: {name}" for name, mark in marks.items()}
    marked = cells.rename(columns=headings).rename_axis("Row")
    st.caption(
        f"{len(table.rows):,} rows and {len(table.names):,} columns were read. The roles start as a guess, so check them against the first rows:"
    )
    st.dataframe(marked if marked.columns.is_unique else cells, height=min(len(cells), 5) * 33 + 36)
