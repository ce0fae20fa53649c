"""A first guess at the columns' roles, from their names and values, for the user to correct."""

import re
import unicodedata

import pandas as pd

from .numbers import is_code
from .table import Table

_IDENTIFIER = "id|ids|code|codes|key|nr|no|num|number|unit|psu|ssu|ea|fips|geoid|uid|serial|index|row name|schlussel|invoice|voucher|account|hhid|hhno|pid|ags|plz|cd"
_GROUP = "region|state|division|district|province|county|stratum|strata|cluster|level|sumlev|type|class|group|village|block|tract|ward|zone|zip|postcode|year|month|day|date|row|column|col|phone|weight|weights|wt"
_PLACE = "lon|lng|long|longitude|lat|latitude|easting|northing|coord|coords|utm"
_RATE = "percent|pct|rate|share|density|mean|average|median|per|ratio"
_SIZE = "size|mos|pop|population|households|hh|hhs|dwellings|inhabitants|einwohner|bevolkerung|employees|staff|enrolment|enrollment|students|beds|book|area|acres|flache|births"


def _has_word(name: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return bool(re.search(f"(?:^|[^a-z])(?:{words})(?:[^a-z]|$)", letters))


def counts_households(name: str) -> bool:
    return _has_word(name, "households?|hhs?|dwellings|homes|families")


def _is_later(name: str, other: str) -> bool:
    """As acres92 is later than acres87."""
    first, second = (re.fullmatch(r"(\D+)(\d\d|\d{4})", it) for it in (name, other))
    if not first or not second or first[1] != second[1]:
        return False
    return (int(first[2]) - 50) % 100 > (int(second[2]) - 50) % 100


def guess_roles(table: Table) -> dict[str, str | None]:
    """Codes, counters and coordinates are never x or y. A role with no good candidate stays empty."""
    texts = {name: table.text(name) for name in table.names[:100]}

    def named(*words: str) -> str | None:
        return next((name for name in texts if name.lower().replace("_", " ") in words), None)

    def is_identifier(name: str) -> bool:
        text, is_count = texts[name], re.match(r"(?i)(number|num|no)\b.? ?(of|_)|num_|no_", name)
        has_code_name = (
            _has_word(name, _IDENTIFIER)
            or re.search("(?i)(code|fips|[a-z]ID)$", name)
            and not re.search("(?i)(pa|gr|val|am)id$", name)
        )
        return bool(has_code_name and not is_count or is_code(text) or _looks_counted(text))

    def is_amount(name: str) -> bool:
        text = texts[name]
        is_group = len(text) > 50 and text.nunique() <= 10 or text.nunique() == 1 < len(text)
        is_group |= (
            len(text) > 50 and (text == text.shift()).mean() > 0.8 and (text == "0").mean() < 0.5
        )
        is_group |= bool(re.search("[A-Z]{4}FP[0-9]*$", name))  # the US Census Bureau's codes
        is_place = _has_word(name, _PLACE) or re.search(
            "(?i)pt(lat|long?)$|(point|centroid|gps|pos)_?[xy]$", name
        )
        is_other = _has_word(name, _GROUP) and not _has_word(name, _SIZE)
        return name in table.numeric_names and not (
            is_identifier(name) or is_group or is_place or is_other
        )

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
    if x and y and _is_later(x, y):  # the size is what is known beforehand
        x, y = y, x
    unique = [
        name
        for name, text in texts.items()
        if name not in (x, y, proxy) and text.is_unique and (text != "").all()
    ]
    candidates = [
        *(name for name in unique if is_identifier(name) and name != "row name"),
        *(name for name in unique if name not in table.numeric_names or name == "row name"),
    ]
    roles = {"y": y, "x": x, "proxy": proxy, "stratum": named("stratum", "strata")}
    return roles | {"cluster": None, "ids": next(iter(candidates), None)}


def _looks_counted(text: pd.Series) -> bool:
    """Whole numbers that go up by one; or long ones of one length, that mostly rise and never repeat."""
    if len(text) < 4 or not text.str.fullmatch("[0-9]{1,15}").all():
        return False
    steps = text.astype("int64").diff().iloc[1:]
    is_even = len(text) >= 20 and text.str.len().nunique() == 1 and len(text.iloc[0]) >= 4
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
