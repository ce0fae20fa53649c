"""The sentence that says what is being estimated, and its true value."""

import pandas as pd

from survar_core.engine.targets import is_yes_or_no
from survar_core.verbs.settings import Settings

from ..reading.examples import EXAMPLES
from ..reading.sources import Example, Source
from .formats import in_words, number, percent


def variable(source: Source, column: str) -> str:
    """Returns a column in words if it is an example's, and otherwise its name in quotes."""
    origin = source.origin
    meanings = EXAMPLES[origin.name].meanings if isinstance(origin, Example) else {}
    if column == "y" or column.startswith("stand-in y"):
        return "y" if column == "y" else "the stand-in y"
    is_moved = source.is_moved_frame and column in map(source.population.name, "xy")
    return meanings.get(column, f"“{column}”") + " (standardised and shifted)" * is_moved


def estimand(source: Source, settings: Settings, domain: object = None) -> str:
    """Returns such words as "the mean of sale price over all 9,410 homes"."""
    population, rows = source.population, source.nouns.row
    y = variable(source, population.name("y"))
    units = f"all {rows.counted(len(population))}"
    if domain is not None:
        units = f"the {rows.many} whose {settings.domain} is “{domain}”"
    if settings.target == "ratio":
        below = variable(source, settings.denominator or population.name("x"))
        return f"the ratio of {y} to {below} over {units}"
    if settings.is_quantile or population.y is None or not is_yes_or_no(population.y):
        return f"the {settings.noun} of {y} over {units}"
    is_in_words = not (y.startswith("“") or y in ("y", "the stand-in y"))
    having = y if is_in_words else f"{y} = 1"
    return f"the {'number' if settings.target == 'total' else 'proportion'} with {having} among {units}"


def true_value(target: str, value: float) -> str:
    if target == "proportion":
        return percent(value, 2 if 0 < value < 0.01 else 1)
    return in_words(value, 4) if abs(value) >= 1e6 else number(value, 4)


def aim(quantity: str, value: float, target: str = "total") -> str:
    """Returns the sentences for the top of a page that scores an estimate of this quantity."""
    return f"Each sample estimates {quantity}. The true value is {true_value(target, value)}."


def with_truth(source: Source, settings: Settings, value: float, domain: object = None) -> str:
    """Returns `aim` for a study's own estimand."""
    return aim(estimand(source, settings, domain), value, settings.target)


def of_comparison(source: Source, settings: Settings, table: pd.DataFrame) -> str:
    """Returns `with_truth` for one domain's table, or "" if no design could estimate it."""
    truths = table["target"].dropna()
    if "whole_target" in table:  # with refusals, `target` is that of the units that do not refuse
        truths = table["whole_target"].fillna(table["target"]).dropna()
    domain = table["domain"].iloc[0] if "domain" in table else None
    return with_truth(source, settings, truths.iloc[0], domain) if len(truths) else ""
