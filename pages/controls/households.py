"""Taking back a file with a row for each household."""

import numpy as np
import streamlit as st

from pages.session import state
from survar import Population
from survar.fieldwork import field_lists
from survar.fieldwork.matching import matches
from survar.fieldwork.observed_sample import Fieldwork
from survar.reading.roles import population_from
from survar.reading.sources import Uploaded
from survar.reading.table import Table
from survar.wording.formats import plain
from survar_core.common.errors import counted, some
from survar_core.engine.targets import is_yes_or_no

from . import upload

_FILE = "households"


def from_file(work: Fieldwork) -> None:
    if work.returned is not None:
        held, row = work.returned, st.container(horizontal=True, vertical_alignment="center")
        row.markdown(
            plain(
                f"{held.title}: {counted(len(held.data), 'row')} with “{held.data.name('y')}” as y."
            )
        )
        if row.button("Remove this file"):
            _keep(work.replace(returned=None, listed=None, denominator=None, domain=None))
    if (
        file := upload.receive(_FILE, "A file with a row for each household: its cluster and y")
    ) is None:
        return
    places = st.columns(3)
    table = upload.table_from(_FILE, st.popover("How it was read"), looks_for_totals=False)
    frame = work.frame
    ids = None if work.has_only_clusters else upload.named(table, frame.name("ids"))
    ids = ids if ids and table.text(ids).is_unique else None
    start = upload.named(table, frame.units.name("ids"), "cluster", "village", "psu")
    cluster = upload.column(places[0], "Cluster", table, start, _FILE)
    y = upload.column(places[1], "Observed y", table, _likely_y(table, work, [ids, cluster]), _FILE)
    listed = upload.column(
        places[2],
        "Rows listed in the cluster",
        table,
        upload.named(table, field_lists.LISTED, "listed"),
        _FILE,
        "Optional. The households found when the cluster was listed, which then replace the frame's count in the weights.",
    )
    if y is None or not (cluster or ids):
        st.info("Choose the columns that hold the cluster and y.")
        return
    roles = {"y": y, "cluster": cluster, "ids": ids}
    rows = upload.once(file, "rows", (table, roles), lambda: population_from(table, roles))
    if cluster is None:
        rows = rows.replace(cluster=frame.cluster[frame.positions(rows.ids)])
    upload.report_reading(rows.notes, rows.left_out)
    if (rows := _within_the_sample(work, rows)) is None:
        return
    found, reweights = matches(list(dict.fromkeys(work.sample)), rows.units.id_index), False
    if lost := [unit for unit in dict.fromkeys(work.sample) if unit not in found]:
        st.warning(
            plain(
                f"The file has no y for cluster {some(lost, 10)}. If fieldwork can go on, draw substitutes on the Draw page."
            )
        )
        if not (
            reweights := st.toggle(
                work.parameters()["reweights"].label, **upload.kept(_FILE, "lost")
            )
        ):
            return
    kept = work.replace(returned=Uploaded(file["name"], rows), listed=listed, reweights=reweights)
    if kept != work and st.button("Use this file", type="primary"):
        # This raises, and keeps nothing, if the file does not fit the sample.
        _, known = kept.observations()
        target = (
            "proportion"
            if is_yes_or_no(rows.y)
            else None
            if work.target == "ratio"
            else work.target
        )
        if not is_yes_or_no(rows.y) and (target or state.study().settings.target) == "proportion":
            target = "mean"
        domain = work.domain if work.domain in known.groupings else None
        _keep(kept.replace(target=target, denominator=None, domain=domain))


def _likely_y(table: Table, work: Fieldwork, taken: list[str | None]) -> str | None:
    """The first numbers that are not the field list's, nor different in every row, as a serial is."""
    taken = [*taken, *field_lists.FIELD_COLUMNS, work.frame.name("x"), work.frame.name("stratum")]
    others = [it for it in table.numeric_names if it not in taken]
    repeating = [it for it in others if not table.text(it).is_unique]
    return upload.named(table, "observed y", "y", work.frame.name("y")) or next(
        iter(repeating + others), None
    )


def _within_the_sample(work: Fieldwork, rows: Population) -> Population | None:
    """Rows from outside it go only on the visitor's word. None until that is given."""
    known = matches(list(dict.fromkeys(work.sample)), rows.units.id_index)
    outside = np.array([it is None for it in known])[rows.unit_of_row]
    if "ids" in rows.names and (is_drawn := rows.id_index.isin(work.row_ids)).any():
        outside |= ~is_drawn & rows.id_index.isin(work.frame.id_index)
    if not outside.any():
        return rows
    message = f"{counted(outside.sum(), 'row is', 'rows are')} not in the sample (in cluster {some(list(dict.fromkeys(rows.cluster[outside])))})."
    if outside.all():
        st.warning(plain(f"{message} Choose another column as the cluster."))
        return None
    st.warning(plain(message))
    if not st.toggle("Leave those rows out", **upload.kept(_FILE, "outside")):
        return None
    return rows.subset(~outside).replace(notes=(*rows.notes, f"{message} They were left out."))


def _keep(work: Fieldwork) -> None:
    state.open_study(state.study().replace(fieldwork=work))
    st.rerun()
