"""The live map: what it is given, how it sharpens, and its use in a browser."""

import base64
import json
import re
import threading
from itertools import product
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import survar as sv
from survar.charts.bands import bands
from survar.reading.sources import Generated, Source
from survar.studies import study as study_module
from survar.studies.file import to_link
from survar.studies.space_axes import centroid, left_edge
from survar.studies.study import OPENING, Axis, Sweep
from survar.studies.surface import Surface
from survar_core.common.work import report
from survar_core.populations.generators import GamNorm
from survar_core.verbs.settings import Settings
from tests.support.headless import (
    QUICK,
    VIEWS,
    app,
    assert_shows_a_result,
    labelled,
    scene_of,
    sharpened,
    words,
)

LARGE = QUICK.replace(source=Source(Generated(GamNorm(600))), surface=Surface(cells=11))
SIZES = np.random.default_rng(1).lognormal(8, 2, 2000).round() + 1


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed), "<f4")


def current(test):
    return next(it for it in scene_of(test)["frames"] if it["isCurrent"])


@pytest.mark.parametrize(
    "population",
    [
        OPENING.population,
        sv.Population(x=SIZES, y=SIZES**0.9),
        sv.Population(x=[100, 101, 103, 104], y=[-3, 1, -8, 2]),
    ],
)
def test_the_near_map_has_the_population_on_a_cell_well_inside_it(population):
    (x, y), surface = centroid(population), Surface()
    x_means, y_means = surface.axes(population)
    assert x in x_means and y in y_means and x_means.min() > left_edge(population)
    assert (np.diff(x_means) > 0).all() and (np.diff(y_means) > 0).all()
    assert all(
        0.15 < it.place(own) < 0.7
        for it, own in zip(surface.scales(population), (x, y), strict=True)
    )


def test_every_stop_of_the_slider_shows_the_numbers_of_compare():
    study = OPENING.replace(
        settings=OPENING.settings.replace(replicates=200), surface=Surface(cells=5)
    )
    test = sharpened(app(study, "explore/space"))
    assert sum("panels" in it for it in scene_of(test)["frames"]) == 1, "nobody touched the slider"
    test.session_state["map heard"] = {"wantsStops": True}
    frames = scene_of(sharpened(test.run()))["frames"]
    assert len(frames) == 11 and sum(it["isOwn"] for it in frames) == 1
    for frame in frames:
        cell = sv.shifted(study.population, frame["x"][3], frame["y"][1], frame["value"])
        direct = sv.compare(cell, study.designs[0], study.estimators, **vars(study.settings))
        assert_allclose(
            [numbers(it["values"])[5 + 3] for it in frame["readings"]], direct.coverage, rtol=1e-6
        )


@pytest.fixture
def held(monkeypatch):
    """The sharp map waits for `may_finish`, and each start on one is noted in `calls`."""
    calls, compute, may_finish = [], study_module.refined, threading.Event()

    def waiting(*arguments):
        calls.append(arguments)
        while not may_finish.wait(0.05):
            report()
        return compute(*arguments)

    monkeypatch.setattr(study_module, "refined", waiting)
    monkeypatch.setattr("pages.session.sharpening.UNWATCHED_SECONDS", np.inf)
    yield calls, may_finish
    may_finish.set()


def test_a_rough_map_comes_first_and_no_view_discards_the_sharp_one(held):
    calls, may_finish = held
    test = app(
        LARGE.replace(settings=Settings(100, 77, point=["horvitz_thompson", "ratio"])),
        "explore/space",
    )
    assert len(current(test)["x"]) == 9 and "Run it" not in [it.label for it in test.button]
    for measure, view in product(
        VIEWS["explore/space"][1], ("3-D", "Which is best", "Difference", "Each method")
    ):
        test.session_state["space measure"], test.session_state["space view"] = measure, view
        test.session_state.revision += 1  # as when a preset opens the page
        assert_shows_a_result(test.run())
    may_finish.set()
    assert len(current(sharpened(test))["x"]) == 11 and len(calls) == 1


def test_a_map_that_is_sharp_in_a_moment_needs_no_rough_one(monkeypatch):
    monkeypatch.setattr("pages.session.sharpening.PATIENCE_SECONDS", 600)
    monkeypatch.setattr("pages.session.sharpening._Running.pressing", set())
    test = app(
        QUICK.replace(settings=Settings(100, 76), surface=Surface(cells=11)), "explore/space"
    )
    assert len(current(test)["x"]) == 11 and test.session_state.sharpening is None


def test_sharpening_can_be_stopped_and_taken_up_again(monkeypatch, held):
    may_finish = held[1]
    monkeypatch.setattr("pages.session.running.UNQUEUED_SECONDS", -1)  # it can be stopped at once
    test = app(LARGE.replace(settings=Settings(100, 78)), "explore/space")
    for leave in (
        lambda: labelled(test.button, "Stop").click().run(),
        lambda: test.switch_page("pages/learn/methods.py").run(),
    ):
        running = test.session_state.sharpening
        leave()
        running.thread.join()
        assert running.outcome is None
        if "was stopped" in words(test):
            assert len(current(test)["x"]) == 9
            labelled(test.button, "Go on").click().run()
    may_finish.set()
    assert len(current(sharpened(test.switch_page("pages/explore/space.py").run()))["x"]) == 11


def test_past_the_limit_the_rough_map_stays_and_the_command_line_is_offered(clock):
    clock.slow_down(study_module, "refined", seconds=600)
    test = sharpened(app(LARGE.replace(settings=Settings(100, 79)), "explore/space"))
    assert "limit is two minutes" in words(test) and "survar run" in test.main.code[0].value
    assert len(current(test)["x"]) == 9


def test_a_map_that_would_fill_the_memory_is_not_made_unasked(monkeypatch):
    monkeypatch.setattr(study_module, "refined", lambda *_: pytest.fail("the map was started"))
    points, kinds = ["horvitz_thompson", "hajek", "ratio", "regression"], ["normal", "t", "skew"]
    fine = QUICK.replace(
        designs=(sv.designs.SRS(16),),
        settings=Settings(20, point=points, interval=kinds),
        surface=Surface(cells=101),
    )
    asked = sharpened(app(fine, "explore/space"))
    assert "need about 0.7 GB of memory" in words(asked) and labelled(asked.button, "Run it")
    more = (*fine.estimators, *(sv.variance.Hajek(), sv.variance.Brewer(), sv.variance.Deville()))
    refused = sharpened(app(fine.replace(estimators=more), "explore/space"))
    assert "limit is 1 GB" in words(refused) and len(current(refused)["x"]) == 9


@pytest.mark.parametrize(
    ("name", "aim", "error"), [("coverage", 0.95, 0.011), ("relative_bias", 0, 0.05)]
)
def test_pure_noise_gets_no_colour_and_a_real_step_keeps_its_own(name, aim, error):
    noise = aim + error * np.random.default_rng(1).standard_normal((41, 41))
    scale, errors = bands(name, 0.95, pd.Series(noise.ravel()), error), np.full((41, 41), error)
    neutral = np.floor(scale.position(np.array(aim)))
    assert (np.floor(scale.steadied(noise, errors)) == neutral).mean() > 0.995
    noise[:, :20] -= 8 * error
    assert (np.floor(scale.steadied(noise, errors))[:, :20] < neutral).all()


def test_a_sweep_s_link_has_the_domain_that_was_chosen_on_another_page():
    study = QUICK.replace(settings=QUICK.settings.replace(domain="region"))
    test = app(study, "explore/compare")
    last = (menu := labelled(test.selectbox, "Domain of region")).options[-1]
    menu.set_value(last).run().switch_page("pages/explore/sweep.py").query_params.clear()
    query = dict(parse_qsl(test.run().sidebar.code[0].value.partition("?")[2]))
    assert query["domain"] == last and f"“{last}”" in words(test)


def test_a_linked_pair_waits_for_the_study_that_the_browser_gives_back():
    linked = {"measure": "relative_bias", "view": "difference", "second": "Yates-Grundy (Overton)"}
    test = app(QUICK.replace(estimators=OPENING.estimators)).switch_page("pages/explore/space.py")
    test.query_params.update(linked)
    assert labelled(test.run().selectbox, "View").value == "Each method"
    test.session_state.study = QUICK
    test.session_state.revision += 1
    assert labelled(test.run().selectbox, "Minus").value == linked["second"]


def test_one_estimator_has_a_true_bias_map_and_no_view_that_needs_two():
    test = app(OPENING.replace(surface=Surface(cells=5)))
    test.session_state["space measure"], test.session_state["space view"] = (
        "relative_bias",
        "Which is best",
    )
    assert_shows_a_result(sharpened(test.switch_page("pages/explore/space.py").run()))
    assert (
        scene_of(test)["finding"]
        == "The Hájek variance estimator is nearly unbiased everywhere on the map."
    )
    assert labelled(test.selectbox, "View").options == ["Each method", "3-D"]
    assert "RMSE ratio" not in labelled(test.selectbox, "Measure").options
    assert "over all 100 counties. The true value is 836." in words(test)
    labelled(test.button, "Map Stehman and Overton's four estimators").click().run()
    assert labelled(test.selectbox, "View").value == "Which is best"


@pytest.mark.parametrize(
    ("page", "choices", "linked"),
    [
        (
            "space",
            {"Measure": "relative_bias", "View": "Difference", "Minus": "Yates-Grundy (Overton)"},
            {"measure": "relative_bias", "view": "difference", "second": "Yates-Grundy (Overton)"},
        ),
        (
            "sweep",
            {"Measure": "design_effect", "View": "3-D"},
            {"measure": "design_effect", "view": "3d"},
        ),
    ],
)
def test_the_sidebar_s_link_opens_the_same_view(page, choices, linked):
    def widgets(test):
        return [*test.main.selectbox, *test.main.segmented_control]

    axes = Axis("n", 4, 6, 2), Axis("rho", 0.5, 0.9, 2)
    study = QUICK.replace(source=Source(Generated(GamNorm())), sweep=Sweep(axes, 30))
    test = app(study, f"explore/{page}")
    for label, value in choices.items():
        labelled(widgets(test), label).set_value(value).run()
    query = dict(parse_qsl(test.sidebar.code[0].value.partition("?")[2]))
    assert query == linked | {"study": to_link(study)}
    other = app().switch_page(f"pages/explore/{page}.py")
    other.query_params.update(query)
    assert words(sharpened(other.run())) == words(sharpened(test))
    assert {it: labelled(widgets(other), it).value for it in choices} == choices
    assert "&" not in test.switch_page("pages/explore/population.py").run().sidebar.code[0].value


@pytest.mark.slow
def test_the_slider_pointer_and_picture_work_in_a_browser(window, running, tmp_path):
    visitor = window(running[0]).open("space")
    page, slider = visitor.page, visitor.page.get_by_role("slider", name="Correlation")
    boxes = json.loads(visitor.map.get_attribute("data-boxes"))
    assert len(boxes) == 3 and len({(it["y"], it["side"]) for it in boxes}) == 1
    page.get_by_role("button", name="Enlarge Proxy-calibrated interval").click()
    sides = [it["side"] for it in json.loads(visitor.map.get_attribute("data-boxes"))]
    assert sides[2] > boxes[2]["side"] > sides[0]

    slider.focus()
    page.locator('[data-has-every-stop="true"]').wait_for()
    visitor.settle()
    page.context.set_offline(True)
    slider.evaluate("it => { it.value = 3; it.dispatchEvent(new Event('input')) }")
    assert visitor.map.get_attribute("data-drawn") == "n 16, rho 0.50, cells 21"
    page.context.set_offline(False)
    visitor.open("space")
    slider.fill("3")
    visitor.settle().map.hover(position=visitor.on_the_map(0.5, 0.5, 1))
    assert visitor.map.get_attribute("data-drawn") == "n 16, rho 0.50, cells 41"
    pointed = re.findall(r"interval: ([\d.]+%)", page.locator(".spoken").text_content())
    card = visitor.click_cell(0.5, 0.5).page.locator(".st-key-map-cell")
    expect(card).to_be_in_viewport(ratio=1)
    assert sorted(re.findall(r"coverage ([\d.]+%)", card.inner_text())) == sorted(pointed)
    visitor.click("Open it in Compare")
    table = pd.read_csv(visitor.download("Download the table", tmp_path))
    assert pointed == [f"{it:.1%}" for it in table.coverage] and "ρ = 0.5" in visitor.text

    visitor.open("space").page.get_by_role("slider", name="Sample size on the map").fill("2")
    assert visitor.settle().map.get_attribute("data-drawn").startswith("n 4,")
    visitor.choose("Measure", "Mean width").choose("View", "Which is best")
    finding = visitor.finding
    visitor.page.reload()
    assert visitor.settle().finding == finding and "measure=mean_width" in visitor.page.url
    picture = visitor.download("Picture", tmp_path).read_bytes()
    assert picture[1:4] == b"PNG" and list(np.frombuffer(picture[16:24], ">u4")) == [1920, 1080]


def opened_from(study, cell):
    test = sharpened(app(study, "explore/space"))
    test.session_state["map heard"] = {"cell": cell}
    return test.run()


@pytest.mark.parametrize("target", ["total", "mean"])
def test_the_star_has_compares_widths_and_opens_the_population_itself(target):
    study = QUICK.replace(
        source=OPENING.source,
        designs=(sv.designs.SRS(16),),
        settings=Settings(200, target=target, interval=("normal", "t")),
    )
    test = opened_from(study, centroid(study.population))
    shown = sorted(map(float, re.findall(r"mean width ([\d.]+)", words(test))))
    assert_allclose(shown, np.sort(study.table().mean_width), rtol=0.005)
    labelled(test.button, "Open it in Compare").click().run()
    assert test.session_state.study.source == study.source and not test.main.warning


def test_a_population_from_the_map_is_never_taken_for_the_real_one():
    study, (x, y) = QUICK.replace(source=OPENING.source), centroid(OPENING.population)
    test = opened_from(study, (x + 2, y + 2))
    labelled(test.button, "Open it in Compare").click().run()
    assert "(standardised and shifted) over all 100 counties" in words(test)
    test.switch_page("pages/field/draw.py").run()
    assert "do not plan or draw a real survey on it" in words(test)
    labelled(test.button, "Keep this sample").click().run()
    labelled(test.button, "Go back to the real values").click().run()
    assert test.session_state.study.source == study.source
    test.switch_page("pages/field/estimate.py").run()
    assert "This sample was drawn from a point of the map" in words(test)
