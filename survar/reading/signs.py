"""Signs, other than arithmetic, that rows are totals: the word, or a look that the units lack."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats

#: Evidence from a label that is the word "total", or only holds it.
FOR_THE_WORD, FOR_A_HINT = 5.5, 3.0
_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|suma|summa|insgesamt|zusammen|gesamt|"
    "gesamtsumme|razem|ogółem|celkem|yhteensä|итого|всего|合计|合計|总计|小计|小計|합계|소계"
)
_PREFIX = "(?:grand |sub[- ]?|sous[- ]|zwischen)?"


def word_evidence(labels: list[pd.Series], count: int) -> Floats:
    evidence = np.zeros(count)
    for text in labels:
        if text.str.isdecimal().all():
            continue
        codes, distinct = text.factorize()
        lower = distinct.str.lower()
        hinted = lower.str.contains(f"(?:^|[^a-z]){_PREFIX}(?:{_WORDS})(?:[^a-z]|$)")[codes]
        if hinted.any() and hinted.mean() <= 0.6:
            named = lower.str.fullmatch(f"[ *.-]*{_PREFIX}(?:{_WORDS})[ :*.]*")[codes]
            evidence = np.maximum(evidence, np.where(named, FOR_THE_WORD, FOR_A_HINT * hinted))
    return evidence


def are_set_apart(is_sum: Array, is_unit: Array, labels: list[pd.Series], values: Floats) -> bool:
    """True if the units have something in common that most of the sums lack."""
    for feature in _features(labels, values) if is_sum.any() and is_unit.sum() > 1 else ():
        kinds = pd.factorize(feature, use_na_sentinel=False)[0]
        is_unusual = kinds != np.bincount(kinds[is_unit]).argmax()
        sums, units = is_unusual[is_sum].sum(), is_unusual[is_unit].sum()
        if sums >= is_sum.sum() / 2 and units <= max(sums / 5, is_unit.sum() / 1000):
            return True
    return False


def _features(labels: list[pd.Series], values: Floats) -> Iterator[pd.Series | Array]:
    """A level such as "county", a blank, capitals, a leading dot or dash, a code such as 01000."""
    for text in labels:
        yield from (text, text == "", text.str.isupper())
        yield from (text.str.match("[-.*–]"), text.str.fullmatch(r"\w*000|0+|\w*[A-Z]00"))
    for column in values.T:
        yield from (column, np.isnan(column))
