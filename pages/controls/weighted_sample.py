"""A sample that comes with weights, and no frame."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import survar as sv
from pages.results import display, estimates
from pages.session import state
from pages.session.running import remembered
from survar.fieldwork import field_lists
from survar.fieldwork.reporting import in_each_view, views_of
from survar.findings.diagnose import doubts_without_a_frame
from survar.reading.guessing import guess_roles
from survar.reading.roles import SUSPECT, population_from
from survar.reading.sources import Uploaded
from survar.reading.table import Table
from survar.studies.study import Study
from survar.wording.formats import plain
from survar_core.common.errors import counted
from survar_core.populations.population import finite_numbers
from survar_core.variance import Estimator
from survar_core.verbs.estimate_from_weights import looks_relative
from survar_core.verbs.settings import Settings

from . import estimators as choosing
from . import targets, upload

_FILE = "sample"
#: Columns of the design, by the names under which the core looks for them.
_OF_THE_DESIGN = ("cluster_pi", "times")
#: The column that holds y with its blanks, which a population's own y cannot have.
_ANSWERS = "y, with its blanks"
_CLUSTERS = (
    "psu",
    "cluster",
    "cluster id",
    "village",
    "block",
    "ea",
    "dnum",
    "sdmvpsu",
    "v021",
    "hv021",
)


def _from_weights(
    file: Uploaded, asked: Settings, estimators: tuple[Estimator, ...], settings: Settings
) -> pd.DataFrame:
    sample = file.data
    cluster_pi, times = (sample.columns.get(name) for name in _OF_THE_DESIGN)
    design: dict[str, Any] = {
        "stratum": sample.stratum,
        "cluster": sample.cluster,
        "cluster_pi": cluster_pi,
        "times_drawn": times,
    }

    def table(view: Settings) -> pd.DataFrame:
        names = {"domain": view.domain, "denominator": view.denominator}
        arrays: dict[str, Any] = {
            role: name and sample.column(name) for role, name in names.items()
        }
        return sv.estimate_from_weights(
            sample.columns[_ANSWERS], sample.x, estimators, **vars(view) | arrays | design
        )

    has_total = not looks_relative(sample.x) or cluster_pi is not None or times is not None
    settings = settings.replace(
        target=asked.target, denominator=asked.denominator, domain=asked.domain
    )
    return in_each_view(views_of(settings, has_total), table)


def _roles(table: Table, places: Any) -> dict[str, str | None]:
    """A field list of SurVar's names its own design, which may not use the frame's strata."""
    is_own, guess = field_lists.SEED in table.names, guess_roles(table)
    weight = upload.named(table, "weight", "weights", "w", "wt", "wgt", "pw", "pweight")
    y = upload.named(table, "observed y", "y") or next(
        (it for it in (guess["x"], guess["y"]) if it != weight), None
    )
    stratum = upload.named(table, field_lists.STRATUM) or (None if is_own else guess["stratum"])
    cluster = upload.named(table, field_lists.UNIT, *([] if is_own else _CLUSTERS))
    starts = {
        "y": ("Observed y", y),
        "x": ("Weight, 1/π", weight),
        "stratum": ("Strata", stratum),
        "cluster": ("Clusters", cluster),
    }
    return {
        role: upload.column(place, label, table, start, _FILE)
        for place, (role, (label, start)) in zip(places, starts.items(), strict=True)
    }


def _design_columns(table: Table, place: Any) -> dict[str, str]:
    left, right = place.columns(2)
    chosen = (
        upload.column(
            left,
            "π of the cluster",
            table,
            upload.named(table, field_lists.CLUSTER_PI, "psu_pi", "fpc", "fpc1"),
            _FILE,
            "The first stage's probability, or the number of clusters in the stratum. It allows a finite population correction for both stages.",
        ),
        upload.column(
            right,
            "Times drawn",
            table,
            upload.named(table, field_lists.TIMES),
            _FILE,
            "For a sample drawn with replacement, whose weights already count each time.",
        ),
    )
    return {role: name for role, name in zip(_OF_THE_DESIGN, chosen, strict=True) if name}


def without_a_frame(study: Study) -> None:
    st.caption(
        "Bring a sample with a weight for each unit, in the order of the list that it was drawn from. The sidebar's population and designs play no part here."
    )
    if (file := upload.receive(_FILE, "The sample, with y and the weights")) is None:
        return
    places, reading = st.columns(4), st.expander("How it was read")
    table = upload.table_from(_FILE, reading)
    roles, more = _roles(table, places), _design_columns(table, reading)
    if roles["y"] is None or roles["x"] is None:
        st.info("Choose the columns that hold y and the weights.")
        return
    sample = upload.once(
        file, "rows", (table, roles), lambda: population_from(table, roles, missing_y_as_zero=True)
    )
    upload.report_reading([note for note in sample.notes if SUSPECT not in note], sample.left_out)
    if lost := len(table.rows) - len(sample):
        st.warning(
            f"{counted(lost, 'row lacks', 'rows lack')} a weight, a stratum or a cluster, and cannot be placed in the design. The total leaves out all the units that they stand for."
        )
    upload.suspects(_FILE, table, roles["y"])
    if sample.cluster is None:
        more.pop("cluster_pi", None)
        if field_lists.SEED not in table.names:
            st.warning(
                "With no clusters chosen, the rows count as drawn one by one. If they came in villages, schools or other groups, choose that column: the true standard error may be several times this one.",
                icon=":material/warning:",
            )
    headline, key = st.container(), upload.kept(_FILE, "asked")["key"]
    usual = Settings(target="mean" if looks_relative(sample.x) else "total")
    asked = targets.edit(st.session_state.get(key, usual), sample, key, st.columns(3))
    st.session_state[key] = asked
    if targets.offer_a_proportion(sample.y, asked.replace(interval=study.settings.interval)):
        st.session_state[key] = asked.replace(target="proportion")
        intervals = study.settings.for_target("proportion").interval
        state.open_study(study.replace(settings=study.settings.replace(interval=intervals)))
        st.rerun()
    design = {role: finite_numbers(sample.column(name), name) for role, name in more.items()}
    used = {name: sample.column(name) for name in (asked.domain, asked.denominator) if name}
    used[_ANSWERS] = table.numbers(roles["y"])[
        ~np.isin(table.rows + 1, [it[0] for it in sample.left_out])
    ]
    compute = partial(
        remembered,
        "the estimates",
        _from_weights,
        Uploaded(_FILE, sample.replace(columns=used | design)),
        asked,
    )
    doubts = partial(doubts_without_a_frame, sample.replace(columns=design))
    if choosing.are_automatic(study) and (doubted := doubts(study.estimators[0]))[0]:
        study = study.replace(estimators=(doubted[1],))
        st.caption(
            plain(
                f"{doubted[1].label} suits this sample, and is used until you choose variance estimators of your own."
            )
        )
    found = estimates.show(study, compute, doubts, headline, asked, sample.name("y"))
    st.caption(
        "Without the frame, SurVar cannot tell whether the list order or pairs that never occur undermine these."
    )
    if found is not None:
        display.download("Download the estimates", found, "estimates")
