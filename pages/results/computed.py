"""The core's calls that several pages make, in a form that can be remembered."""

from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from pages.session.running import kept, remembered
from pages.session.server import PAGES, WORKERS
from survar import InputError
from survar.findings.summaries import compact
from survar.studies.comparing import runs_by_design
from survar.studies.cost import is_quick_comparison
from survar.studies.study import Study
from survar.wording.formats import plain
from survar_core.verbs.compare import table_of
from survar_core.verbs.run import Run

T = TypeVar("T")


def shared_out(study: Study, function: Callable[..., T], *arguments: Any) -> T:
    """Returns `function(*arguments)`. On a crowded server, another process makes that of a small study."""
    if PAGES.waiting < 2 or not is_quick_comparison(study):
        return function(*arguments)
    PAGES.step_aside()
    return WORKERS.call_in_one(function, *arguments)


def _runs(study: Study) -> list[Any]:
    return shared_out(
        study, runs_by_design, study.source, study.designs, study.estimators, study.settings
    )


def comparison(study: Study) -> tuple[pd.DataFrame, list[Run]] | None:
    """The table, and the runs behind it. A design that cannot be used is reported and left out."""
    require_methods(study)
    study.population.require("y", "A comparison")
    job = only(study)
    if (found := remembered("the comparison", _runs, job, command="compare")) is None:
        return None
    for problem in dict.fromkeys(run for run in found if isinstance(run, str)):
        st.error(plain(problem), icon=":material/error:")
        if "size" in problem and study.population.x is not None and study.population.x.min() <= 0:
            st.page_link(
                "pages/explore/population.py",
                label="Fix the sizes on the Population page",
                icon=":material/build:",
            )
    runs = [run for runs in found if not isinstance(runs, str) for run in runs]
    return (kept("the table", (job,), lambda: compact(table_of(runs))), runs) if runs else None


def about(what: str, study: Study, table: pd.DataFrame, make: Callable[[], T], *more: Any) -> T:
    """Returns `make()`, remembered for this comparison and the domain of `table`."""
    domain = table["domain"].iloc[0] if "domain" in table else None
    return kept(
        what, (study.source, study.designs, study.estimators, study.settings, domain, *more), make
    )


def require_methods(study: Study) -> None:
    if not study.designs or not study.estimators:
        raise InputError("Choose at least one design and one variance estimator in the sidebar.")


def only(study: Study, *fields: str) -> Study:
    """The study with all but these parts at their defaults, so that the rest is no part of its key."""
    return Study(
        **{
            name: getattr(study, name)
            for name in ("source", "estimators", "settings", "designs", *fields)
        }
    )
