"""Taking back a file with a row for each household."""

import numpy as np
import streamlit as st

from pages.session import state
from survar import Population
from survar.fieldwork import answers
from survar.fieldwork.field_lists import HEADINGS, RELEASED
from survar.fieldwork.households import (
    has_an_answer,
    identified_by,
    on_partial_blanks,
    once_each,
    with_every_sampled_row,
)
from survar.fieldwork.matching import matches
from survar.fieldwork.observed_sample import Fieldwork
from survar.reading.roles import population_from
from survar.reading.sources import Uploaded
from survar.wording.formats import plain
from survar.wording.methods import capitalised
from survar_core.common.arrays import Array
from survar_core.common.errors import counted, some

from . import answer_file, upload


def from_file(work: Fieldwork, purpose: str) -> None:
    nouns, own = work.nouns, HEADINGS.in_nouns(work.nouns)
    if work.returned is not None:
        held, row = work.returned, st.container(horizontal=True, vertical_alignment="center")
        row.markdown(plain(f"{held.title}: {counted(len(held.data), 'row')}."))
        if row.button("Remove this file"):
            _keep(work.with_file(None))
    file = upload.receive(
        purpose,
        plain(f"A file with a row for each {nouns.row.one}: its {nouns.unit.one} and its answers"),
    )
    if file is None:
        return
    places = st.columns([2, 2, 1], vertical_alignment="bottom")
    table = upload.table_from(purpose, places[2].popover("How it was read"), looks_for_totals=False)
    frame = work.frame
    keys = [own.place, RELEASED.place] if work.has_only_clusters else [frame.name("ids")]
    key = upload.named(table, *keys)
    ids = key if key and not work.has_only_clusters else None
    # Under draws with replacement a household can be in two subsamples, unless the file tells those apart.
    may_repeat = len(set(work.sample)) < len(work.sample) and not {own.psu, RELEASED.psu} & set(
        table.names
    )
    start = upload.named(table, frame.units.name("ids"), "cluster", "village", "psu")
    cluster = upload.column(places[0], "Cluster", table, start, purpose)
    listed = upload.column(
        places[1],
        plain(capitalised(own.listed)),
        table,
        upload.named(table, own.listed, RELEASED.listed, "listed"),
        purpose,
        "Optional. The count from a new listing in the field, which then replaces the frame's count in the weights.",
    )
    if not (cluster or ids):
        st.info("Choose the column that holds the cluster.")
        return
    roles = {"cluster": cluster} if cluster else {"ids": ids}
    rows = upload.once(file, "rows", (table, roles), lambda: population_from(table, roles))
    if cluster is None:
        rows = rows.replace(cluster=frame.cluster[frame.positions(rows.ids)])
    rows = rows if may_repeat else once_each(rows, key, nouns)
    if cluster and ids and ids in rows.columns:
        rows = identified_by(rows, ids)
    filled = {it: values for it, values in rows.columns.items() if answers.count(values)}
    outcome = answer_file.outcome_column(table, filled, purpose)
    others = [it for it in filled if it not in (listed, outcome)]
    names = upload.answer_columns(st, others, work.listed_columns, purpose)
    if not names:
        st.info("This file has no answers yet. It needs a column of them beside the cluster.")
        return
    asking = [] if outcome else on_partial_blanks(rows, names, nouns.row)
    if work.spares:
        visited = rows.cluster[has_an_answer(rows, [*names, *filter(None, [outcome])])]
        work = answer_file.with_spares_visited(work, set(map(str, visited)))
    if (rows := _within_the_sample(work, rows, has_an_answer(rows, names), purpose)) is None:
        return
    found = matches(
        list(dict.fromkeys(work.sample)), rows.subset(has_an_answer(rows, names)).units.id_index
    )
    is_empty = ~has_an_answer(rows, [*names, *filter(None, [outcome])])
    rows = with_every_sampled_row(work, rows, listed, is_empty)
    upload.report_reading([*rows.notes, *asking, *answers.notes_on(table, names)], rows.left_out)
    if lost := [unit for unit in dict.fromkeys(work.sample) if unit not in found]:
        st.warning(
            plain(
                f"The file has no answer for {nouns.unit.one} {some(lost, 10)}, so the {nouns.row.many} there are nonrespondents. If fieldwork can go on, {'try a spare site' if work.spares else 'see the Draw page for substitutes'}."
            )
        )
    returned = Uploaded(file["name"], rows)
    # The outcomes and questions can be changed afterwards too, which must not bring the button back.
    is_new = (returned, listed) != (work.returned, work.listed) or file.get(
        "used as", (outcome, names)
    ) != (outcome, names)
    for warning in work.on_unused_answers(returned.title) if work.returned is None else ():
        st.warning(plain(warning), icon=":material/warning:")
    if is_new and st.button("Use this file", type="primary"):
        kept = work.with_file(returned, names, listed, outcome)
        kept.observations()  # this raises, and keeps nothing, if the file does not fit the sample
        file["used as"] = outcome, names
        _keep(kept.replace(value_labels=answers.value_labels(table, names)))


def _within_the_sample(
    work: Fieldwork, rows: Population, answered: Array, purpose: str
) -> Population | None:
    """Rows from outside it go only on the visitor's word, unless they have no answer. None until that is given."""
    known = matches(list(dict.fromkeys(work.sample)), rows.units.id_index)
    outside = np.array([it is None for it in known])[rows.unit_of_row]
    if "ids" in rows.names and (is_drawn := rows.id_index.isin(work.row_ids)).any():
        outside |= ~is_drawn & rows.id_index.isin(work.frame.id_index)
    if not (outside & answered).any():  # such as the refusers in a list from before substitution
        return rows.subset(~outside) if outside.any() else rows
    message = f"{counted(outside.sum(), 'row is', 'rows are')} not in the sample (in {work.nouns.unit.one} {some(list(dict.fromkeys(rows.cluster[outside])))})."
    if outside[answered].all():
        st.warning(plain(f"{message} Choose another column as the cluster."))
        return None
    st.warning(plain(message))
    if not st.toggle("Leave those rows out", **upload.kept(purpose, "outside")):
        return None
    return rows.subset(~outside).replace(notes=(*rows.notes, f"{message} They were left out."))


def _keep(work: Fieldwork) -> None:
    state.open_study(state.study().replace(fieldwork=work))
    st.rerun()
