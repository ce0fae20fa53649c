"""Finding the header of a table among titles, and naming its columns."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array
from survar_core.common.errors import when

from .grid import Grid
from .numbers import is_missing, looks_numeric

_ROWS_EXAMINED, _CELLS_EXAMINED = 400, 40_000


@dataclass
class Header:
    """`rows` are the header's own, counted from 0. The body begins at `start`."""

    rows: list[int]
    start: int


def find_header(grid: Grid) -> Header:
    count = int(np.clip(_CELLS_EXAMINED // grid.text.shape[1], 30, _ROWS_EXAMINED))
    rows = np.flatnonzero(grid.filled.any(axis=1))[:count]
    top = pd.DataFrame(grid.rows(rows), rows, dtype=object)
    return _from_qualtrics(top) or _above_the_numbers(_below_the_preamble(top))


def _from_qualtrics(top: pd.DataFrame) -> Header | None:
    """Qualtrics writes the names, then the questions, then a row of its own identifiers."""
    for row in range(2, min(len(top), 12)):
        if top.iloc[row].str.startswith('{"ImportId"').any():
            return Header([top.index[row - 2]], top.index[row] + 1)
    return None


def _above_the_numbers(top: pd.DataFrame) -> Header:
    cells = pd.Series(top.to_numpy().ravel(), dtype="str")
    filled = (top != "").to_numpy()
    is_number = looks_numeric(cells).reshape(top.shape)
    is_word = ~is_number & ~is_missing(cells).reshape(top.shape)
    is_year = (
        cells.str.fullmatch(r"(?:19|20)[0-9]{2}(?: ?[(\[*¹²³].{0,3})?")
        .to_numpy(bool)
        .reshape(top.shape)
    )
    counts = filled.sum(axis=1)
    with_numbers = counts[is_number.any(axis=1)]
    usual = (
        np.median(with_numbers)
        if len(with_numbers)
        else np.median(counts[counts >= min(2, counts.max())])
    )
    is_wide = counts > usual / 2
    first = int(np.argmax(is_wide))
    body = is_wide & (np.arange(len(top)) > first)
    numeric = is_number[body].sum(axis=0) > is_word[body].sum(axis=0)
    if not numeric.any():
        return Header([top.index[first]], top.index[first] + 1)
    years_are_names = is_year[body].sum(axis=0) < is_number[body].sum(axis=0) / 2
    is_name = (is_word | (is_year & years_are_names))[:, numeric]
    is_value = is_number[:, numeric] & ~is_name
    if _names_its_numbers(top.iloc[first], is_word[first], is_number[body].all(axis=0)):
        is_name[first], is_value[first] = is_name[first] | is_value[first], False
    if (
        is_name[first].sum() < is_value[first].sum()
        or not is_word[first].any()
        and is_name[first].sum() < 2
    ):
        return Header([], top.index[first])

    def continues(row: int) -> bool:
        """A further line of the header, and not a first unit with words for numbers."""
        if row + 1 >= len(top) or not is_wide[row] and top.index[row] > top.index[row - 1] + 1:
            return False
        if is_value[row].any() or not is_name[row].any():
            return False
        above, own = top.iloc[row - 1][filled[row:].any(axis=0)], top.iloc[row][numeric]
        is_complete = (above != "").all() and above.is_unique and filled[row, ~numeric].any()
        if is_complete and (is_year[row, numeric] | own.map(_is_a_mark) | ~is_name[row]).all():
            return False  # a first unit whose values look like years, or are withheld
        has_gaps = (filled[row] != filled[row - 1]).any() and filled[row, 1:].any()
        is_after_title = top.index[row] > top.index[row - 1] + 1
        return bool(is_after_title or (has_gaps and counts[row] > 1) or is_name[row].sum() > 1)

    last = first
    while continues(last + 1):
        last += 1
    return Header(
        [top.index[r] for r in _header_rows(top, filled, is_wide, last)], top.index[last] + 1
    )


def _below_the_preamble(top: pd.DataFrame) -> pd.DataFrame:
    """Without sentences, or a row of column numbers, above a row of words."""
    lines = [[cell for cell in line if cell] for line in top.head(60).to_numpy().tolist()]
    start = 0
    for row, (cells, following) in enumerate(zip(lines, lines[1:], strict=False)):
        # A header such as "Name, 1, 2" looks the same, but has numbers below it.
        is_numbering = _count_of_numbering(cells) >= max(
            2, len(cells) if _has_numbers(following, 0) else len(cells) / 2
        )
        if (is_numbering or _is_prose(cells)) and _is_heading(following):
            start = row + 1
        elif _has_numbers(cells, 0) and _has_numbers(following, 0):
            break
    # In a table of nothing but text, long cells are the data.
    has_a_body = any(_has_numbers(cells, 0) for cells in lines[start + 1 :])
    return top.iloc[start:] if has_a_body else top


def _count_of_numbering(cells: list[str]) -> int:
    """How many cells count 1, 2, 3 and so on up to the last; 0 if the row does not end so."""
    bare = [cell.strip("()") for cell in cells]
    numbering = bare[bare.index("1") :] if "1" in bare else []
    return len(numbering) if numbering == [str(k + 1) for k in range(len(numbering))] else 0


def numbers_the_columns(cells: list[str]) -> bool:
    """True for a row below the header such as "(1), (2), (3)", which a unit would not resemble."""
    cells = [cell for cell in cells if cell]
    count = _count_of_numbering(cells)
    if count == len(cells):
        return count > 3 or count > 1 and not cells[0].isdigit()
    is_named = re.fullmatch(r"(?i)col(?:umn|onne|umna)?s?\.?|spalte", " ".join(cells[:-count]))
    return count > 1 and bool(is_named)


def _has_numbers(cells: list[str], share: float) -> bool:
    """True if more than this share of the cells are numbers, other than years."""
    number = re.compile(r"(?!(?:19|20)[0-9]{2}$)[-+$€£]?[0-9][0-9.,' %]*")
    return bool(np.mean([bool(number.fullmatch(cell)) for cell in cells]) > share)


def _is_heading(cells: list[str]) -> bool:
    """Words, and no numbers but a run of years or ages."""
    text = pd.Series(cells, dtype="str")
    numbers = pd.to_numeric(text[looks_numeric(text)], errors="coerce")
    has_marks = is_missing(text).any() or any(_is_a_mark(it) for it in cells if len(it) > 1)
    return not has_marks and (numbers.empty or _counts_up(numbers, 2))


def _is_a_mark(cell: str) -> bool:
    """Such as (D) or x, which stand for a value that is withheld."""
    return bool(re.fullmatch(r"[(\[][A-Za-z][)\]]|[*†xX]", cell))


def _counts_up(numbers: pd.Series, fewest: int) -> bool:
    steps = np.diff(numbers)
    is_even = len(numbers) >= fewest and (steps == steps[0]).all()
    is_usual_start = is_even and (numbers.iloc[0] == 0 or 1900 <= numbers.iloc[0] < 2100)
    return bool(is_even and (steps[0] == 1 or steps[0] in (5, 10) and is_usual_start))


def _is_prose(cells: list[str]) -> bool:
    """A sentence, which the delimiter may have cut into cells."""
    words = [len(cell.split()) for cell in cells]
    if sum(words) < 6 or np.mean(words) < 2 or _has_numbers(cells, 0.3):
        return False
    runs_on = cells[0][0].isupper() and np.mean([cell[0].islower() for cell in cells]) >= 0.5
    return bool(runs_on and len(cells) > 1 or re.search(r"[a-z)0-9]{4}[.:]$", cells[-1]))


def _names_its_numbers(cells: pd.Series, is_word: Array, is_all_numbers: Array) -> bool:
    """A header such as ages: it has a word over a column of numbers, or counts up in even steps."""
    numbers = pd.to_numeric(cells[~is_word], errors="coerce").dropna()
    return bool((is_word & is_all_numbers).any() or is_word.any() and _counts_up(numbers, 3))


def _header_rows(top: pd.DataFrame, filled: Array, is_wide: Array, last: int) -> list[int]:
    if last == 0 or top.index[last] > top.index[last - 1] + 1:
        return [last]
    own = top.iloc[last][filled[last]]
    needs_help = own.duplicated().any() or (filled[last - 1] & ~filled[last]).any()
    is_upper = filled[last - 1, 1:].any() and (needs_help or is_wide[last - 1])
    if not is_upper:
        return [last]
    # Short names may stand above their descriptions and units.
    has_names_above = last > 1 and filled[last - 2, filled[last]].all()
    return [last - 2, last - 1, last] if has_names_above else [last - 1, last]


def column_names(lines: list[list[str]], count: int) -> tuple[list[str], list[list[str]]]:
    """A distinct name for each column, and the parts of a header of several rows that also find it."""
    parts: list[list[str]] = [[] for _ in range(count)]
    for depth, line in enumerate(lines):
        spanning = ""
        for column, cell in enumerate(line):
            # A merged cell is stored in its first column, and heads the filled cells below it.
            is_spanned = depth < len(lines) - 1 and lines[-1][column]
            spanning = " ".join(cell.split()) or (spanning if is_spanned else "")
            parts[column] += when(spanning, spanning)
    return distinct_names([" ".join(p) or f"Column {c + 1}" for c, p in enumerate(parts)]), parts


def distinct_names(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        candidates = (name if k == 1 else f"{name} ({k})" for k in range(1, len(names) + 2))
        taken[next(c for c in candidates if c not in taken)] = None
    return list(taken)
