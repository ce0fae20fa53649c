"""Plan's page with earlier rounds, with a stand-in, and without a frame."""

import json

import numpy as np
import pytest

import survar as sv
from pages.results.memo import memo
from survar.reading.sources import Example, Source, Uploaded
from survar.studies.adapting import adapted
from survar.studies.file import from_json, from_link, to_json, to_link
from survar.studies.goal import Precision
from survar.studies.study import Study
from survar_core.verbs.settings import Settings
from tests.support.headless import app, assert_shows_a_result, labelled, words

RNG = np.random.default_rng(1)
ROUNDS = np.cumprod([RNG.lognormal(6, 1, 150), *RNG.lognormal(0, 0.15, (2, 150))], axis=0).round()
COLUMNS = {
    "acres82": ROUNDS[0],
    "acres87": ROUNDS[1],
    "farms": ROUNDS[0] * RNG.lognormal(0, 1, 150),
}
FARMS = sv.Population(y=ROUNDS[2], columns=COLUMNS, names={"y": "acres92"})
YES = "Yes, plan with these rounds"


def on_plan(frame, **changes):
    study = Study(Source(Uploaded("farms.csv", frame)), settings=Settings(1000), **changes)
    return app(study.replace(precision=Precision("cv", 4)), "field/plan")


def test_the_page_asks_about_rounds_and_draws_with_the_latest():
    test = on_plan(FARMS)
    assert "“acres82” and “acres87” look like earlier rounds of “acres92”" in words(test)
    assert "Plan chose “acres87”" in words(test)
    assert_shows_a_result(labelled(test.button, YES).click().run())
    assert "look like" not in words(test) and "**Backtest.** Planned from “acres82”" in words(test)
    advice = test.session_state.advised[1]
    assert 'table("plan")' in memo(test.session_state.study, advice, None).replace("&quot;", '"')
    labelled(test.button, "Draw this sample").click().run()
    labelled(test.button, "Keep this sample").click().run()
    study = test.session_state.study
    work = study.fieldwork
    assert np.array_equal(work.frame.x, ROUNDS[2]) and work.design == advice.design
    assert np.array_equal(study.population.x, ROUNDS[1])  # Compare never scores y on itself
    assert from_json(to_json(study)) == study
    assert study.advice().design == advice.design  # a second visit plans from the same frame
    later = ROUNDS[2] * np.linspace(0.9, 1.1, 150)
    cells = [("y", work.row_ids[k], str(later[row])) for k, row in enumerate(np.unique(work.rows))]
    row = study.replace(fieldwork=work.with_cells(cells)).table("estimate").iloc[0]
    direct = sv.estimate(
        work.frame, work.design, work.rows, advice.estimator, y=later[work.rows], **advice.options
    )
    assert (row.estimate, row.upper) == pytest.approx((direct.estimate[0], direct.upper[0]))
    for page in ("field/estimate", "explore/compare", "explore/population"):
        assert not test.switch_page(f"pages/{page}.py").run().exception
    assert "Plan has made “acres92” the size for drawing" in words(test)
    labelled(test.button, "Go back to the frame's own roles").click().run()
    assert test.session_state.study.population.x is None
    assert test.session_state.study.fieldwork == work


def test_no_is_remembered_and_rounds_out_of_order_are_named():
    test = on_plan(FARMS)
    labelled(test.button, "No").click().run()
    assert "look like" not in words(test) and test.session_state.study.source.history == ()
    labelled(test.multiselect, "Earlier rounds of y, oldest first").set_value(
        ["acres87", "acres82"]
    ).run()
    assert "“acres87” is later than “acres82”" in words(test)
    assert test.session_state.study.source.history == ()


def test_each_change_of_the_sizes_is_kept():
    test = on_plan(FARMS)
    for sizes in (["acres82", "farms"], ["farms"], []):
        labelled(test.multiselect, "Other columns to try as the size").set_value(sizes).run()
        assert test.session_state.study.precision.sizes == tuple(sizes)
        assert test.session_state.advised[1].size == next(iter(sizes), None)


def test_a_frame_without_y_keeps_its_new_units():
    latest = np.where(np.arange(150) < 4, np.nan, ROUNDS[2])
    columns = {"acres87": np.where(np.isnan(latest), np.nan, ROUNDS[1]), "acres92": latest}
    test = on_plan(sv.Population(x=COLUMNS["farms"], columns=columns))
    assert_shows_a_result(labelled(test.button, YES).click().run())
    assert "assumed y" not in words(test) and "“acres92” is blank for 4 farms" in words(test)
    labelled(test.button, "Draw this sample").click().run()
    study = test.session_state.study
    assert (
        len(study.source.frame) == 150 and study.designs[0].inclusion(study.source.frame).min() > 0
    )


def test_a_link_keeps_the_rounds_and_another_population_drops_them():
    source = Source(Example("nc_counties"), history=("sids_1974",), size="births_1979")
    study = Study(source, precision=Precision(sizes=("lat",)))
    assert from_link(to_link(study)) == study
    moved, notes = adapted(study, Source(Example("midwest_counties")))
    assert moved.precision.sizes is None and "size variables (lat)" in " ".join(notes)


def test_a_study_from_before_keeps_its_correlation_and_its_x():
    study = Study(Source(Uploaded("", sv.Population(x=ROUNDS[0]))))
    document = json.loads(to_json(study))
    for part, name in (("source", "scatter"), ("precision", "sizes")):
        del document[part][name]
    old = from_json(json.dumps(document))
    assert np.corrcoef(old.population.x, old.population.y)[0, 1] == pytest.approx(0.8)
    assert old.precision.sizes == () and study.population.name("y") == "stand-in y (scatter 0.4)"


def test_the_stand_in_has_plain_choices_and_a_pasted_pilot():
    test = on_plan(sv.Population(x=ROUNDS[0], names={"x": "acres"}))
    assert "rests on an assumed y, with a scatter of 0.4" in words(test)
    first, menu = test.session_state.advised[1].n, test.main.selectbox[-1]
    assert_shows_a_result(menu.set_value(menu.options[1]).run())
    assert "scatter of 0.2" in words(test) and test.session_state.advised[1].n < first / 2
    test.main.selectbox[-1].set_value("Estimate it from a pilot").run()
    test.text_area[0].set_value("5,1\n6,").run()
    assert test.error and test.session_state.study.source.scatter == 0.2
    test.text_area[0].set_value("\n".join(f"{x:g}\t{y:g}" for x, y in ROUNDS[:2, :30].T)).run()
    assert_shows_a_result(test)
    assert "pilot's 30 farms" in words(test)
    assert test.session_state.study.source.scatter == pytest.approx(0.15, rel=0.35)


def test_without_a_frame_the_first_answer_is_a_simple_random_sample():
    test = app()
    test.session_state["plan view"] = "No frame yet"

    def after(widget, value):
        widget.set_value(value)
        test.session_state["plan view"] = "No frame yet"
        assert_shows_a_result(test.run())
        return words(test)

    assert "simple random sample of 385 units" in words(
        test.switch_page("pages/field/plan.py").run()
    )
    assert "of 278 units" in after(labelled(test.number_input, "Population size N"), 1000)
    assert "of 178 units" in after(labelled(test.selectbox, "To estimate"), "A mean")
    assert "clusters of" in after(labelled(test.segmented_control, "Design"), "A cluster sample")


@pytest.mark.parametrize("only", [None, "strata"])
def test_accepting_a_plan_again_does_not_change_it(only):
    study = Study(Source(Example("nc_counties"), history=("sids_1974",)), settings=Settings(1000))
    if only:
        cut = sv.designs.Stratified(30, boundaries=(1500, 6000))
        study = study.replace(designs=(cut,), precision=Precision(only=True))
    first = study.advice()
    assert getattr(first.design, "shift", 0) or first.design.boundaries != (1500, 6000)
    again = study.with_advice(first).advice()
    assert (again.design, again.size) == (first.design, first.size)


def test_the_textbooks_answer_leads_to_no_draw():
    test = on_plan(FARMS)
    assert "Next: Draw" in str([it.proto.label for it in test.main.get("page_link")])
    test.session_state["plan view"] = "No frame yet"
    assert "Next" not in str([it.proto.label for it in test.run().main.get("page_link")])


def test_the_first_answer_for_a_simple_random_sample_is_the_textbooks_size():
    y = np.random.default_rng(1).normal(10, 3, 500)
    source, goal = Source(Uploaded("f.csv", sv.Population(y=y))), Precision("cv", 2, only=True)
    found = Study(source, designs=(sv.designs.SRS(10),), precision=goal).first_answer()
    n = np.ceil(1 / ((0.02 * y.mean()) ** 2 / y.var(ddof=1) + 1 / len(y)))
    assert found == f"By formula alone, draw about {n:.0f} units by simple random sampling."
