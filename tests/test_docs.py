import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import survar as sv
from survar import charts, designs, variance
from survar.reading.sources import Source, Uploaded
from survar.studies.goal import Precision
from survar.studies.study import OPENING
from tests.support import ROOT
from tests.support.headless import app, labelled, words


def test_the_examples_of_the_api_page_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "api.md").read_text("utf-8"), {"__name__": __name__}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert len(names["table"]) == 4
    assert [name for name in (*designs.__all__, *variance.__all__) if name not in page] == [
        "Sample"
    ]


def public_objects():
    found = {name: getattr(sv, name) for name in sv.__all__}
    found |= {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (designs, variance, charts)
        for name in module.__all__
    }
    found |= {f"intervals.{name}": getattr(sv.intervals, name) for name in ("Interval", "Limits")}
    methods = ("inclusion", "joint", "draw", "draw_table", "zero_pairs")
    found |= {f"Design.{name}": getattr(designs.Design, name) for name in methods}
    found["Survey.estimate"] = sv.Survey.estimate
    return {
        name: it
        for name, it in found.items()
        if not inspect.ismodule(it) and it not in (sv.InputError, variance.Sample)
    }


@pytest.mark.parametrize("name", public_objects())
def test_each_public_docstring_has_its_parts_and_an_example_that_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "releases" / "67f809d" / "averaged")  # it has a saved study
    thing = public_objects()[name]
    text = inspect.getdoc(thing)
    if inspect.isfunction(thing):
        assert "Returns\n" in text
        assert [it for it in inspect.signature(thing).parameters if it not in f"self {text}"] == []
    names = {"sv": sv, "np": np, "pd": pd, "charts": charts, "__name__": __name__}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    found = doctest.DocTestRunner().run(examples)
    assert found.attempted and not found.failed


@pytest.mark.usefixtures("clock")
def test_the_worked_path_gives_its_figures():
    page = (ROOT / "docs" / "worked-path.md").read_text("utf-8")
    roles = {"y": "below_poverty", "x": "population", "ids": "id"}
    frame = sv.read_population(ROOT / "survar" / "data" / "midwest_counties.csv", **roles)
    study = OPENING.replace(source=Source(Uploaded("", frame)), precision=Precision("cv", 5))
    test, seen = app(study), ""
    for step, buttons in (
        ("explore/population", []),
        ("explore/compare", []),
        ("field/plan", ["Draw this sample"]),
        ("field/draw", ["Keep this sample"]),
        ("field/estimate", ["Fill in the population's own y"]),
    ):
        seen += words(test.switch_page(f"pages/{step}.py").run())
        seen += "".join(it.value.to_string() for it in test.main.table).replace("\\", "")
        if step == "field/draw":
            labelled(test.number_input, "Seed of the draw").set_value(1).run()
        for label in buttons:
            seen += words(labelled(test.button, label).click().run())
    figures = re.findall(r"\d[\d,]{4,}\d|[\d.]+%|\b(?:28|43|406)\b", page.partition("1. **")[2])
    assert len(figures) > 10 and [it for it in figures if it not in seen] == []
