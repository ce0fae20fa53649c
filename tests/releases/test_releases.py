"""Every released name, study, link, script and draw still gives its numbers. `freeze.py` wrote them."""

import inspect
import io
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar_core as sv
from survar.studies.file import from_json, from_link, to_json
from survar_core import designs, variance

RELEASES = Path(__file__).parent
STUDY = "survar-study.json"


def frozen(pattern):
    paths = sorted(RELEASES.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: str(p.relative_to(RELEASES)))


def assert_as_released(csv, path):
    """Columns may be added at the end, notes reworded, and wrong results corrected."""
    now, then = pd.read_csv(io.StringIO(csv)), pd.read_csv(path)
    assert list(now.columns[: then.shape[1]]) == list(then.columns)
    assert (now.note.notna() >= then.note.notna()).all()
    for name in then.columns.drop("note"):
        if name in ("whole_point_bias", "whole_coverage"):  # they scored another interval
            assert now[name].notna().equals(then[name].notna()), name
        elif name.endswith("_mcse"):  # the bootstrap's left out the error of its replicates
            has_grown = then.estimator.str.startswith("Bootstrap") & (now[name] > then[name])
            expected = then[name].mask(has_grown, now[name])
            assert_allclose(now[name], expected, rtol=1e-8, atol=1e-9, err_msg=name)
        elif pd.api.types.is_numeric_dtype(then[name]):
            assert_allclose(now[name], then[name], rtol=1e-8, atol=1e-9, err_msg=name)
        else:
            assert now[name].equals(then[name]), name


@frozen("*/*/*.csv.gz")
def test_a_saved_study_gives_its_old_table(path):
    table = sv.open_study(path.with_name(STUDY)).table(path.name.split(".")[0])
    if path.match("01d5fb3/*/plan.csv.gz"):  # that advice was wrong, so only its columns stay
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


@frozen("*/plans.json")
def test_a_plan_gives_its_old_advice(path):
    for call, then in json.loads(path.read_text("utf-8")).items():
        advice = eval(call, {"sv": sv, "np": np, "designs": designs})
        now = {name: getattr(advice, name) for name in then}
        now |= {name: repr(now[name]) for name in ("design", "estimator") if name in now}
        assert now == then, call


@frozen("*/weighted_samples.json")
def test_a_sample_with_no_frame_gives_its_old_estimates(path):
    then = json.loads(path.read_text("utf-8"))
    names = {"sv": sv, "t": pd.DataFrame(then["table"])}
    names["vs"] = eval(then["estimators"], vars(variance).copy())
    for arguments, table in then["estimates"].items():
        now = eval(f"sv.estimate_from_weights({arguments}, estimators=vs)", names)
        assert_as_released(now.to_csv(index=False), io.StringIO(table))


@frozen("*/manual.txt")
def test_the_examples_of_a_released_manual_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    exec(path.read_text("utf-8"), names)
    assert len(names["table"]) == 4


@frozen("*/names.json")
def test_every_released_name_keeps_its_parameters_and_their_defaults(path):
    for module, names in json.loads(path.read_text("utf-8")).items():
        for name, then in names.items():
            thing = getattr(import_module(module), name)
            assert name in import_module(module).__all__
            if not then:
                continue
            now = inspect.signature(thing).parameters
            positional = [it for it, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
            assert list(now)[: len(positional)] == positional, name
            for parameter, _, default in then:
                is_required = default == repr(inspect.Parameter.empty)
                assert is_required or repr(now[parameter].default) == default, (name, parameter)


def test_an_estimator_can_still_say_is_corrected():
    class Ultimate(variance.Estimator):
        is_corrected = False

        def compute(self, sample):
            return sample.n * sample.z.var(axis=-1, ddof=1)

    homes, design = sv.example("lucas_homes"), designs.TwoStage(designs.SRS(9), 4)
    table = sv.compare(homes, design, [Ultimate(), variance.WithReplacement()], 20)
    assert table.mean_variance[0] == pytest.approx(table.mean_variance[1])
