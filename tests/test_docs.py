import re

import pytest

import survar as sv
from survar import designs, variance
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
