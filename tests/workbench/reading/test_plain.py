"""The quick ways to read plain files, against the careful ones."""

import numpy as np
import pandas as pd
import pytest

import survar as sv
from survar.reading import table, text
from survar.reading.table import read_table

CELLS = [
    ["1", "20", "-3", "0"],
    ["1.5", "22.25", "7", "", "NA"],
    ["1.250", "31.007", "2.500"],
    ["1.250", "840", "2.500"],
    ["0.125", "1.250", "1e-05", "1.234e5", "-0"],
    ["007", "12", "1234567890123456"],
    ["1", "2", "3", "n/a", "x", "12%", "1 200"],
    ["north", " south ", '"a;b,c"', '"say ""so"""', '""'],
    ['"1,5"', '"2"', "3"],
    ['5" pipe', ' "late"', '"two\nlines"', "4"],
]


def everything(data, **options):
    try:
        found = read_table(data, **options)
    except sv.InputError as problem:
        return str(problem)
    columns = {it: [repr(cell) for cell in found.as_found(it)] for it in found.names}
    notes = [found.notes_on_numbers(it) for it in found.names]
    return columns, notes, found.notes, found.left_out, found.numeric_names


@pytest.mark.parametrize("seed", range(40))
def test_the_quick_ways_give_what_the_careful_ones_give(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(len(CELLS) - 1 + (seed % 4 == 0), 5)
    rows = [[f"c{k}" for k in range(5)], *([rng.choice(CELLS[k]) for k in kinds] for _ in range(7))]
    delimiter, end = rng.choice([",", ";", "\t"]), rng.choice(["\n", "\r\n"])
    data = (end.join(map(delimiter.join, rows)) + end * (seed % 3)).encode()
    options = [{}, {"missing": [20, "x"]}, {"decimal": "."}, {"missing_in": {"c1": [1]}}][seed % 4]
    quick = everything(data, **options)
    monkeypatch.setattr(text, "_regular_cells", lambda *_: None)
    monkeypatch.setattr(table.Table, "_as_plain", lambda *_: None)
    assert quick == everything(data, **options)


@pytest.mark.parametrize("run", [None, 12, 9000, 60_000])
def test_a_long_tables_unnamed_totals_are_still_found(run):
    values = np.random.default_rng(1).lognormal(5, 1, (60_000, 2)).round()
    rows = pd.DataFrame(values, columns=["a", "b"]).assign(level="unit")
    if run:
        sums = rows.groupby(rows.index // run)[["a", "b"]].sum().assign(level="area")
        rows = pd.concat([sums.set_axis(sums.index * run - 0.5), rows]).sort_index()
    found = read_table(rows.to_csv(index=False).encode())
    assert np.array_equal(found.numbers("a"), values[:, 0]) and not len(found.suspects)
