"""From a table and the roles of its columns to a population."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats
from survar_core.common.errors import InputError, counted, some, when
from survar_core.common.work import each
from survar_core.populations.coordinates import require_degrees
from survar_core.populations.population import COORDINATE_ROLES, NESTED, NUMERIC_ROLES, Population
from survar_core.populations.reshaping import share_lost

from .codes import MAY_BE_CODES, suspected_codes
from .table import Table, plain, read_table

_MOST_EXTRA_CELLS, _MOST_EXTRA_CHARACTERS = 5_000_000, 30_000_000
SUSPECT = "may be a total"


def read_population(
    source: Any,
    y: str | None = None,
    x: str | None = None,
    stratum: str | None = None,
    ids: str | None = None,
    cluster: str | None = None,
    *,
    proxy: str | None = None,
    east: str | None = None,
    north: str | None = None,
    lon: str | None = None,
    lat: str | None = None,
    **options: Any,
) -> Population:
    """Read a frame, giving the column for each role.

    Parameters
    ----------
    source : a path, bytes, an open file or a pandas table
    y, x, stratum, ids, cluster, proxy, east, north, lon, lat : str, optional
        Names of columns, for the roles of `Population`.
    **options
        `missing`, `missing_in`, `sheet`, `header_row`, `decimal`, `encoding`, `keep`, `drop` and
        `keep_totals`.

    Returns
    -------
    Population
        Rows that are left out, and anything doubtful, are reported in a warning and kept in its
        `left_out` and `notes`.

    Examples
    --------
    >>> sv.read_population(b"farm;acres\\na;1,5\\nb;2,25\\n", x="acres", ids="farm").x.tolist()
    [1.5, 2.25]
    """
    roles = {"y": y, "x": x, "stratum": stratum, "ids": ids, "cluster": cluster, "proxy": proxy}
    roles |= {"east": east, "north": north, "lon": lon, "lat": lat}
    population = population_from(read_table(source, **options), roles)
    if message := [*left_out_summary(population.left_out), *population.notes]:
        warnings.warn(" ".join(message), stacklevel=2)
    return population


def left_out_summary(left_out: Sequence[tuple[int, str, str]]) -> list[str]:
    reasons = Counter(reason for _, reason, _ in left_out)
    parts = [f"{count:,} × {reason[0].lower()}{reason[1:]}" for reason, count in reasons.items()]
    return when(parts, f"Left out {counted(len(left_out), 'row')}: {'; '.join(parts)}.")


def population_from(
    table: Table,
    roles: dict[str, Any],
    missing_size_as_zero: bool = False,
) -> Population:
    """Rows that lack a value in one of the roles, other than the proxy, are left out and listed."""
    names = {role: table.find(name) for role, name in roles.items() if name is not None}
    if not names:
        raise InputError(
            f"Choose a column for y, x or the identifiers, from {some(table.names, 15)}."
        )
    values: dict[str, Array] = {}
    notes, left_out = list(table.notes), list(table.left_out)
    kept = np.ones(len(table.rows), dtype=bool)
    for role, name in names.items():
        if role in NUMERIC_ROLES:
            values[role] = table.numbers(name)
            absent = np.isnan(values[role])
            notes += table.notes_on_numbers(name)
            notes += suspected_codes(name, values[role], table.labelled_codes(name))
        elif role in COORDINATE_ROLES:
            values[role] = table.numbers(name)
            absent = np.isnan(values[role])
            notes += table.notes_on_numbers(name)
        else:
            labels = without_decimals(table.text(name))
            values[role], absent = labels.to_numpy(object), (labels == "").to_numpy(bool)
            notes += near_twins(name, labels.unique()) if role != "ids" else []
        if role == "proxy":
            continue
        if absent.all() and not (role == "x" and missing_size_as_zero):
            raise InputError(f"“{name}” has no values. Choose another column.")
        if role == "x" and absent.any():
            message = f"“{name}” is missing in {counted(absent.sum(), 'row')} (row {some(table.rows[absent] + 1)})"
            if missing_size_as_zero:
                notes.append(f"{message}, and counts as zero there.")
                values[role], absent = np.nan_to_num(values[role]), np.zeros_like(absent)
            else:
                y = table.numbers(names["y"]) if "y" in names else None
                notes.append(f"{message}.{share_lost(y, absent)}")
        left_out += table.described(table.rows[absent & kept], f"No value for “{name}”")
        kept &= ~absent
    if not kept.any():
        raise InputError(
            f"No row has a value in all of {some(list(names.values()))}. Choose other columns."
        )
    if {"lon", "lat"} <= set(names):  # here the rows still have the file's numbers
        degrees = values["lon"][kept], values["lat"][kept]
        require_degrees(*degrees, (names["lon"], names["lat"]), table.rows[kept] + 1, "row")
    notes += _suspect_note(table, names)
    # A proxy or a coordinate can still sort a list.
    taken = [name for role, name in names.items() if role not in ("proxy", *COORDINATE_ROLES)]
    others = [name for name in table.names if name not in taken]
    sizes = np.cumsum(table.characters(others) + 4 * len(kept))
    if (
        room := min(
            int(np.searchsorted(sizes, _MOST_EXTRA_CHARACTERS)), _MOST_EXTRA_CELLS // len(kept)
        )
    ) < len(others):
        others = others[:room]
        notes.append(f"To save memory, only the first {room} columns without a role are kept.")
    units: dict[str, Any] = {role: column[kept] for role, column in values.items()}
    if "proxy" in units:
        notes += _fill_proxy(units["proxy"], units.get("x"), names)
    return Population(
        **units,
        columns=dict(zip(others, each(lambda it: table.as_found(it)[kept], others), strict=True)),
        names=names,
        left_out=tuple(sorted(left_out)),
        notes=tuple(dict.fromkeys(notes)),
    )


def table_of_frame(frame: Population, missing_in: dict[str, list[str]] | None = None) -> Table:
    """A population's columns as a table again, to give them other roles."""
    columns = frame.to_frame()
    if "ids" not in frame.names and np.array_equal(frame.ids, np.arange(len(frame))):
        columns = (
            columns.drop(columns="unit", errors="ignore")
            if "unit" not in frame.columns
            else columns.assign(unit=frame.columns["unit"])
        )
    return read_table(columns, keep_totals=True, missing_in=missing_in)


def with_roles(frame: Population, table: Table, roles: dict[str, Any]) -> Population:
    """`table` is `table_of_frame(frame)`. What the first reading left out stays out, and listed."""
    changed = population_from(table, roles)
    later = [
        (row, f"{reason} (rows counted in the saved frame)", text)
        for row, reason, text in changed.left_out
    ]
    earlier = [note for note in frame.notes if note != NESTED and MAY_BE_CODES not in note]
    for name in filter(None, map(roles.get, NUMERIC_ROLES)):
        # The saved frame has no value labels, so only its first note can name a labelled code.
        about = f"“{name}” has "
        first = [it for it in frame.notes if MAY_BE_CODES in it and it.startswith(about)]
        is_named_again = any(MAY_BE_CODES in it and it.startswith(about) for it in changed.notes)
        earlier += [] if is_named_again or table.has_own_codes(name) else first
    notes = dict.fromkeys([*earlier, *changed.notes])
    return changed.replace(left_out=(*frame.left_out, *later), notes=tuple(notes))


def suspects(table: Table, amount: str | None) -> pd.DataFrame:
    """The rows that may be totals: `row`, `text`, and their `share` of the column `amount`."""
    rows = pd.DataFrame(table.described(table.suspects, ""), columns=["row", "reason", "text"])
    if amount is None or rows.empty:
        return rows[["row", "text"]].assign(share=np.nan)
    sizes = np.nan_to_num(np.abs(table.numbers(amount)))
    shares = sizes[np.searchsorted(table.rows, table.suspects)] / (sizes.sum() or np.nan)
    return rows[["row", "text"]].assign(share=shares)


def _suspect_note(table: Table, names: dict[str, str]) -> list[str]:
    amount = names.get("y") or names.get("x")
    if (rows := suspects(table, amount)).empty:
        return []
    largest = rows.sort_values("share", ascending=False, kind="stable").head(5).sort_index()
    texts = "; ".join(f"“{text[:50]}”" for text in largest["text"])
    share = f", with {rows['share'].sum():.1%} of “{amount}”" if rows["share"].notna().any() else ""
    return [
        f"{counted(len(rows), 'row')} {SUSPECT} (row {some(rows['row'].tolist(), 20)}), but "
        f"{'stays' if len(rows) == 1 else 'stay'} in{share}: {texts}. Drop any row that is a total."
    ]


def _fill_proxy(proxy: Floats, x: Floats | None, names: dict[str, str]) -> list[str]:
    """A unit stays in the frame without a proxy. It gets a plain one, which adds no skew."""
    absent = np.isnan(proxy)
    if not absent.any():
        return []
    if absent.all():
        raise InputError(f"“{names['proxy']}” has no values. Choose another proxy, or none.")
    if x is not None and x.min() >= 0 and x[~absent].sum() > 0:
        proxy[absent] = x[absent] * proxy[~absent].sum() / x[~absent].sum()
        how = f"in proportion to “{names['x']}”"
    else:
        proxy[absent], how = np.median(proxy[~absent]), "with its median"
    return [
        f"The proxy “{names['proxy']}” is missing for {absent.sum():,} of {len(proxy):,} units. "
        f"Those units stay in the frame, and the proxy is filled in {how}."
    ]


def without_decimals(labels: pd.Series) -> pd.Series:
    """Labels that were all saved as decimals, such as 1.0, as the whole numbers that they are."""
    parts = labels.head(20), labels  # the first few mostly settle it
    are_decimals = all(it.str.fullmatch(r"-?[0-9]+[.,]0|NA|").all() for it in parts)
    return labels.str.replace("[.,]0$", "", regex=True) if are_decimals else labels


def near_twins(name: str, labels: Any) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for label in pd.unique(labels)[:20_000]:
        spellings.setdefault(plain(label), []).append(f"“{label}”")
    twins = [" and ".join(group) for group in spellings.values() if len(group) > 1]
    return when(
        twins, f"“{name}” has labels that look alike but count as different: {some(twins, 3)}."
    )
