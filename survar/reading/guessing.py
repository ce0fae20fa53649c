"""A first guess at the columns' roles, from their names and values, for the user to correct."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array
from survar_core.common.errors import InputError, counted, some
from survar_core.populations.coordinates import require_degrees

from .rounds import dated, time_between
from .table import Table

_IDENTIFIER = "id|ids|code|codes|key|nr|no|num|number|unit|psu|ssu|ea|fips|geoid|uid|serial|index|row name|schlussel|invoice|voucher|account|hhid|hhno|pid|ags|plz|cd"
_GROUP = "region|state|division|district|province|county|stratum|strata|cluster|level|sumlev|type|class|group|village|block|tract|ward|zone|zip|postcode|year|month|day|date|row|column|col|phone|weight|weights|wt"
_PLACE = "lon|lng|long|longitude|lat|latitude|easting|northing|coord|coords|utm"
_RATE = "percent|pct|rate|share|density|mean|average|median|per|ratio"
_SIZE = "size|mos|pop|population|households|hh|hhs|dwellings|inhabitants|einwohner|bevolkerung|employees|staff|enrolment|enrollment|students|beds|book|area|acres|flache|births"
_PROJECTED = {
    "east": r"(.*[_ ])?(east|easting|x[_ ]?coord\w*|coords?[_ .]?x1?|utm[_ ]?[ex])",
    "north": r"(.*[_ ])?(north|northing|y[_ ]?coord\w*|coords?[_ .]?(y|x2)|utm[_ ]?[ny])",
}
_DEGREES = {
    "lon": r"(.*[_ ]|intpt|decimal)?(lon|lng|long|longitude)([_ ]?(dd|deg)\d*)?",
    "lat": r"(.*[_ ]|intpt|decimal)?(lat|latitude)([_ ]?(dd|deg)\d*)?",
}


def _has_word(name: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return bool(re.search(f"(?:^|[^a-z])(?:{words})(?:[^a-z]|$)", letters))


def counts_households(name: str) -> bool:
    return _has_word(name, "households?|hhs?|dwellings|homes|families")


def _names_a_code(name: str) -> bool:
    is_count = re.match(r"(?i)(number|num|no)\b.? ?(of|_)|num_|no_", name)
    is_suffixed = re.search("(?i)(code|fips|[a-z]ID)$", name) and not re.search(
        "(?i)(pa|gr|val|am)id$", name
    )
    return bool((_has_word(name, _IDENTIFIER) or is_suffixed) and not is_count)


def _names_an_amount(name: str) -> bool:
    """False for the name of a code, a coordinate or a grouping."""
    is_place = _has_word(name, _PLACE) or re.search(
        "(?i)pt(lat|long?)$|(point|centroid|gps|pos)_?[xy]$", name
    )
    is_group = _has_word(name, _GROUP) and not _has_word(name, _SIZE)
    is_census_code = re.search("[A-Z]{4}FP[0-9]*$", name)  # the US Census Bureau's
    return not (_names_a_code(name) or is_place or is_group or is_census_code)


def may_be_a_size(name: str) -> bool:
    """By its name alone. A rate is no size, and "last year" is no grouping by year."""
    variable = dated(name).variable
    name = variable if _has_word(name, "year") and variable else name
    is_place = name.lower() in ("east", "north")
    return _names_an_amount(name) and not (_has_word(name, _RATE) or is_place)


def guess_roles(table: Table) -> dict[str, str | None]:
    """Codes, counters and coordinates are never x or y. A role with no good candidate stays empty."""
    texts = {name: table.text(name) for name in table.names[:100]}

    def named(*words: str) -> str | None:
        return next((name for name in texts if name.lower().replace("_", " ") in words), None)

    @cache
    def is_identifier(name: str) -> bool:
        return _names_a_code(name) or table.holds_codes(name) or _looks_counted(texts[name])

    @cache
    def is_amount(name: str) -> bool:
        text = texts[name]
        codes, distinct = text.array.factorize()
        is_group = len(text) > 50 and len(distinct) <= 10 or len(distinct) == 1 < len(text)
        if len(text) > 50 and np.sum(np.diff(codes) == 0) > 0.8 * len(text):
            is_group |= (text == "0").mean() < 0.5
        is_numeric = name in table.numeric_names
        return is_numeric and _names_an_amount(name) and not (is_identifier(name) or is_group)

    x, y, proxy = named("x", "size"), named("y", "observed y"), named("proxy")
    others = [name for name in texts if name not in (x, y) and is_amount(name)]
    is_a_pair = x and y and x.lower() == "x" and y.lower() == "y"
    if is_a_pair and all(_looks_like_coordinates(texts[str(it)], bool(others)) for it in (x, y)):
        texts = {name: text for name, text in texts.items() if name not in (x, y)}
        x = y = None
    amounts = [name for name in texts if name not in (x, y, proxy) and is_amount(name)]
    counts = [name for name in amounts if not _has_word(name, _RATE)]
    sizes = [name for name in counts if _has_word(name, _SIZE)]
    x = x or next(iter(sizes + counts), None)
    y = y or next((name for name in counts + amounts if name != x), None)
    if (
        x and y and dated(x).digits > 1 and (time_between(y, x) or 0) > 0
    ):  # the size is what is known beforehand
        x, y = y, x
    unique = [
        name
        for name, text in texts.items()
        if name not in (x, y, proxy)
        and (name not in table.numeric_names or name == "row name" or is_identifier(name))
        and text.is_unique
        and (text != "").all()
    ]
    candidates = [
        *(name for name in unique if is_identifier(name) and name != "row name"),
        *(name for name in unique if name not in table.numeric_names or name == "row name"),
    ]
    roles = {"y": y, "x": x, "proxy": proxy, "stratum": named("stratum", "strata")}
    return roles | {"cluster": None, "ids": next(iter(candidates), None)}


def guess_coordinates(table: Table) -> dict[str, str]:
    """Returns the roles of a pair of columns, by their names. A guess must not cost the frame any
    rows, so a pair with blanks or impossible degrees is left for the user to choose. Projected
    coordinates come first, since the file's maker chose their projection."""
    numeric = [it for it in table.names[:100] if it in table.numeric_names]
    found = (_pair(patterns, numeric, table.numbers) for patterns in (_PROJECTED, _DEGREES))
    return next(filter(None, found), {})


def names_degrees(lon: str | None, lat: str | None) -> bool:
    """True if the names are those of a longitude and a latitude, in either order."""
    return all(
        re.fullmatch("|".join(_DEGREES.values()), it or "", re.IGNORECASE) for it in (lon, lat)
    )


def doubt_about_coordinates(table: Table) -> str:
    """Returns why a pair of columns with the names of coordinates was not taken for them, if it was not."""
    for patterns in (_DEGREES, _PROJECTED):
        across, up = _named(patterns, table.names[:100]).values()
        if not (across and up):
            continue
        try:
            pair, rows = (table.numbers(across), table.numbers(up)), table.rows + 1
            if patterns is _DEGREES:
                require_degrees(*pair, (across, up), rows, "row")
        except InputError as problem:
            return f"“{across}” and “{up}” were not used as coordinates. {problem}"
        if (blank := np.isnan(pair[0] + pair[1])).any():
            return (
                f"“{across}” and “{up}” were not used as coordinates, because they are blank in {counted(blank.sum(), 'row')} (row {some(rows[blank])}). "
                "If you choose them under “Coordinates”, those rows are left out of the frame."
            )
    return ""


def _named(patterns: dict[str, str], names: list[str]) -> dict[str, str]:
    return {
        role: next((it for it in names if re.fullmatch(pattern, it, re.IGNORECASE)), "")
        for role, pattern in patterns.items()
    }


def degrees_among(columns: Mapping[str, Array]) -> tuple[str, ...]:
    """Returns the names of a longitude and a latitude, if these columns have both."""
    numeric = [name for name, values in columns.items() if values.dtype.kind in "fiu"]
    return tuple(_pair(_DEGREES, numeric, columns.__getitem__).values())


def _pair(
    patterns: dict[str, str], names: list[str], numbers: Callable[[str], Array]
) -> dict[str, str]:
    found = _named(patterns, names)
    if not all(found.values()):
        return {}
    try:
        across, up = map(numbers, found.values())
    except InputError:
        return {}
    are_possible = abs(across - 90).max() <= 270 and abs(up).max() <= 90
    if "east" in found:  # and not the 0 or 1 of two regions
        are_possible = min(len(np.unique(it)) for it in (across, up)) > 2
    return found if np.isfinite(across + up).all() and are_possible else {}


def _looks_counted(text: pd.Series) -> bool:
    """Whole numbers that go up by one; or long ones of one length, that mostly rise and never repeat."""
    if len(text) < 4 or not text.iloc[0].isdigit() or not text.str.fullmatch("[0-9]{1,15}").all():
        return False
    steps = np.diff(text.astype("int64").to_numpy())
    is_even = len(text) >= 20 and len(text.iloc[0]) >= 4 and text.str.len().nunique() == 1
    return bool(
        (steps == 1).mean() > 0.7 or is_even and text.is_unique and (steps > 0).mean() > 0.9
    )


def _looks_like_coordinates(text: pd.Series, has_other_amounts: bool) -> bool:
    """Many digits that vary little for their size; or degrees, where other columns can serve."""
    values = pd.to_numeric(text, errors="coerce")
    is_narrow = values.std() < 0.1 * abs(values.mean())
    is_degrees = values.abs().max() <= 180 and (values % 1 != 0).mean() > 0.7 and values.std() < 5
    return bool(
        is_narrow and text.str.len().median() >= 6 or has_other_amounts and is_degrees and is_narrow
    )
