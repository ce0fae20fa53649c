"""A study's results as one HTML file that needs nothing else to open."""

from html import escape

import pandas as pd
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from pages.charts.comparison import intervals, scorecards
from pages.wording.methods import in_common, method_name
from survar_core.reading import left_out_summary
from survar_core.studies import Source, Study

from . import findings, tables
from .estimates import finding as estimate_finding

_STYLE = """body{font:16px/1.5 system-ui,sans-serif;max-width:75rem;margin:2rem auto;padding:0 1rem;color:#1c2530}
table{margin-bottom:1rem;border-collapse:collapse;font-size:.85rem}th,td{border:0;border-bottom:1px solid #d5dae1;padding:.3rem .6rem;text-align:left}
dt{font-weight:600}dd{margin:0 0 .5rem}"""


def report(study: Study, table: pd.DataFrame | None, estimates: pd.DataFrame | None = None) -> str:
    """Of a comparison, of the estimates from the drawn sample, or of both."""
    settings, parts = study.settings, []
    terms: dict[str, str] = {}
    if table is not None:
        lead, more = findings.comparison(table, settings.level)
        parts += [*_about(study.source), _tag("h2", lead), _tag("p", more)]
        parts += [_chart(figure) for _, figure in scorecards(table, settings.level)]
        parts.append(
            _tag(
                "p", f"{in_common(table)} {findings.provenance(table)} ± is one Monte Carlo error."
            )
        )
        for rows, names in tables.of_comparison(table):
            shown, meanings = tables.readable(rows, names)
            parts.append(_table(shown.assign(Note=rows["note"]) if rows is table else shown))
            terms |= meanings
    if estimates is not None and (work := study.fieldwork) is not None:
        parts += [
            *_about(work.source, "x"),
            _tag("p", f"{work.final_design.label}, drawn with seed {work.seed}."),
        ]
        lead, more = estimate_finding(estimates, settings.level)
        parts += [_tag("h2", lead), _tag("p", more)]
        for target, rows in estimates.dropna(subset="variance").groupby("target", sort=False):
            parts += [
                _tag("h3", f"The {target}"),
                _chart(intervals(tables.for_the_whole(rows), str(target))),
                _table(tables.readable_estimates(rows)),
            ]
    terms = {method_name(m): f"{m.advice} {m.citation}." for m in study.methods} | terms
    parts += [
        _tag("h2", "Methods"),
        _tag(
            "p",
            f"The level is {100 * settings.level:g}%, and the seed of the simulation {settings.seed}.",
        ),
        "<dl>",
    ]
    parts += [_tag("dt", term) + _tag("dd", message) for term, message in terms.items()]
    head = f'<meta charset="utf-8"><title>SurVar report</title><link rel="icon" href="data:,"><style>{_STYLE}</style><script>{get_plotlyjs()}</script>'
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{"".join(parts)}</dl></body></html>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _about(source: Source, roles: str = "xy") -> list[str]:
    population = source.population
    held = [
        f"{role} is {population.name(role)}."
        for role in roles
        if getattr(population, role) is not None
    ]
    message = [
        f"N = {len(population):,}.",
        *held,
        *left_out_summary(population.left_out),
        *population.notes,
    ]
    return [
        _tag("h1", source.title if "y" in roles else source.origin.title),
        _tag("p", " ".join(message)),
    ]


def _chart(figure: Figure) -> str:
    return figure.to_html(
        include_plotlyjs=False,
        full_html=False,
        config={"displaylogo": False},
        default_height=figure.layout.height,
    )


def _table(table: pd.DataFrame) -> str:
    return table.to_html(index=False, border=0)
