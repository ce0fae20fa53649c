"""Every view of every page, run without a browser, on ordinary and awkward studies."""

import re
from itertools import product

import numpy as np
import plotly.graph_objects as go
import pytest
from browser import ROOT
from catalogue import ESTIMATORS, all_designs
from streamlit.testing.v1 import AppTest
from test_study import fielded

import survar_core as sv
from pages.learn.course import lessons
from pages.learn.exhibits import PAPERS
from pages.ui import display, running
from pages.ui.presets import SWEEPS
from pages.ui.text import plain
from survar_core import designs, variance
from survar_core import study as study_module
from survar_core.fieldwork import Fieldwork
from survar_core.generators import GamNorm, LonelyStrata
from survar_core.settings import Settings
from survar_core.sources import Example, Generated, Source, Uploaded
from survar_core.study import Axis, Study, Surface, Sweep

VIEWS = {
    "explore/population": (None, [None]),
    "explore/design": (
        "design view",
        ["Inclusion probabilities", "One sample", "Pairs", "Refusals"],
    ),
    "explore/compare": (
        "compare view",
        [
            "Scorecard",
            "Distributions",
            "Zip plot",
            "Pairs never seen",
            "Fitted curve",
            "Cost of refusals",
        ],
    ),
    "explore/space": (
        "space measure",
        ["coverage", "relative_bias", "share_negative", "design_effect", "rmse_ratio"],
    ),
    "explore/sweep": (None, [None]),
    "field/plan": ("plan view", ["Sample size and method", "Remedies for small π"]),
    "field/draw": (
        "draw view",
        ["1. Draw", "2. Refusals", "3. Enter y and estimate", "A sample with no frame"],
    ),
}
QUICK = Study(
    settings=Settings(100), surface=Surface(cells=7), sweep=Sweep((Axis("n", 2, 6, 3),), 30)
)
SOME = (
    variance.YatesGrundy(),
    variance.Conservative(),
    variance.LinearModel(),
    variance.LocalPolynomial(),
    variance.Wolter(8),
)


def uploaded(**columns):
    return Source(Uploaded("a.csv", sv.Population(**columns)))


def observed(study):
    work = Fieldwork.drawn(study.source, study.designs[0].first, 1)
    return study.replace(
        fieldwork=work.replace(
            observed=tuple((unit, 1.0 + i % 3) for i, unit in enumerate(work.row_ids))
        )
    )


STUDIES = {
    "everything": observed(
        QUICK.replace(
            designs=tuple(all_designs(9)),
            estimators=tuple(ESTIMATORS),
            source=Source(Example("nc_counties", (("ids", None),))),
        )
    ),
    "no x": QUICK.replace(
        source=Source(Example("wheat_plots")),
        designs=(designs.Systematic(20), designs.Sampford(20)),
        estimators=SOME,
    ),
    "stand-in and substitutes": fielded().replace(surface=QUICK.surface, sweep=QUICK.sweep),
    "clusters": observed(
        QUICK.replace(
            source=Source(Example("wheat_plots", (("cluster", "column"), ("x", "row")))),
            designs=(designs.SRS(5),),
        )
    ),
    "lonely strata": observed(
        QUICK.replace(
            source=Source(Generated(LonelyStrata())),
            designs=(designs.OnePerStratum(),),
            estimators=SOME,
        )
    ),
    "census": observed(QUICK.replace(designs=(designs.SystematicPPS(100),), estimators=SOME)),
    "n = 1": observed(QUICK.replace(designs=(designs.RandomSystematicPPS(1),), estimators=SOME)),
    "n > N": QUICK.replace(designs=(designs.SRS(500),)),
    "nothing applies": observed(QUICK.replace(designs=(designs.PPSWithReplacement(5),))),
    "nothing chosen": QUICK.replace(designs=(), estimators=()),
    "constant y": observed(QUICK.replace(source=uploaded(y=np.ones(20), x=np.arange(1, 21)))),
    "proportional": observed(
        QUICK.replace(source=uploaded(y=np.arange(1, 21) * 0.3, x=np.arange(1, 21)))
    ),
    "zero sizes and total": QUICK.replace(
        source=uploaded(y=np.tile([-1e12, 1e12], 10), x=np.arange(20) // 3)
    ),
    "identifiers only": observed(
        QUICK.replace(source=uploaded(ids=list("abcdef")), designs=(designs.SRS(2),))
    ),
    "one unit": QUICK.replace(source=uploaded(y=[1], x=[1]), designs=(designs.SRS(1),)),
}


@pytest.fixture(autouse=True)
def validated_charts(monkeypatch):
    """The charts skip Plotly's validation for speed, so it happens here."""
    show = display.chart

    def chart(figure, *arguments, **options):
        go.Figure(figure.to_dict())
        return show(figure, *arguments, **options)

    monkeypatch.setattr(display, "chart", chart)
    monkeypatch.setattr(running, "ASK_SECONDS", 1000)


def app(study=None, page=None):
    test = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run()
    if study is not None:
        test.session_state.study = study
    return test.switch_page(f"pages/{page}.py").run() if page else test


def words(test):
    return " ".join(
        element.value
        for kind in ("markdown", "caption", "error", "warning", "info")
        for element in getattr(test.main, kind)
    ).replace("\\", "")


def assert_sound(test):
    assert not test.exception, test.exception[0].stack_trace
    assert words(test) and not re.search(
        r"\b(nan|inf|np\.\w+)\b|[a-z]_(mcse|bias|variance|rao)", words(test)
    )


@pytest.mark.parametrize("name", STUDIES)
def test_every_view_shows_a_result_or_a_reason_and_leaves_the_study_alone(name):
    study = STUDIES[name]
    for page, (key, views) in VIEWS.items():
        test = app(study, page)
        for view in views:
            if key is not None:
                test.session_state[key] = view
            assert_sound(test.run())
        assert test.session_state.study.replace(sweep=study.sweep) == study, page


@pytest.mark.parametrize("name", SWEEPS)
def test_the_ready_made_sweeps_in_every_view(name):
    test = app(page="explore/sweep")
    next(button for button in test.button if button.label == name).click().run()
    assert "runs from" in words(test)
    for view in ("Curves", "3-D") if len(SWEEPS[name][0].sweep.axes) > 1 else ():
        assert_sound(test.segmented_control[0].set_value(view).run())


def test_changing_the_measure_or_the_view_recomputes_nothing(monkeypatch):
    calls, compute = [], study_module.population_space
    monkeypatch.setattr(
        study_module, "population_space", lambda *a, **k: calls.append(1) or compute(*a, **k)
    )
    test = app(QUICK.replace(settings=Settings(100, seed=77)), "explore/space")
    for measure, view in product(VIEWS["explore/space"][1], ("3-D", "Contours")):
        test.session_state["space measure"], test.session_state["space view"] = measure, view
        assert_sound(test.run())
    assert len(calls) == 1


def test_a_slow_surface_shows_a_coarse_one_first(monkeypatch):
    alts, show = [], display.chart
    monkeypatch.setattr(
        display,
        "chart",
        lambda figure, alt, *a, **k: alts.append(alt) or show(figure, alt, *a, **k),
    )
    monkeypatch.setattr(running, "PREVIEW_SECONDS", 0)
    monkeypatch.setattr(running, "QUIET_SECONDS", 0)
    app(Study(Source(Generated(GamNorm(1500)))), "explore/space")
    assert alts[-2:] == ["A coarse first map", "Contours of Coverage"]


def test_the_widgets_hold_the_limits():
    test = app(Study(Source(Generated(GamNorm()))), "explore/population")
    highest = {
        box.label: box.max
        for page in (test, app(QUICK, "explore/space"), app(QUICK, "explore/design"))
        for box in page.number_input
    }
    labels = [
        "Population size N",
        "Samples to simulate",
        "Cells along each side",
        "Simulated draws",
    ]
    assert [highest[label] for label in labels] == [1_000_000, 1_000_000, 101, 100_000_000]


def test_the_sidebar_edits_the_study():
    test = app(Study(designs=(designs.Stratified(16),), settings=Settings(100)), "explore/compare")

    def widget(kind, label):
        return next(w for w in getattr(test.sidebar, kind) if w.label.replace("\\", "") == label)

    widget("toggle", "Give each stratum's size").set_value(True).run()
    widget("number_input", "Stratum 1").set_value(7).run()
    assert dict(test.session_state.study.designs[0].n)["1"] == 7
    widget("multiselect", "Units that refuse").select("Wake").run()
    widget("multiselect", "Designs").select("Pivotal").run()
    assert [(d.first.name, d.refusers) for d in test.session_state.study.designs] == [
        ("Stratified", ("Wake",)),
        ("Pivotal", ("Wake",)),
    ]
    widget("multiselect", "Units that refuse").unselect("Wake").run()
    assert test.session_state.study.designs[1] == designs.Pivotal(16)


@pytest.mark.parametrize("paper", PAPERS)
def test_every_exhibit_of_every_paper(paper):
    test = app(page="learn/papers")
    for result in PAPERS[paper].exhibits:
        test.query_params.update(paper=paper, result=result)
        assert_sound(test.run())
        assert test.selectbox[1].value == result and test.markdown[0].value.startswith("####")


@pytest.mark.parametrize("link", lessons())
def test_each_lesson_has_its_link_takes_a_prediction_and_opens_its_study(link):
    lesson, test = lessons()[link], app(page="learn/lessons")
    test.query_params["lesson"] = link
    test.run().radio[0].set_value(lesson.choices[lesson.right_choice]).run()
    assert test.title[0].value == lesson.question and "Right" in test.success[0].value
    next(button for button in test.button if "full pages" in button.label).click().run()
    assert_sound(test)
    assert (
        test.session_state.study
        == lesson.run(*(control.start for control in lesson.controls)).study
    )


def test_users_text_is_escaped_for_markdown():
    assert plain("a_b_$c$ <b>x</b> :red[y]") == r"a\_b\_\$c\$ \<b\>x\<\/b\> \:red\[y\]"


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def test_another_role_keeps_the_cure_for_bad_sizes():
    source = Source(Example("nc_counties", (("x", "sids_1974"),)), "floor", 0.5, stream_rho=0.4)
    test = app(QUICK.replace(source=source), "explore/population")
    labelled(test.selectbox, "Study variable y").set_value("births_1979").run()
    after = test.session_state.study.source
    assert (
        after.original.name("y") == "births_1979" and after.replace(origin=source.origin) == source
    )


def test_going_back_retraces_every_step_and_keeps_later_fieldwork():
    test = app(QUICK, "explore/sweep")
    for name in ("Spikes on the wheat plots", "Period × n"):
        labelled(test.button, name).click().run()
    test.session_state.study = test.session_state.study.replace(fieldwork=fielded().fieldwork)
    for _ in range(2):
        labelled(test.button, "Back to the study before").click().run()
    assert test.session_state.study == QUICK.replace(fieldwork=fielded().fieldwork)


def test_a_known_variance_can_be_set_and_cleared_without_losing_the_other_choice():
    test = app(
        QUICK.replace(estimators=(variance.LocalPolynomial(sigma2="residual"),)), "explore/design"
    )
    for typed, expected in ((4.0, 4.0), (None, "residual")):
        labelled(test.number_input, "Or a known σ²").set_value(typed).run()
        assert test.session_state.study.estimators[0].sigma2 == expected


def test_given_sizes_are_not_passed_on_to_other_strata():
    design = designs.Stratified({1: 2, 2: 5, 3: 5})
    test = app(QUICK.replace(designs=(design,)), "explore/compare")
    assert test.session_state.study.designs == (
        design,
    ) and "No sample size is given for stratum 4" in words(test)
