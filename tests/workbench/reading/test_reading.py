"""Files as people bring them. An ordinary one must give the same population as a clean one."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import survar as sv
from survar.reading.roles import population_from
from survar.reading.sources import correct_sizes
from survar.reading.table import read_table
from survar.studies.exports import to_csv, to_xlsx
from survar_core.common import limits
from tests.support.files import (
    CLEAN,
    CSV,
    ROLES,
    ROWS,
    TEXTS,
    WRITERS,
    assert_clean,
    lines,
    read,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(form):
    assert_clean(read(TEXTS[form], **ROLES))


@pytest.mark.parametrize("ending", WRITERS)
def test_binary_forms(ending, tmp_path):
    path = tmp_path / f"frame.{ending}"
    WRITERS[ending](CLEAN, str(path))
    assert_clean(sv.read_population(path, **ROLES))


def test_value_labels_name_the_strata_and_keep_their_numbers(tmp_path):
    frame, path = pd.DataFrame({"region": [1.0, 2.0, 1.0]}), str(tmp_path / "a.sav")
    pyreadstat.write_sav(frame, path, variable_value_labels={"region": {1: "West", 2: "East"}})
    population = sv.read_population(path, y="region", stratum="region")
    assert (population.stratum.tolist(), population.y.tolist()) == (
        ["West", "East", "West"],
        [1, 2, 1],
    )


def test_a_workbook_starts_on_the_sheet_with_the_table():
    data = workbook(
        Cover=[["Statistics office"], ["2018"]], Data=[list(CLEAN), *CLEAN.to_numpy().tolist()]
    )
    table = read_table(data)
    assert (table.grid.sheets, table.grid.sheet) == (["Cover", "Data"], "Data")
    assert_clean(read(data, **ROLES))
    with pytest.raises(sv.InputError, match="no sheet “Other”"):
        read(data, sheet="Other", y="income")


def test_an_agency_workbook_with_headings_and_subtotals():
    rows = [
        ["Districts by area"],
        [],
        ["Key", "Kind", "Name", "People", None, None],
        [None, None, None, "all", 2018, 2019],
        [1, 2, 3, 4, 5, 6],
    ]
    rows += [
        ["01", "North"],
        ["01001", "Town", "A", 1510, 1400, 1450],
        ["01002", "Town", "B", 2020, 2100, 2050],
    ]
    rows += [
        [None, None, "Insgesamt", 3530, 3500, 3500],
        ["02", "South"],
        ["02001", "Town", "Total Farm", 970, 900, 950],
        [],
        ["1) Provisional figures."],
    ]
    population = read(workbook(Sheet=rows), y="2019", ids="Key")
    assert (population.ids.tolist(), population.y.tolist()) == (
        ["01001", "01002", "02001"],
        [1450, 2050, 950],
    )
    assert [(row, reason) for row, reason, _ in population.left_out if "total" in reason] == [
        (9, "A total or subtotal")
    ]
    assert "may be a total (row 11)" in " ".join(population.notes)


def test_regions_listed_above_their_own_units_are_not_units():
    rng, rows = np.random.default_rng(1), ["area,men,women"]
    counts = rng.integers(5000, 90_000, (4, 5, 2))
    for r, region in enumerate(counts):
        rows += [
            f"R{r},{region[:, 0].sum()},{region[:, 1].sum()}",
            *(f"u{r}{k},{a},{b}" for k, (a, b) in enumerate(region)),
        ]
    assert read(lines(*rows), y="men").y.tolist() == counts[..., 0].ravel().tolist()
    assert len(read(lines(*rows), y="men", keep_totals=True)) == 24


def test_a_chance_sum_is_pointed_out_but_kept():
    population = read("x,y\n1,2\n2,4\n3,6\n6,12\n", x="x", y="y")
    assert len(population) == 4 and "may be a total" in population.notes[0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1 234,5", "7"], [1234.5, 7]),
        (["1\xa0234,5", "−7"], [1234.5, -7]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1'234", "12"], [1234, 12]),
        (["12%", "7.5 %"], [0.12, 0.075]),
        (["$1,200", "$1,200,000"], [1200, 1_200_000]),
        (["(12)", "3,5 €"], [-12, 3.5]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["１，２３４．５", "７"], [1234.5, 7]),
        (["1e3", "0.1"], [1000, 0.1]),
    ],
)
def test_numbers_are_decided_from_the_whole_column(cells, expected):
    assert (
        read(lines("id;y", *(f"u{i};{cell}" for i, cell in enumerate(cells))), y="y").y.tolist()
        == expected
    )


def test_an_ambiguous_number_is_settled_by_the_file_or_asked_about():
    assert read("x;y\n2,5;1,234\n3;5,678\n", y="y").y.tolist() == [1.234, 5.678]
    assert read("x;y\n2.5;1,234\n3;5,678\n", y="y").y.tolist() == [1234, 5678]
    with pytest.raises(sv.InputError, match="“1,234” in “y” could be.*decimal mark"):
        read("x;y\n2;1,234\n3;5,678\n", y="y")
    assert read("x;y\n2;1,234\n3;5,678\n", y="y", decimal=",").y.tolist() == [1.234, 5.678]
    assert read("y\n1,5\n2,25\n", y="y").y.tolist() == [1.5, 2.25]


@pytest.mark.parametrize("mark", ["NA", "N/A", ".", "-", ""])
def test_missing_values_are_left_out_and_counted(mark):
    with pytest.warns(UserWarning, match="Left out 1 row.*loses 50.00% of y"):
        population = read(f"id,x,y\na,{mark},10\nb,2,4\nc,3,6\n", x="x", y="y")
    assert population.y.tolist() == [4, 6]
    assert population.left_out[0][:2] == (2, "No value for “x”")


def test_missing_and_zero_sizes_can_be_dropped_floored_or_shifted():
    population = population_from(
        read_table(b"x,y\n,1\n0,2\n5,9\n"), {"x": "x", "y": "y"}, missing_size_as_zero=True
    )
    assert correct_sizes(population, "floor", 2).x.tolist() == [2, 2, 5]
    assert correct_sizes(population, "add", 2).x.tolist() == [2, 2, 7]
    dropped = correct_sizes(population, "drop", 0)
    assert dropped.y.tolist() == [9] and "loses 25.00% of y" in dropped.notes[-1]


def test_missing_codes_are_pointed_out_and_dropped_only_on_request():
    text = "id,y\na,5\nb,-99\nc,7\nd,-999\n"
    assert len(read(text, y="y")) == 4 and "-999 or -99" in read(text, y="y").notes[0]
    assert read(text, y="y", missing=[-99, -999]).y.tolist() == [5, 7]


def test_labels_that_look_alike_are_pointed_out():
    population = read("region,y\nNorth,1\nnorth ,2\nSouth,5\n", y="y", stratum="region")
    assert population.stratum.tolist() == ["North", "north", "South"]
    assert "“North” and “north”" in population.notes[0]


def test_repeated_and_absent_headers():
    assert read("y,y\n1,2\n3,4\n", y="y (2)").y.tolist() == [2, 4]
    assert read(lines(*ROWS), y="Column 4").y.tolist() == CLEAN.income.tolist()
    assert read("7,8\n1,2\n3,5\n", y="8", header_row=1).y.tolist() == [2, 5]


def test_the_row_filter():
    population = read(CSV, y="income", keep=("id", "starts with", "02"))
    assert population.y.tolist() == [1999.75, 0.5] and len(population.left_out) == 2


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź", "Białystok", "Wrocław", "Gdańsk", "Częstochowa"]),
        ("cp1251", ["Москва", "Новосибирск", "Казань", "Самара", "Воронеж"]),
    ],
)
def test_other_code_pages_are_guessed_aloud_or_chosen(encoding, names):
    data = lines("name;y", *(f"{name};{i}" for i, name in enumerate(names))).encode(encoding)
    assert read(data, ids="name", encoding=encoding).ids.tolist() == names
    assert read(data, ids="name").ids.tolist() == names
    assert "not UTF-8" in read(data, ids="name").notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "id,y\na,1\nb,about 5\nc,2\nd,3\ne,?\n",
            "“y” must hold numbers, but has 2 cells of text: “about 5” in row 3.*missing codes",
        ),
        ("id,y\na,unknown\nb,1\nc,2\n", "1 cell of text: “unknown” in row 2"),
        ("id,y\na,1\nCork, East,2\nc,3\n", "more cells than the header .row 3"),
        ('id,z,y\na,1,1\n"b,2,2\nc,3,3\n', "Row 3 opens a quotation mark"),
        ("id,z\na,1\n", "no column “y”. The columns are id, z"),
        ("id,y\n", "No rows"),
        ("", "empty"),
        (b"PK\x03\x04 not a workbook", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
    ],
)
def test_bad_files_get_a_message_that_names_the_cause(content, message):
    with pytest.raises(sv.InputError, match=message):
        read(content, y="y")


def test_repeated_identifiers_are_refused():
    with pytest.raises(sv.InputError, match="“id” cannot identify units: it has 1 repeat .a."):
        read("id,y\na,1\na,2\n", y="y", ids="id")


def test_a_workbook_that_unpacks_too_far_is_refused_unopened(monkeypatch):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", bytes(2_000_000))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with pytest.raises(sv.InputError, match="unpacked workbook"):
        read(file.getvalue(), y="y")


AWKWARD = pd.DataFrame(
    {"=id": ["=SUM(A1)", "<b>x</b>", "a_b_$c$", "-x", "{=1}", "-5"], "y": [-1.5, 2, 3, 4, 5, 6]}
)


def test_exports_keep_labels_as_text_and_negative_numbers_as_numbers():
    assert to_csv(AWKWARD).decode("utf-8-sig").splitlines()[:2] == ["'=id,y", "'=SUM(A1),-1.5"]
    sheet = openpyxl.load_workbook(io.BytesIO(to_xlsx(AWKWARD))).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"} and sheet["B2"].value == -1.5
    for write in (to_csv, to_xlsx):
        population = read(write(AWKWARD), ids="=id", y="y")
        assert (population.ids.tolist(), population.y.tolist()) == (
            AWKWARD["=id"].tolist(),
            AWKWARD.y.tolist(),
        )


@pytest.mark.parametrize(
    ("name", "N", "total"),
    [
        ("nc_counties", 100, 836),
        ("midwest_counties", 437, 4_925_374),
        ("wheat_plots", 500, 1974.32),
    ],
)
def test_examples(name, N, total):
    population = sv.example(name)
    assert (len(population), population.y.sum()) == pytest.approx((N, total))


def test_a_column_named_self_and_a_label_like_rich_text_are_exported():
    table = pd.DataFrame({"self": ["<r>a&b</r>", "=b"], "y": [1, 2]})
    assert read(to_csv(table), ids="self").ids.tolist() == ["<r>a&b</r>", "=b"]
    assert openpyxl.load_workbook(io.BytesIO(to_xlsx(table))).active["A2"].value == "<r>a&b</r>"


@pytest.mark.parametrize("role", ["y", "x", "stratum", "ids"])
def test_an_empty_column_is_named(role):
    roles = {"y": "acres", "x": "cows"} | {role: "unfilled"}
    with pytest.raises(sv.InputError, match="“unfilled” has no values"):
        sv.read_population(b"farm,unfilled,acres,cows\na,,1,4\nb,,2,7\nc,,5,9\n", **roles)
