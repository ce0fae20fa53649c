"""The sidebar of each page, and what a new population does to the study."""

import re

from pages.controls.relevance import controls_on
from survar import Response, designs, variance
from survar.reading.sources import Example, Source
from survar.studies.study import OPENING, Axis, Sweep
from survar.weighting import Chain, Regression, ResponseClasses
from tests.support.headless import QUICK, app, assert_shows_a_result, labelled, words

REFUSING = designs.Substitution(designs.SRS(30), ["3"], draws=200)
#: Every control is away from its default, so that a hidden one that was reset would show.
HOMES = QUICK.replace(
    source=Source(Example("lucas_homes", (("y", "no_garage"),))),
    designs=(designs.TwoStage(REFUSING, 7, "systematic"),),
    estimators=(variance.Bootstrap(9),),
    settings=QUICK.settings.replace(
        target="proportion", interval="wilson", point="hajek", domain="five_bedrooms"
    ).replace(replicates=20, seed=5, level=0.9, truth="simulated"),
    sweep=Sweep((Axis("n", 4, 6, 2),), 10),
)
LABELS = {
    "target": "Estimate the",
    "domain": "Domains",
    "designs": "Designs",
    "n": "Sample size n",
    "take": "Homes per block",
    "estimators": "Variance estimators",
    "interval": "Intervals",
    "point": "Point estimators",
    "refusals": "Blocks that refuse",
    "level": "Confidence level",
    "replicates": "Samples to simulate",
    "seed": "Seed",
    "truth": "True variance",
}


def controls(test):
    kinds = ("selectbox", "multiselect", "number_input")
    labels = {it.label.partition("\\,")[0] for kind in kinds for it in getattr(test.sidebar, kind)}
    return {name for name, label in LABELS.items() if label in labels}


def test_each_page_has_its_own_controls_and_the_hidden_ones_keep_their_settings():
    test, everything = app(HOMES), set(LABELS)
    test.session_state["plan view"] = "No frame yet"
    for page, expected in {
        "field/plan": {"level"},
        "explore/population": {"target"},
        "explore/design": {"target", "point", "designs", "n", "take", "refusals", "seed"},
        "explore/sweep": everything - {"n", "replicates"},
        "field/draw": {"designs", "n", "take"},
        "field/estimate": set(),
        "explore/compare": everything,
    }.items():
        assert controls(test.switch_page(f"pages/{page}.py").run()) == expected, page
        assert not test.exception and test.session_state.study == HOMES, page


def test_the_map_has_no_second_stage_and_offers_a_domain_only_to_clear_it():
    assert set(LABELS) - controls_on("space", HOMES) == {"take"}
    assert set(LABELS) - controls_on("space", QUICK) == {"take", "domain"}


def test_an_edit_beside_hidden_controls_leaves_them_alone():
    test = app(HOMES, "field/draw")
    labelled(test.multiselect, "Designs").select("Pivotal").run()
    added = designs.TwoStage(REFUSING.replace(design=designs.Pivotal(30)), 7, "systematic")
    assert test.session_state.study == HOMES.replace(designs=(*HOMES.designs, added))


def test_plan_shows_no_sample_size_and_none_of_its_hidden_controls_changes_the_advice():
    sizes = (designs.SRS(9), designs.SRS(77))
    study = QUICK.replace(source=Source(Example("wheat_plots")), designs=sizes)
    test = app(study, "field/plan")
    assert controls(test) == {"target", "designs", "estimators", "level", "replicates", "seed"}
    assert not {9, 77} & {it.value for it in test.sidebar.number_input}
    assert "The true value is 1,974." in words(test)
    other = study.replace(
        designs=(designs.Substitution(designs.SRS(40), ["3"]),),
        settings=study.settings.replace(point="hajek", interval="skew", domain="row"),
    )
    assert other.advice().sentence == test.session_state.advised[1].sentence
    labelled(test.toggle, "Try only your own candidates").set_value(True).run()
    assert {"interval", "point"} < controls(test) and test.session_state.study.designs == sizes


def test_another_population_brings_one_notice_and_a_way_back():
    test = app(HOMES, "explore/population")
    labelled(test.text_input, "Each cluster is called a").set_value("street").run()
    before = test.session_state.study
    assert "9,410 homes in 205 streets" in words(test) and not test.info
    labelled(test.selectbox, "Example").set_value("wheat_plots").run()
    assert len(test.info) == 1 and "The proportion became the mean" in words(test)
    assert test.session_state.study.source == Source(Example("wheat_plots"))
    assert_shows_a_result(test.switch_page("pages/explore/compare.py").run())
    test.switch_page("pages/explore/population.py").run()
    labelled(test.button, "Back to the study before").click().run()
    assert test.session_state.study == before and not test.info


def test_nonresponse_is_switched_on_weighted_and_switched_off():
    before = OPENING.replace(settings=OPENING.settings.replace(replicates=50))
    test = app(before, "explore/compare")
    labelled(test.toggle, "Nonresponse").set_value(True).run()
    assert_shows_a_result(test)
    assert "“missing at random”" in words(test)
    assert "took the place of the expansion" in " ".join(it.value for it in test.sidebar.caption)
    test.sidebar.slider[2].set_value(0.5).run()
    assert test.session_state.study.settings.response == Response(0.6, 0.7, 0.5)
    assert "none is advised" in words(test)

    def in_the_maker(widget):
        test.session_state[f"{test.session_state.revision}:adjustment"] = True
        return widget.run()

    labelled(in_the_maker(test).selectbox, "Method").set_value("Regression")
    labelled(in_the_maker(test).selectbox, "Start from").select_index(1)
    labelled(in_the_maker(test).button, "Add").click()
    steps = ResponseClasses("births_1974", cut=2), Regression("births_1974")
    assert in_the_maker(test).session_state.study.settings.point[-1] == Chain(steps)
    assert_shows_a_result(test)
    chosen = test.session_state.study
    for is_on, study in ((False, before), (True, chosen), (False, before)):
        labelled(test.toggle, "Nonresponse").set_value(is_on).run()
        assert test.session_state.study == study


def test_the_buttons_for_likely_codes_follow_the_note_that_explains_them():
    test = app(QUICK, "explore/population")
    data = b"x,y\n" + b"4,7\n5,-99\n6,9\n" * 7
    test.session_state["frame"] = {"name": "a.csv", "data": data, "id": "1"}
    test.segmented_control[0].set_value("Upload").run()
    kinds = [it.type for it in test.main if it.type in ("warning", "button")]
    assert kinds == ["warning", "button"] and "-99" in words(test)


def test_the_offer_of_a_proportion_names_the_variable():
    test = app(QUICK.replace(source=HOMES.source, designs=(designs.SRS(3),)), "explore/compare")
    assert any(it.label.startswith(r"“no\_garage” is 0 or 1") for it in test.main.button)


def test_no_sentence_on_design_starts_with_a_numeral():
    study = QUICK.replace(designs=(designs.RandomSystematicPPS(16),))
    for it, views in ((study, ["Inclusion probabilities", "Pairs"]), (HOMES, ["Two stages"])):
        test = app(it)
        for view in views:
            test.session_state["design view"] = view
            assert_shows_a_result(test.switch_page("pages/explore/design.py").run())
            assert not re.search(r"(\.|####) \d", words(test)), view


def test_a_file_that_could_not_be_read_is_not_forgotten():
    test = app(QUICK)
    test.session_state["frame"] = {"name": "a.csv", "data": b"y,x\n", "id": "1"}
    test.session_state["has a frame"] = True
    assert test.switch_page("pages/explore/population.py").run().error
    assert "a.csv has not been read yet" in words(test.switch_page("pages/field/draw.py").run())
    assert test.switch_page("pages/explore/population.py").run().error
    labelled(test.get("button_group"), "Source").set_value("Generate").run()
    assert "a.csv" not in words(test.switch_page("pages/field/draw.py").run())
