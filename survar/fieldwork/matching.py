"""Matching the identifiers of a returned file to those of the sample."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np


class Matched(NamedTuple):
    values: dict[str, float]
    missing: list[str]
    unknown: list[str]
    repeated: list[str]
    #: Repeated with different values, so that none of them is used.
    conflicting: list[str]


def _as_whole_number(text: str) -> str:
    """Such as 007, 7.0 and 7e+00 as 7. Other text stays as it is."""
    if not re.fullmatch(r"[0-9]{1,15}(?:[.,]0+)?|[1-9](?:\.[0-9]+)?e\+0[0-9]", text):
        return text
    return f"{float(text.replace(',', '.')):.0f}"


def matches(wanted: Sequence[str], ids: Iterable[str]) -> list[str | None]:
    """The wanted identifier that each stands for. What a spreadsheet did to numbers is undone."""
    numbers = Counter(map(_as_whole_number, wanted))
    known = {_as_whole_number(u): u for u in wanted if numbers[_as_whole_number(u)] == 1}
    known |= {unit: unit for unit in wanted}
    return [known.get(unit) or known.get(_as_whole_number(unit)) for unit in ids]


def match_observed(wanted: Sequence[str], ids: Iterable[str], y: Iterable[float]) -> Matched:
    found: dict[str, list[float]] = {}
    unknown, ids = [], list(ids)
    for unit, match, value in zip(ids, matches(wanted, ids), y, strict=True):
        if match is None:
            unknown.append(unit)
        elif np.isfinite(value):
            found.setdefault(match, []).append(float(value))
    conflicting = [unit for unit, values in found.items() if len(set(values)) > 1]
    return Matched(
        {unit: values[0] for unit, values in found.items() if unit not in conflicting},
        [unit for unit in wanted if unit not in found],
        unknown,
        [unit for unit, values in found.items() if len(values) > 1],
        conflicting,
    )
