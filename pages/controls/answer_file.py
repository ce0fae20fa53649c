"""Taking back a file with a row for each sampled unit, and a column for each question."""

from collections.abc import Iterable, Mapping
from typing import Any

import streamlit as st

from pages.session import state
from survar.fieldwork import answers
from survar.fieldwork.matching import Matched, match_rows, matches
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.outcomes import OUTCOME, likely_column
from survar.reading.table import Table
from survar.wording.formats import plain
from survar_core.common.arrays import Array
from survar_core.common.errors import counted, some

from . import upload

_NEW, _MORE, _REPLACE = "Another question: keep both", "More answers to it", "Replace it whole"


def from_file(work: Fieldwork, purpose: str) -> None:
    file = upload.receive(purpose, "A file with the identifiers and the answers")
    if file is None or file.get("is_used"):
        return
    row = st.columns([2, 3, 1], vertical_alignment="bottom")
    table = upload.table_from(purpose, row[2].popover("How it was read"), looks_for_totals=False)
    start = upload.named(table, work.frame.name("ids")) or table.names[0]
    ids = upload.column(row[0], "Identifier column", table, start, purpose)
    others = [it for it in table.names if it != ids and (table.text(it) != "").any()]
    outcome = outcome_column(table, {it: answers.cells_of(table, it) for it in others}, purpose)
    others = [it for it in others if it != outcome]
    names = upload.answer_columns(row[1], others, work.listed_columns, purpose)
    if ids is None or not (names or outcome):
        st.info(
            "This file has no answers yet. It needs a column of them beside the identifiers; choose it above if it is there."
        )
        return
    cells = [answers.as_text(answers.cells_of(table, name)) for name in [*names, outcome] if name]
    rows = list(zip(*cells, strict=True))
    found = match_rows(work.with_all_spares().row_ids, table.text(ids), rows)
    if work.spares:
        visited = work.frame.positions([unit for unit, it in found.cells.items() if any(it)])
        work = with_spares_visited(work, work.frame.units.id_index[work.frame.unit_of_row[visited]])
        found = match_rows(work.row_ids, table.text(ids), rows)._replace(unknown=found.unknown)
    _report(work, found, table, names)
    columns, labels = {}, []
    for place, name in enumerate(names):
        given = {unit: it[place] for unit, it in found.cells.items() if it[place]}
        variable, columns[variable] = _placed(work, name, given, purpose, names)
        labels += [
            (variable, code, label) for _, code, label in answers.value_labels(table, [name])
        ]
    if outcome is not None:
        given = {unit: it[-1] for unit, it in found.cells.items() if it[-1]}
        columns[OUTCOME] = dict(dict(work.answers).get(OUTCOME, ())) | given
    if st.button("Use these answers", type="primary", disabled=not any(columns.values())):
        file["is_used"] = True
        earlier = [it for it in work.value_labels if it not in labels]
        work = work.with_columns(columns).replace(value_labels=(*earlier, *labels))
        state.open_study(state.study().replace(fieldwork=work))
        st.rerun()


def with_spares_visited(work: Fieldwork, units: Iterable[str]) -> Fieldwork:
    """Returns the sample with the spare sites that a file has reached, and says how many those are."""
    grown = work.having_visited(units := list(units))
    if grown.spares_used != work.spares_used:
        count = counted(sum(grown.spares_used), "spare site")
        st.info(f"This file brings the sample up to {count} used, and the weights will follow.")
    spares = grown.sample[len(work.first_sample) :]
    tried = {*work.sample, *matches(spares, units)}
    if skipped := [it for it in spares if it not in tried]:
        st.warning(
            plain(
                f"Spare sites must be tried in order, but the file has nothing for {some(skipped, 10)}. A site that was passed over counts as not reached."
            )
        )
    return grown


def outcome_column(table: Table, columns: Mapping[str, Array], purpose: str) -> str | None:
    """Returns the column of a returned file that says who answered, as the visitor leaves it."""
    help = "Optional. It says whether each unit answered, refused, was not reached or is ineligible; 1 and 0 will do."
    start = likely_column(columns)
    name = upload.column(st.columns([2, 4])[0], "Outcome column", table, start, purpose, help)
    return name if name in columns else None


def _report(work: Fieldwork, found: Matched, table: Table, names: list[str]) -> None:
    answered = sum(any(cells[: len(names)]) for cells in found.cells.values())
    st.caption(
        plain(
            f"{answered:,} of the {len(work.row_ids):,} sampled {work.nouns.row.many} have an answer in this file."
        )
    )
    for units, message in (
        (
            found.missing,
            "In the sample, but not in this file",
        ),
        (found.unknown, "Not in the sample, so ignored"),
        (found.repeated, "Repeated with the same answers, so used once"),
        (found.conflicting, "Repeated with different answers, which are left blank"),
    ):
        if units:
            then = " Until it has an answer or an outcome, such a unit counts as not reached."
            st.warning(plain(f"{message}: {some(units, 10)}.{then * (units is found.missing)}"))
    upload.report_reading([*table.notes, *answers.notes_on(table, names)], table.left_out)


def _placed(
    work: Fieldwork, name: str, given: dict[str, str], purpose: str, names: list[str]
) -> tuple[str, Mapping[str, Any]]:
    """The variable that a column of the file becomes, and all its cells. Two questions never mix unasked."""
    if not (held := dict(dict(work.answers).get(name, ()))):
        return name, given
    differing = [unit for unit in given if held.get(unit, given[unit]) != given[unit]]
    clash = (
        f", and this file differs for {work.nouns.row.counted(len(differing))}" if differing else ""
    )
    choice = st.radio(
        plain(
            f"“{name}” already has {counted(len(held), 'answer')}{clash}. What is the file's column?"
        ),
        [_NEW, _MORE, _REPLACE],
        0 if differing else 1,
        horizontal=True,
        **upload.kept(purpose, "placing", name),
    )
    if choice != _NEW:
        return name, held | given if choice == _MORE else given
    taken = {*work.variable_names, *names}
    return next(it for k in range(2, len(taken) + 3) if (it := f"{name} ({k})") not in taken), given
