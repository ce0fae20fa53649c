"""What the pages do when they are used, run without a browser."""

import secrets
from itertools import count

import pytest

import survar as sv
from pages.controls.presets import SWEEPS, WAYS_IN
from pages.learn.course import lessons
from pages.learn.exhibits import PAPERS
from survar import designs, variance
from survar.fieldwork.observed_sample import Fieldwork
from survar.findings.terms import terms_in
from survar.reading.sources import Example, Generated, Source, Uploaded
from survar.studies import comparing
from survar.studies.file import from_json, to_json
from survar.studies.study import OPENING, Study
from survar.wording.formats import plain
from survar_core.populations.generators import GamNorm
from survar_core.verbs.settings import Settings
from tests.support.files import SPLIT
from tests.support.headless import QUICK, app, assert_shows_a_result, assert_sound, labelled, words
from tests.support.studies import fielded

pytestmark = pytest.mark.usefixtures("validated_charts")


@pytest.mark.parametrize("name", SWEEPS)
def test_the_ready_made_sweeps_in_every_view(name):
    test = app(page="explore/sweep")
    next(button for button in test.button if button.label == name).click().run()
    assert "runs from" in words(test)
    for view in ("Curves", "3-D") if len(SWEEPS[name][0].sweep.axes) > 1 else ():
        assert_shows_a_result(test.segmented_control[0].set_value(view).run())


def test_long_work_asks_first(clock):
    test = app(Study(designs=(designs.SRS(7),), settings=Settings(100, 71)))
    clock.slow_down(comparing, "run_designs", seconds=60)
    test.switch_page("pages/explore/compare.py").run()
    assert "would take about 60 seconds" in words(test) and not test.main.dataframe
    assert_shows_a_result(labelled(test.button, "Run it").click().run())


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

    widget("multiselect", "Intervals").select("skew").run()
    widget("multiselect", "Point estimators").select("ratio").run()
    settings = test.session_state.study.settings
    assert (settings.interval, settings.point) == (
        ("normal", "skew"),
        ("horvitz_thompson", "ratio"),
    )
    widget("toggle", "Give each stratum's size").set_value(True).run()
    widget("number_input", "Stratum 1").set_value(7).run()
    assert dict(test.session_state.study.designs[0].n)["1"] == 7
    widget("multiselect", "Counties that refuse").select("Wake").run()
    widget("multiselect", "Designs").select("Pivotal").run()
    assert [(d.first.name, d.refusers) for d in test.session_state.study.designs] == [
        ("Stratified", ("Wake",)),
        ("Pivotal", ("Wake",)),
    ]
    widget("multiselect", "Counties that refuse").unselect("Wake").run()
    assert test.session_state.study.designs[1] == designs.Pivotal(16)


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_every_exhibit_of_every_paper(paper):
    test = app(page="learn/papers")
    for result in PAPERS[paper].exhibits:
        test.query_params.update(paper=paper, result=result)
        assert_sound(test.run())
        assert test.selectbox[1].value == result and test.markdown[1].value.startswith("####")


@pytest.mark.parametrize("link", lessons())
def test_each_lesson_has_its_link_takes_a_prediction_and_opens_its_study(link):
    lesson, test = lessons()[link], app(page="learn/lessons")
    test.query_params["lesson"] = link
    explanation = lesson.run(*(it.start for it in lesson.controls)).explanation[:60]
    assert explanation not in words(test.run()) and "Exercise" not in words(test)
    labelled(test.main.button, plain(lesson.choices[lesson.right_choice])).click().run()
    assert explanation in words(test)
    labelled(test.text_input, "Seed, for other numbers").set_value("12").run()
    for factor, verdict in ((1.05, "Not yet"), (1, "✓ Right")):
        typed = f"{factor * lesson.exercise_for(12).answer:.4g}".replace(".", ",")
        assert verdict in words(labelled(test.text_input, "Your answer").set_value(typed).run())
    # A student may open any lesson first, so each defines the terms on its own page.
    listed = labelled(test.main.expander, "Terms in this lesson").markdown[0].value
    read = [it.value for it in (*test.main.markdown, *test.main.caption) if it.value != listed]
    used = terms_in(" ".join(read).replace("\\", ""))
    assert len(used) > 3 and all(plain(meaning) in listed for meaning in used.values())
    assert test.title[0].value == lesson.question and "Right" in test.success[0].value
    next(button for button in test.button if "full pages" in button.label).click().run()
    assert_shows_a_result(test)
    assert (
        test.session_state.study
        == lesson.run(*(control.start for control in lesson.controls)).study
    )


def test_users_text_is_escaped_for_markdown():
    assert plain("a_b_$c$ <b>x</b> :red[y]") == r"a\_b\_\$c\$ \<b\>x\<\/b\> \:red\[y\]"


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
        QUICK.replace(estimators=(variance.LocalPolynomial(sigma2="residual"),)), "explore/compare"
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


def test_a_real_draw_starts_on_a_fresh_seed_and_records_it(monkeypatch):
    seeds = count(700)
    monkeypatch.setattr(secrets, "randbelow", lambda _: next(seeds))
    kept = []
    for _ in range(2):
        test = app(QUICK, "field/draw")
        shown = labelled(test.number_input, "Seed of the draw").value
        kept.append(
            labelled(test.button, "Keep this sample").click().run().session_state.study.fieldwork
        )
        assert kept[-1].before_observing() == Fieldwork.drawn(QUICK.source, QUICK.designs[0], shown)
    assert kept[0].seed != kept[1].seed


def test_roles_can_be_changed_on_a_reopened_study_and_changed_back():
    frame = sv.read_population(b"k,a,b,c\nu,1,20,5\nv,2,30,9\nw,4,70,2\n", y="a", x="b", ids="k")
    study = Study(Source(Uploaded("f.csv", frame)), (designs.SRS(2),))
    study = from_json(to_json(study))
    test = app(study, "explore/population")
    labelled(test.selectbox, "Study variable y").set_value("c").run()
    assert test.session_state.study.population.y.tolist() == [5, 9, 2]
    labelled(test.selectbox, "Study variable y").set_value("a").run()
    assert test.session_state.study == study


def with_file(test, purpose, text):
    test.session_state[purpose] = {"name": "a.csv", "data": text.encode(), "id": "1"}
    return test.run()


def test_a_suspect_is_dropped_in_one_click_and_can_be_put_back():
    test = with_file(app(QUICK, "explore/population"), "frame", SPLIT)
    test.segmented_control[0].set_value("Upload").run()
    assert "33.3% of men: 0 | All" in words(test) and "y: men" in test.main.dataframe[0].value
    for button, units in (
        ("Drop row 2", 6),
        ("Drop all 2", 4),
        ("Put back the 3 rows that you dropped", 7),
    ):
        assert (
            len(labelled(test.button, button).click().run().session_state.study.population) == units
        )


@pytest.mark.parametrize("way", WAYS_IN, ids=lambda it: it.page)
def test_each_way_in_lands_where_its_answer_is(way):
    test = labelled(app().button, f"**{way.question}**").click().run()
    if way.study is None:
        assert any("with" in it.label for it in test.main.get("file_uploader"))
    else:
        assert_shows_a_result(test)
        assert test.session_state.study == way.study


def test_estimators_follow_the_design_until_the_visitor_chooses():
    test = app(OPENING.replace(designs=(designs.SRS(9),), settings=Settings(50)), "explore/compare")
    offered = labelled(test.multiselect, "Variance estimators").options
    assert "Jackknife" in offered and not any("Wolter" in it or "Yates" in it for it in offered)
    labelled(test.multiselect, "Designs").set_value(["Systematic"]).run()
    assert test.session_state.study.estimators == (variance.Wolter(2), variance.WithReplacement())
    labelled(test.multiselect, "Variance estimators").select("Linear model").run()
    labelled(test.multiselect, "Designs").set_value(["Simple random"]).run()
    assert test.session_state.study.estimators == (
        variance.Wolter(2),
        variance.WithReplacement(),
        variance.LinearModel(),
    )


def test_two_versions_of_a_design_keep_their_own_sizes():
    test = app(QUICK.replace(designs=(designs.SRS(9),)), "explore/compare")
    labelled(test.button, "Add a second version").click().run()
    labelled(test.number_input, "Its own n").set_value(30).run()
    labelled(test.number_input, "Sample size n").set_value(12).run()
    assert test.session_state.study.designs == (designs.SRS(12), designs.SRS(30))
    # The paper's four estimators are one under simple random sampling.
    test.session_state["compare view"] = "Tables"
    assert len(test.run().main.table[0].value) == 2 and "give the same numbers" in words(test)


def test_draw_says_so_if_it_is_not_on_the_design_that_plan_advised():
    test = app(QUICK.replace(designs=(designs.SRS(9),)), "field/plan")
    advised = test.session_state.advised[1].design
    assert "Plan advised another" in words(test.switch_page("pages/field/draw.py").run())
    assert test.session_state.study.designs == (designs.SRS(9),)
    labelled(test.button, "Draw the advised sample").click().run()
    assert test.session_state.study.designs[0] == advised and "Plan advised" not in words(test)


def test_a_first_value_is_sent_until_the_visitor_changes_it():
    """A browser that missed it would show the widget's default, and send that back."""
    design = designs.TwoStage(designs.SRS(9), 3)
    test = app(QUICK.replace(source=Source(Example("lucas_homes")), designs=(design,)))
    test.switch_page("pages/field/draw.py").run()
    for label, value in ((plain("Sample size n, in blocks"), 9), ("Homes per block", 3)):
        sent = labelled(test.run().number_input, label).proto
        assert sent.set_value and sent.value == value
        labelled(test.number_input, label).set_value(5).run()
        assert not labelled(test.run().number_input, label).proto.set_value
    assert test.session_state.study.designs == (designs.TwoStage(designs.SRS(5), 5),)


def test_a_likely_code_in_the_frame_is_named_beside_the_comparison():
    with pytest.warns(UserWarning, match="no answer"):
        frame = sv.read_population(b"x,y\n" + b"4,7\n5,-99\n6,9\n" * 7, y="y", x="x")
    test = app(QUICK.replace(source=Source(Uploaded("f.csv", frame))), "explore/compare")
    assert "-99" in words(test) and "can treat them as missing" in words(test)
