"""The estimates that go together in a report of one sample."""

from collections.abc import Callable

import pandas as pd

from survar_core.verbs.settings import Settings, is_for_proportions

#: In the column `domain`, the rows of the whole population.
ALL = "(all)"


def views_of(settings: Settings, has_total: bool = True) -> list[Settings]:
    """The target and its companion, for the whole population and then for any domains."""
    kinds = {"proportion": ["proportion", "total"], "ratio": ["ratio"]}.get(
        settings.target, ["total", "mean"]
    )
    views: list[Settings] = []
    for kind in (it for it in kinds if has_total or it != "total"):
        view = settings.replace(target=kind)
        if kind != "proportion":
            view = view.replace(
                interval=["t" if is_for_proportions(it) else it for it in view.interval]
            )
        views += dict.fromkeys([view.replace(domain=None), view])
    return views


def in_each_view(views: list[Settings], table: Callable[[Settings], pd.DataFrame]) -> pd.DataFrame:
    tables = list(map(table, views))
    for found, view in zip(tables, views, strict=True):
        found.insert(list(found).index("note") + 1, "target", view.target)
        if view.domain is None and views[-1].domain is not None:
            found.insert(list(found).index("interval") + 1, "domain", ALL)
    return pd.concat(tables, ignore_index=True)
