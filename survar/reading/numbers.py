"""Numbers as people write them: decimal commas, grouped thousands, currency and per cent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats

MISSING = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    ".",
    "..",
    "...",
    "…",
    "-",
    "–",
    "—",
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₺]|USD|EUR|GBP|CHF|kr\.?|zł|Kč)"
#: A number, then such as (1), [a], *, ¹ or " a)".
_FOOTNOTED = r"^([^a-zA-Z(]*[0-9]) ?(?:\([0-9a-zA-Z]{1,2}\)|\[[0-9a-zA-Z]{1,2}\]|[*†‡]{1,3}\)?|[¹²³⁰⁴-⁹ᵃ-ᵉ]{1,2}[)⁾]?| [0-9]\)|[a-z]\))$"
_SPACES = " \xa0\u202f\u2009"


def _pattern(decimal: str, group: str) -> str:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:{g}[0-9]{{3}})+" for g in (group, " ", "'"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (group == ",")
    whole = f"(?:{grouped}{lakhs}|[0-9]+)"
    return rf"[+-]?(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def _bare(text: pd.Series) -> pd.Series:
    """Without footnote marks, currency and per cent signs, and with one kind of minus, space and apostrophe."""
    odd = ~text.str.fullmatch(r"-?[0-9.,]*") & text.str.contains("[0-9０-９]")
    if not odd.any():
        return text
    cells = text[odd]
    if cells.str.contains("[０-９]").any():  # East Asian full-width digits
        cells = cells.str.normalize("NFKC")
    for old, new in (
        (f"[{_SPACES}]", " "),
        (_FOOTNOTED, r"\1"),
        ("[−–]", "-"),
        ("’", "'"),
        (r"^(?:'|=\")([-0-9.,]+)\"?$", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([0-9.,]+)-$", r"-\1"),
        (f"^([+-]?) ?{_CURRENCY} ?", r"\1"),
        (f" ?(?:{_CURRENCY}|%)$", ""),
    ):
        cells = cells.str.replace(old, new, regex=True)
    return text.where(~odd, cells)


def looks_numeric(text: pd.Series) -> Array:
    return _bare(text).str.fullmatch("(?:" + "|".join(_PATTERNS.values()) + ")").to_numpy(bool)


def is_code(text: pd.Series) -> bool:
    """Leading zeros, or more digits than a float holds, mark an identifier."""
    return bool(text.str.fullmatch("0[0-9]+|[0-9]{16,}").any())


def is_missing(text: pd.Series, codes: tuple[str, ...] = ()) -> Array:
    return text.str.lower().isin((*MISSING, *(code.lower() for code in codes))).to_numpy(bool)


@dataclass
class Written:
    """A column of text, with which cells are numbers under each decimal mark."""

    bare: pd.Series
    is_percent: Array
    is_footnoted: Array
    fits: dict[str, Array]

    @classmethod
    def of(cls, text: pd.Series) -> "Written":
        bare = _bare(text)
        fits = {mark: bare.str.fullmatch(p).to_numpy(bool) for mark, p in _PATTERNS.items()}
        is_footnoted = (bare != text).to_numpy(bool).copy()
        is_footnoted[is_footnoted] = (
            text[is_footnoted]
            .str.replace(f"[{_SPACES}]", " ", regex=True)
            .str.fullmatch(_FOOTNOTED)
        )
        return cls(bare, text.str.endswith("%").to_numpy(bool), is_footnoted, fits)

    @property
    def evident_mark(self) -> str | None:
        """The decimal mark, where some cells can be read one way only."""
        point, comma = (int(fit.sum()) for fit in self.fits.values())
        if np.array_equal(self.fits["."], self.fits[","]):
            return None
        return "." if point >= comma else ","

    @property
    def two_way(self) -> pd.Series:
        """The cells such as 1,234 whose value depends on the mark."""
        return self.bare[self.fits["."] & self.fits[","] & self.bare.str.contains("[.,]")]

    def values(self, mark: str) -> Floats:
        """NaN where a cell is not a number."""
        digits = self.bare.where(self.fits[mark], "nan")
        digits = digits.str.replace("[ ',]" if mark == "." else "[ '.]", "", regex=True)
        values = digits.str.replace(",", ".", regex=False).astype("float64[pyarrow]")
        values = values.to_numpy(float, na_value=np.nan) / np.where(self.is_percent, 100, 1)
        return np.where(np.isinf(values), np.nan, values)
