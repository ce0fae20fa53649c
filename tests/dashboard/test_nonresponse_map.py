"""The map of nonresponse: its interpolation, its finding, and its page."""

import base64
from functools import cache
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance, weighting
from survar.charts.interpolation import between_models
from survar.charts.response_scene import ResponsePainter, ResponseRates
from survar.reading.sources import Example, Source, Uploaded
from survar.studies.file import from_json, from_link, to_json
from survar.studies.response_surface import ResponseSurface
from survar.studies.study import OPENING, Study
from survar.studies.surface import Surface
from survar.wording.maps import where_none_is_best
from survar.wording.response_map import Names, finding, with_panels
from survar_core.verbs.settings import Settings
from tests.support.headless import (
    QUICK,
    app,
    assert_shows_a_result,
    labelled,
    scene_of,
    sharpened,
    words,
)

SIZE, HIDDEN, NOISE = np.random.default_rng(1).standard_normal((3, 3000))
FRAME = sv.Population(
    x=SIZE + 10,
    y=20 + SIZE + HIDDEN,
    columns={"noise": NOISE, "hint": HIDDEN + 0.05 * NOISE},
    names={"x": "size", "y": "income"},
)
SMALL = QUICK.replace(settings=Settings(30, response=sv.Response(0.65, 0.5, -1.2)))


def study_of(*points, population=FRAME, n=100):
    settings = Settings(500, point=points, interval="t")
    return Study(
        Source(Uploaded("a.csv", population)), (designs.SRS(n),), (variance.Hajek(),), settings
    )


@cache
def cells_of(*points):
    return with_panels(study_of(*points).table("nonresponse"))


def finding_of(cells):
    return finding(cells, Names.of(study_of("hajek").source), 0.95, lambda on_x: on_x / 2)


@pytest.mark.parametrize(("name", "most"), [("coverage", 0.04), ("point_bias", 0.001)])
def test_interpolation_keeps_the_simulated_models_and_predicts_the_others(name, most):
    """The ridge of coverage runs between the dots, where straight lines miss it by far more."""
    steps = [-1, -0.75, -0.35, 0.35, 0.75, 1]
    study = study_of("regression")
    surface = ResponseSurface.of(study.source, study.settings, study.surface, study.map_choices())
    direct = surface.at((0.6,), steps, steps)
    values, _ = between_models(cells_of("regression"), name, np.array(steps))
    misses = np.abs(values.T.ravel() - direct[name])
    assert misses.max() < most
    assert misses[direct["on_x"].abs() + direct["on_y"].abs() == 2].max() < 1e-9


@pytest.mark.parametrize(
    ("point", "by_x", "by_y"),
    [
        ("regression", "weights restore 95% coverage", "the bias stays"),
        (weighting.Regression(["noise"]), "the bias stays", "the bias stays"),
        (weighting.Regression(["hint"]), "the bias stays", "weights restore 95% coverage"),
    ],
)
def test_the_finding_credits_weights_only_with_what_their_columns_explain(point, by_x, by_y):
    lead, more = finding_of(cells_of(point))
    assert (
        lead == f"When response depends on size, {by_x}; when it depends on income itself, {by_y}."
    )
    assert "A larger sample will not remove the bias" in more and "Even with" not in more


def test_the_finding_does_not_depend_on_the_order_of_the_adjustments():
    classes = weighting.ResponseClasses(cut=3)
    assert finding_of(cells_of("regression", classes)) == finding_of(
        cells_of(classes, "regression")
    )


def test_a_shortfall_at_the_centre_is_not_blamed_on_nonresponse_and_nothing_unsound_restores():
    cells = cells_of("regression")
    lead, more = finding_of(cells.assign(coverage=0.9 * cells["coverage"]))
    assert "weights remove most of the bias" in lead
    assert "Even with units missing completely at random" in more
    assert "restore" not in " ".join(finding_of(cells.assign(unsound=True)))


def test_a_smaller_bias_along_y_gets_no_credit_if_the_interval_covers_less():
    cells = cells_of(weighting.Regression(["hint"]))
    is_plain = cells["panel"] == "No adjustment"
    for coverage, outcome in (0.5, "the bias stays"), (0.85, "weights only reduce the bias"):
        lead, _ = finding_of(cells.assign(coverage=np.where(is_plain, 0.8, coverage)))
        assert lead.endswith(f"income itself, {outcome}.")


def test_the_finding_gives_the_unbroken_run_of_gaps_on_which_weights_cover():
    cells = cells_of("regression")
    covers = (cells["panel"] != "No adjustment") & (cells["on_x"] != -0.5)
    _, more = finding_of(cells.assign(coverage=np.where(covers, 0.95, 0.5)))
    assert "regression estimate, the interval covers 95% at gaps from −10 to +50." in more


def test_the_bars_are_the_mean_propensities_of_the_fifths():
    by_x, by_y = ResponseRates(FRAME, (1, 1)).at(0.6)
    p = pd.Series(sv.Response(0.6, 1, -0.5).propensities(FRAME, FRAME.y[None])[0])
    assert_allclose(by_x[:, 1, 4], p.groupby(pd.qcut(SIZE, 5, labels=False)).mean())
    assert_allclose(by_y[:, 1, 4], p.groupby(pd.qcut(HIDDEN, 5, labels=False)).mean(), atol=0.01)


def test_two_stages_and_a_rare_proportion_are_mapped_as_they_are():
    study = Study(
        Source(Example("lucas_homes", (("y", "five_bedrooms"), ("x", "living_area")))),
        (designs.TwoStage(designs.RandomSystematicPPS(20), 5),),
        (variance.IgnoringClusters(), variance.Brewer()),
        Settings(30).for_target("proportion"),
        Surface(rate=0.4),
    )
    table = study.table("nonresponse")
    assert table["on_y"].max() == 0.25 and "ratio" not in set(table["point"])
    cell = table[(table["on_x"] == 1) & (table["on_y"] == 0.25) & (table["point"] == "hajek")]
    options = {"target": "proportion", "interval": "wilson", "point": "hajek"}
    direct = sv.compare(
        study.population,
        study.designs,
        variance.Brewer(),
        30,
        response=sv.Response(0.4, 1, 0.25),
        **options,
    )
    assert_allclose(cell[["coverage", "point_bias"]], direct[["coverage", "point_bias"]])


def test_a_study_saved_without_the_new_fields_opens_on_the_first_map():
    text = to_json(OPENING)
    start = text.index(',"kind":null')
    assert from_json(text[:start] + text[text.index("}", start) :]) == OPENING
    assert OPENING.map_kind == "populations" and SMALL.map_kind == "nonresponse"


def test_the_slider_the_link_and_a_clicked_cell_agree_with_compare(monkeypatch):
    monkeypatch.setattr(
        "pages.explore.maps.nonresponse.is_quick_surface", lambda _: False
    )  # no workers
    test = sharpened(app(SMALL, "explore/space"))
    assert_shows_a_result(test)
    scene = scene_of(test)
    assert [it["value"] for it in scene["frames"] if it["isOwn"] and it["isCurrent"]] == [0.65]
    assert_allclose(scene["here"], [0.75, 0.02])  # the map has grown to hold the star
    test.session_state["map heard"] = {"wantsStops": True}
    frame = scene_of(sharpened(test.run()))["frames"][2]
    test.session_state["map heard"] = {"cell": [frame["x"][20], frame["y"][6]], "rate": 0.4}
    query = dict(parse_qsl(sharpened(test.run()).sidebar.code[0].value.partition("?")[2]))
    assert from_link(query["study"]).surface.rate == 0.4
    labelled(test.button, "Open it in Compare").click().run()
    assert_shows_a_result(test)
    opened = test.session_state.study
    assert opened.settings.response == sv.Response(0.4, 1, -0.5)
    drawn = [np.frombuffer(base64.b64decode(it["values"]), "<f4") for it in frame["readings"]]
    assert_allclose([it[6 * 21 + 20] for it in drawn], opened.table()["coverage"], atol=1e-6)


def test_the_first_map_is_drawn_with_full_response_and_says_so():
    settings = SMALL.settings.replace(point=weighting.ResponseClasses(cut=2))
    test = app(SMALL.replace(settings=settings), "explore/space")
    labelled(test.main.segmented_control, "Map").set_value("populations").run()
    assert_shows_a_result(sharpened(test))
    assert "drawn with full response" in words(test) and scene_of(test)["slider"]["name"] == "rho"
    assert test.session_state.study.settings == settings


def test_the_grey_of_the_best_map_allows_for_an_interval_that_was_passed_over():
    cells = pd.DataFrame({"panel": ["a", "b"], "coverage": [0.95, 0.8], "unsound": [True, False]})
    cells = cells.assign(coverage_mcse=0.003, mean_width=1, ideal_width=1, relative_bias=0)
    assert where_none_is_best("coverage", 0.95, cells) == "no advisable one covers 95%"
    assert where_none_is_best("coverage", 0.95, cells[1:]) == "none covers 95%"


def test_the_neutral_colour_is_only_for_coverage_that_reaches_the_level():
    cells = pd.DataFrame({"coverage": [0.5, 0.6, 0.93], "coverage_mcse": [0.007, 0.007, 0.004]})
    scale = ResponsePainter("coverage", 0.95, None, None).scale(cells)
    assert max(it for it in scale.borders if it < 0.95) == pytest.approx(0.94)
