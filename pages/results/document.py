"""The parts of an HTML file that needs nothing else to open."""

from collections.abc import Iterable
from html import escape

import pandas as pd
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from survar.reading.roles import left_out_summary
from survar.reading.sources import Source

_STYLE = """body{font:16px/1.5 system-ui,sans-serif;max-width:75rem;margin:2rem auto;padding:0 1rem;color:#1c2530}
table{margin-bottom:1rem;border-collapse:collapse;font-size:.85rem}th,td{border:0;border-bottom:1px solid #d5dae1;padding:.3rem .6rem;text-align:left}
dt{font-weight:600}dd{margin:0 0 .5rem}pre{white-space:pre-wrap;font-size:.8rem}"""

_ROLES = {"x": "size variable x", "y": "study variable y", "ids": "identifier"}


def page(title: str, parts: Iterable[str]) -> str:
    head = f'<meta charset="utf-8">{tag("title", title)}<link rel="icon" href="data:,"><style>{_STYLE}</style><script>{get_plotlyjs()}</script>'
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{"".join(parts)}</body></html>'


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', text) for text in texts)}</ul>"


def definitions(terms: dict[str, str]) -> str:
    return f"<dl>{''.join(tag('dt', term) + tag('dd', text) for term, text in terms.items())}</dl>"


def frame(source: Source, roles: Iterable[str] = "xy") -> str:
    population = source.population
    held = [
        f"The {_ROLES.get(role, role)} is “{population.name(role)}”."
        for role in roles
        if getattr(population, role) is not None
    ]
    if source.size and source.frame.name("x") != population.name("x"):
        held.append(f"The sample is drawn with the later “{source.frame.name('x')}” as the size.")
    size = source.nouns.row.counted(len(population))
    if population.cluster is not None:
        size += f" in {source.nouns.unit.counted(len(population.units))}"
    left_out = left_out_summary(population.left_out)
    return tag("p", " ".join([f"The population has {size}.", *held, *left_out, *population.notes]))


def chart(figure: Figure) -> str:
    return figure.to_html(
        include_plotlyjs=False,
        full_html=False,
        config={"displaylogo": False},
        default_height=figure.layout.height,
    )


def table(rows: pd.DataFrame) -> str:
    return rows.to_html(index=False, border=0).replace(" ± ", "\u00a0±\u00a0")
