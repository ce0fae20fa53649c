"""Every released study, link, script and draw still gives its numbers. `freeze.py` wrote them."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar_core as sv
from survar_core import designs
from survar_core.studies.file import from_json, from_link, to_json

RELEASES = Path(__file__).with_name("releases")
STUDY = "survar-study.json"


def frozen(pattern):
    paths = sorted(RELEASES.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: str(p.relative_to(RELEASES)))


def assert_as_released(csv, path):
    """Columns may be added at the end, and notes reworded."""
    now, then = pd.read_csv(io.StringIO(csv)), pd.read_csv(path)
    assert list(now.columns[: then.shape[1]]) == list(then.columns)
    assert (now.note.notna() >= then.note.notna()).all()
    for name in then.columns.drop("note"):
        if pd.api.types.is_numeric_dtype(then[name]):
            assert_allclose(now[name], then[name], rtol=1e-8, atol=1e-9, err_msg=name)
        else:
            assert now[name].equals(then[name]), name


@frozen("*/*/*.csv.gz")
def test_a_saved_study_gives_its_old_table(path):
    table = sv.open_study(path.with_name(STUDY)).table(path.name.split(".")[0])
    if path.name == "plan.csv.gz":  # its advice was wrong, so it keeps its columns and not its rows
        columns = list(pd.read_csv(path).loc[:, :"truth"].columns)
        assert list(table.columns[: len(columns)]) == columns and table.trusted[0]
    else:
        assert_as_released(table.to_csv(index=False), path)


@frozen(f"*/*/{STUDY}")
def test_a_saved_study_can_be_saved_again_whole(path):
    study = sv.open_study(path)
    assert from_json(to_json(study)) == study


@frozen("*/*/link.txt")
def test_a_link_opens_the_study_that_was_saved_beside_it(path):
    assert from_link(path.read_text()) == sv.open_study(path.with_name(STUDY))


@frozen("*/*/script.txt")
def test_an_exported_script_prints_its_old_table(path, monkeypatch, capsys):
    monkeypatch.chdir(path.parent)
    exec(path.read_text("utf-8"), {})
    assert_as_released(capsys.readouterr().out, path.with_name("compare.csv.gz"))


@frozen("*/draws.json")
def test_each_design_draws_its_old_sample_at_a_seed(path):
    for frame, by_design in json.loads(path.read_text()).items():
        population = eval(frame)
        for code, samples in by_design.items():
            design = eval(code, vars(designs).copy())
            assert design.draw(population, 3, seed=11).tolist() == samples, (frame, code)
