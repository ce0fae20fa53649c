"""Text files: the encoding, the delimiter, and the cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import chardet
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from charset_normalizer.constant import COMMON_CJK_CHARACTERS
from pyarrow import csv as arrow_csv

from survar_core.common import limits
from survar_core.common.errors import InputError, counted
from survar_core.common.work import report

from .grid import SPARE_ROWS, TEXT, Grid
from .numbers import looks_numeric

ENCODINGS = {
    "utf-8": "UTF-8",
    "cp1252": "Western European (Windows)",
    "cp1250": "Central European (Windows)",
    "cp1251": "Cyrillic (Windows)",
    "cp1253": "Greek (Windows)",
    "cp1254": "Turkish (Windows)",
    "cp1255": "Hebrew (Windows)",
    "cp1256": "Arabic (Windows)",
    "cp1257": "Baltic (Windows)",
    "cp932": "Japanese (Windows)",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean (Windows)",
    "euc_jis_2004": "Japanese (EUC)",
    "cp874": "Thai (Windows)",
    "mac_roman": "Western European (Mac)",
}
_DETECTOR_NAMES = {"cp950": "big5hkscs"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: In order of preference. "  " stands for columns aligned with two spaces or more.
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:4000]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or encoding or "utf-8"), []
    except (UnicodeError, LookupError) as problem:
        if marked or encoding:
            message = f"The file is not valid {marked or encoding} text. Choose another encoding."
            raise InputError(message) from problem
    text = data.decode("utf-8", errors="replace")
    if (broken := text.count("\ufffd")) <= len(re.findall("[^\0-\x7f\ufffd]", text[:2_000_000])):
        return text, [f"The file is UTF-8 but for {counted(broken, 'byte')}, shown as \ufffd."]
    guess = _guess_code_page(data)
    message = f"The file is not UTF-8, and was read as {ENCODINGS[guess]}. If accents look wrong, choose the encoding."
    return data.decode(guess, errors="replace"), [message]


def _guess_code_page(data: bytes) -> str:
    words = b" ".join(
        re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,40}", data[:2_000_000])[:2000]
    )
    western = words.decode("cp1252", errors="replace")
    # A few accents give a detector too little to go on, so it is asked only if this reads badly.
    reads_badly = r"[À-ÿ]{4}|[^\W\d][³¹¾¿£¥ðþ][^\W\d]|[\ufffdƒ†‡ˆ‰˜Ÿ]|£[^\W\d]"
    is_mostly_accents = sum(byte > 127 for byte in words) > max(
        1, 0.5 * len(words.replace(b" ", b""))
    )
    if not (is_mostly_accents or re.search(reads_badly, western)):
        return "cp1252"
    known = {codecs.lookup(_DETECTOR_NAMES.get(it, it)).name: it for it in list(ENCODINGS)[1:]}
    found = chardet.detect_all(
        words, ignore_threshold=True, include_encodings=list(known), compat_names=False
    )
    best = found[0]["confidence"]
    close = [it["encoding"] or "cp1252" for it in found if it["confidence"] >= 0.8 * best]
    # A few Chinese words are also valid Korean, but then of syllables that nobody writes.
    guesses = [known.get(codecs.lookup(name).name, "cp1252") for name in close]
    return max(guesses, key=lambda guess: _common_share(words, guess))


def _common_share(words: bytes, encoding: str) -> float:
    letters = [it for it in words.decode(encoding, errors="replace") if not it.isascii()]
    return sum(it in COMMON_CJK_CHARACTERS for it in letters) / max(len(letters), 1)


def _split(lines: Iterable[str], delimiter: str | None) -> Iterator[list[str]]:
    if delimiter == "  ":
        return ([cell.strip('"') for cell in re.split(r" {2,}", line.strip())] for line in lines)
    if delimiter == " ":
        lines = (f'"{it}"' if _is_a_sentence(it) else it for it in map(str.strip, lines))
    return csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)


def _is_a_sentence(line: str) -> bool:
    """Such a line's commas and spaces are not delimiters."""
    has_the_form = re.fullmatch(r'[^\W\d][^\t;|"]*[\w)][.:]', line) and not line[0].islower()
    return bool(
        has_the_form and re.search(r"[a-z]{2} [a-z]{2}", line) and not re.search(r",\S|  ", line)
    )


def _delimiter(text: str) -> str | None:
    """The one that gives the most lines the same number of cells; None for a single column."""
    lines = [
        line for line in islice(io.StringIO(text[:200_000], newline=None), 300) if line.strip()
    ]
    if len(others := [line for line in lines if not _is_a_sentence(line.strip())]) > 2:
        lines = others
    is_number = looks_numeric(pd.Series([line.strip() for line in lines], dtype="str"))
    is_one_name = len(lines) > 1 and not re.search(r"[,;\t|]", lines[0])
    if is_one_name and is_number[1:].all() and not all(" " in line.strip() for line in lines):
        return None

    def agreement(delimiter: str) -> float:
        widths = Counter(len(row) for row in _split(lines, delimiter))
        return max((count for width, count in widths.items() if width > 1), default=0) / len(lines)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS} if lines else {}
    # Titles and ragged rows can favour a comma or a space that is really inside the cells.
    marks = [
        d
        for d in _DELIMITERS[:4]
        if scores.get(d, 0) >= max(0.3, 0.6 * max(scores.values(), default=0))
    ]
    spaces = [d for d in _DELIMITERS[4:] if scores.get(d, 0) > (0.7 if d == " " else 0.5)]
    best = max(marks, key=lambda d: scores[d] * (0.75 if d == "," else 1), default=None)
    return best or max(spaces, key=lambda d: scores[d], default=None)


def text_grid(data: bytes, encoding: str | None) -> Grid:
    lines = data.count(b"\n" if b"\n" in data else b"\r")
    if b'"' not in data and lines > limits.ROWS + SPARE_ROWS and b"\n\n" not in data:
        limits.require_at_most(lines, limits.ROWS, "rows")
    text, notes = decode(data, encoding)
    text = text.rstrip("\0\x1a")
    text = text.replace("\r\r\n", "\n") if "\r" in text else text
    if "\0" in text:
        raise InputError(
            "The file holds NUL bytes, so it is damaged or is not a table. Save it as CSV or xlsx."
        )
    first_line = re.match(r"[^\r\n\"]*", text[:1_000_000])
    if first_line and max(map(first_line[0].count, _DELIMITERS[:4])) >= limits.COLUMNS:
        raise InputError(f"The limit is {limits.COLUMNS:,} columns; this has more.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text)
    try:
        delimiter = declared[1] if declared else _delimiter(text)
        text = text[declared.end() :] if declared else text
        regular = _regular_cells(text, delimiter)
        cells, widths = regular or _cells(_split(io.StringIO(text, newline=None), delimiter))
    except (csv.Error, ValueError) as problem:
        if isinstance(problem, InputError):
            raise
        raise InputError(
            "A quotation mark is never closed, or a cell is too long. Check the file."
        ) from problem
    if not regular and delimiter not in (" ", "  ") and '"' in text:
        _check_quotes(cells, widths, delimiter or "\0")
    is_quoted = not re.search(r'(?m)^[^"\r\n]', text[:100_000])
    return Grid(
        cells, delimiter=delimiter, widths=widths, quotes_first_cells=is_quoted, notes=notes
    )


def _regular_cells(text: str, delimiter: str | None) -> tuple[pd.DataFrame, np.ndarray] | None:
    """Returns the cells as pyarrow reads them, if each line is one whole row. Otherwise the csv
    module must read the file, since the two differ on blank lines and stray quotation marks."""
    if delimiter not in _DELIMITERS[:4]:
        return None
    text = (text.replace("\r\n", "\n") if "\r" in text else text).rstrip("\n") + "\n"
    first = text[: text.index("\n")]
    if not first or "\r" in text or "\n\n" in text:
        return None
    rows, count = text.count("\n"), len(next(_split([first], delimiter)))
    if rows > limits.ROWS + SPARE_ROWS or count > limits.COLUMNS or rows * count > limits.CELLS:
        return None
    data, cell = text.encode(), f'(?:"(?:[^"\\n]|"")*"|[^"\\n{delimiter}]*)'
    is_sound = f"^(?:{cell}[{delimiter}\\n])*$"
    if b'"' in data and not pc.match_substring_regex(pa.array([text]), is_sound)[0].as_py():
        return None
    names = list(map(str, range(count)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:  # rows of different lengths
        return None
    columns = {c: pd.arrays.ArrowStringArray(it, dtype=TEXT) for c, it in enumerate(table.columns)}
    return pd.DataFrame(columns, copy=False), np.full(rows, count)


def _cells(rows: Iterator[list[str]]) -> tuple[pd.DataFrame, np.ndarray]:
    blocks, widest = [], 0
    widths: list[int] = []
    while block := list(islice(rows, max(50, 200_000 // widest) if widest else 50)):
        report()
        widths += map(len, block)
        widest = max(widest, *widths[-len(block) :], 1)
        limits.require_at_most(widest, limits.COLUMNS, "columns")
        if len(widths) > limits.ROWS + SPARE_ROWS:
            raise InputError(f"The limit is {limits.ROWS:,} rows; this has more.")
        limits.require_at_most(
            widest * len(widths), limits.CELLS, "cells", "Remove unused columns."
        )
        blocks.append(
            pd.DataFrame([row + [""] * (widest - len(row)) for row in block], dtype="str")
        )
    return pd.concat(blocks or [pd.DataFrame()], ignore_index=True), np.array(widths, dtype=np.intp)


def _check_quotes(cells: pd.DataFrame, widths: np.ndarray, delimiter: str) -> None:
    """A stray quotation mark swallows the lines after it into one cell."""
    most = max(1, int(np.median(widths)) - 1)
    for column in cells:
        text = cells[column].fillna("")
        for row, cell in text[text.str.contains("\n", regex=False)].head(1000).items():
            later = cell.split("\n")[1:]
            is_last = row == len(cells) - 1 and cell.endswith("\n")
            if is_last or any(line.count(delimiter) >= most > 1 for line in later):
                raise InputError(
                    f"Row {row + 1:,} opens a quotation mark that runs on into the next rows. "
                    "Close it or remove it."
                )
