"""A study's results as one HTML file that needs nothing else to open."""

import pandas as pd

from survar.charts import clusters
from survar.charts.comparison import intervals, scorecards
from survar.charts.of_tables import by_design_and_domain
from survar.studies.study import Study
from survar.wording.methods import in_common, merged, method_name

from . import document, findings, tables
from .document import tag
from .estimates import by_domain, domain_finding, of_the_whole, own_notes
from .estimates import finding as estimate_finding


def report(study: Study, table: pd.DataFrame | None, estimates: pd.DataFrame | None = None) -> str:
    """Of a comparison, of the estimates from the drawn sample, or of both."""
    settings, parts = study.settings, []
    terms: dict[str, str] = {}
    if table is not None:
        table = by_design_and_domain(table)
        lead, more = findings.comparison(table, settings.level, settings.target)
        parts += [
            tag("h1", study.source.title),
            document.frame(study.source),
            tag("h2", lead),
            tag("p", more),
        ]
        table = merged(table)
        parts += [document.chart(figure) for _, figure in scorecards(table, settings.level)]
        parts.append(
            tag("p", f"{in_common(table)} {findings.provenance(table)} ± is one Monte Carlo error.")
        )
        for rows, names in tables.of_comparison(table):
            shown, meanings = tables.readable(rows, names)
            parts.append(
                document.table(shown.assign(Note=rows["note"]) if rows is table else shown)
            )
            terms |= meanings
    if estimates is not None and (work := study.fieldwork) is not None:
        parts += [
            tag("h1", work.source.origin.title),
            document.frame(work.source, "x"),
            tag("p", f"{work.final_design.label}, drawn with seed {work.seed}."),
        ]
        found, estimates = estimates, of_the_whole(estimates)
        lead, more = estimate_finding(estimates, settings.level)
        parts += [tag("h2", lead), tag("p", more)]
        if work.domain is not None:
            asked = work.asked_of(settings).target
            rows = by_domain(found, asked)
            parts += [
                tag("h3", domain_finding(rows, work.domain)),
                document.chart(clusters.by_domain(rows, asked)),
                document.table(
                    tables.readable_domains(rows, work.domain).assign(Note=own_notes(rows))
                ),
            ]
        for target, rows in estimates.dropna(subset="variance").groupby("target", sort=False):
            parts += [
                tag("h3", f"The {target}"),
                document.chart(intervals(tables.for_the_whole(rows), str(target))),
                document.table(tables.readable_estimates(rows)),
            ]
    terms = {method_name(m): f"{m.advice} {m.citation}." for m in study.methods} | terms
    parts += [
        tag("h2", "Methods"),
        tag(
            "p",
            f"The level is {100 * settings.level:g}%, and the seed of the simulation {settings.seed}.",
        ),
        document.definitions(terms),
    ]
    return document.page("SurVar report", parts)
