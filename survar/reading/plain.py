"""Columns of numbers as a program writes them. They need none of the care of `numbers`, so pyarrow
parses them, many columns in one call."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survar_core.common.arrays import Array, Floats

from .numbers import is_missing

#: With no leading zero and at most 15 digits before the point, so that none is an identifier.
_NUMBER = r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?"
_LIKE_THOUSANDS = r"-?[1-9][0-9]{0,2}\.[0-9]{3}(?:[eE].*)?"
_ROWS_FOR_THE_MARK = 50


class PlainColumn(NamedTuple):
    #: NaN where a cell is missing.
    values: Floats
    #: False if every cell is like 1.234, so that only the file's commas make the point a decimal mark.
    is_evident: bool


def are_plain(cells: pd.Series) -> Array:
    return cells.str.fullmatch(_NUMBER).to_numpy(bool)


def plain_columns(cells: pd.Series, stored: Floats, has_commas: bool) -> list[PlainColumn | None]:
    """Returns None for a column that has any other text, or whose points might mark thousands.

    `cells` has the columns end to end, and `stored` a row for each with the numbers that the file stores.
    """
    shape, is_number = stored.shape, are_plain(cells)
    is_known = is_number.copy()
    is_known[~is_number] = is_missing(cells[~is_number])
    text = pa.array(cells) if is_number.all() else pc.if_else(is_number, pa.array(cells), None)
    values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False).reshape(shape)
    is_written = is_number.reshape(shape) & np.isnan(stored)
    has_point = is_written & cells.str.contains(".", regex=False).to_numpy(bool).reshape(shape)
    first = np.flatnonzero(has_point & (has_point.cumsum(1, np.int32) <= _ROWS_FOR_THE_MARK))
    telling = first[~cells.iloc[first].str.fullmatch(_LIKE_THOUSANDS).to_numpy(bool)]
    is_evident = ~has_point.any(axis=1) | np.isin(np.arange(shape[0]), telling // max(shape[1], 1))
    is_sure = is_evident | has_commas & (has_point == is_written).all(axis=1)
    is_plain = is_sure & is_known.reshape(shape).all(axis=1)
    values = np.where(np.isnan(stored), values, stored)
    found = zip(values, is_evident.tolist(), is_plain, strict=True)
    return [PlainColumn(own, evident) if plain else None for own, evident, plain in found]
