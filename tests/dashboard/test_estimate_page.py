"""The Estimate page, without a browser."""

import hashlib

import numpy as np
import pandas as pd
import pytest

import survar as sv
from pages.controls.answers import upload_purpose
from survar import designs, variance
from survar.fieldwork.observed_sample import Fieldwork
from survar.reading.sources import Example, Source, Uploaded
from survar.studies.study import OPENING
from survar_core.populations.clustered import Guess
from tests.support.headless import QUICK, app, assert_shows_a_result, assert_sound, labelled, words
from tests.support.studies import RELEASED_LISTS, answered, released_list

pytestmark = pytest.mark.usefixtures("validated_charts")
FOUR = Source(Uploaded("f.csv", sv.Population(x=[1, 2, 3, 5, 4, 6, 8, 7])))


def at_the_estimates(source=FOUR, design=designs.SRS(8), *estimators, values=()):  # noqa: B008
    work = Fieldwork.drawn(source, design, 1)
    study = QUICK.replace(source=source, designs=(design,), estimators=estimators)
    return app(
        study.with_sample_kept(work if values == () else answered(work, values)), "field/estimate"
    )


def with_file(test, text, purpose=None):
    purpose = purpose or upload_purpose(test.session_state.study.fieldwork)
    file = {"name": "a.csv", "data": text.encode(), "id": hashlib.sha256(text.encode()).hexdigest()}
    test.session_state[purpose] = file
    return test.run()


def click(test, label):
    return labelled(test.button, label).click().run()


def column(name, values):
    return f"unit,{name}\n" + "".join(f"{unit},{it}\n" for unit, it in enumerate(values))


def bringing(text):
    test = app(QUICK, "field/estimate")
    test.session_state["estimate view"] = "A sample from elsewhere"
    return with_file(test, text, "sample")


def test_the_page_opens_on_an_example_with_blanks_and_text_and_no_idle_control():
    test = app(OPENING, "field/estimate")
    assert_shows_a_result(test)
    assert (
        "answered)" in words(test)
        and "garage = Yes" in words(test)
        and "Student's t" in words(test)
    )
    assert not test.sidebar.multiselect and not test.sidebar.number_input
    labelled(test.selectbox, "Domains").set_value("wall").run()
    labelled(test.multiselect, "Difference between two domains").set_value(["wood", "brick"]).run()
    assert "in “wood” minus that in “brick”" in words(test) and test.session_state.study == OPENING


@pytest.mark.parametrize("name", ["cows", "answer"])
def test_a_second_file_never_leaves_the_first_ones_values_in_its_blanks(name):
    test = click(
        with_file(at_the_estimates(), column("answer", range(500, 508))), "Use these answers"
    )
    test = click(with_file(test, column(name, [3, "", 4, "", 5, "", 6, ""])), "Use these answers")
    first, second = (dict(cells) for _, cells in test.session_state.study.fieldwork.answers)
    assert len(first) == 8 and list(second.values()) == ["3", "4", "5", "6"]
    assert "is 18" in words(test) and "(4 of 8 answered)" in words(test)


def test_going_back_undoes_one_step_and_keeps_what_was_typed_since():
    def type_in(*cell):
        study = test.session_state.study
        test.session_state.study = study.replace(fieldwork=study.fieldwork.with_cells([cell]))

    test = at_the_estimates(values=[1, *[""] * 7])
    click(with_file(test, "unit,cows\n0,4\n"), "Use these answers")
    type_in("answer", "1", "2")
    test.session_state["estimate view"] = "A sample from elsewhere"
    with_file(test, "y,weight\n3,9\n4,9\n", "sample")
    type_in("answer", "2", "3")
    study = click(
        click(test, "Back to the study before"), "Back to the study before"
    ).session_state.study
    assert study.brought is None
    assert study.fieldwork.answers == (("answer", (("0", "1"), ("1", "2"), ("2", "3"))),)


def test_a_later_batch_of_the_same_question_joins_the_first():
    test = click(with_file(at_the_estimates(), "unit,cows\n0,1\n1,2\n2,3\n"), "Use these answers")
    test = click(with_file(test, "unit,cows\n2,3\n3,4\n"), "Use these answers")
    assert test.session_state.study.fieldwork.answers == (
        ("cows", tuple(zip("0123", "1234", strict=True))),
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "id,note,x,observed y\n0,ok,200,40\n1,ok,300,60\n2,,500,100\n3,ok,930,170\n",
            "4 of the 8 sampled",
        ),
        ("id,observed y\n1.0,22\n2.0,410\n", "2 of the 8 sampled"),
        ("id\n1\n2\n3\n", "This file has no answers"),
        ("unit,weight,observed y\n1,2.5,\n2,2.5,\n", "This file has no answers"),
    ],
)
def test_a_file_of_answers_loses_no_row_and_invents_no_variable(text, expected):
    assert expected in words(with_file(at_the_estimates(), text))


def test_a_likely_code_is_pointed_out_until_it_counts_as_no_answer():
    test = click(
        with_file(at_the_estimates(), column("y", [3, 5, -99, 4, 8, 2, 6, 7])), "Use these answers"
    )
    assert "1 cell of -99" in words(test.run())
    click(test, r"Count \-99 as no answer")
    assert "-99, which" not in words(test) and "total of y is 35" in words(test)


def test_an_upload_is_not_offered_to_the_next_sample():
    test = with_file(at_the_estimates(design=designs.SRS(7)), column("y", range(8)))
    assert any(it.label == "Use these answers" for it in test.button)
    test.switch_page("pages/field/draw.py").run()
    click(test, "Replace the sample").switch_page("pages/field/estimate.py").run()
    assert "Enter the answers" in words(test)
    assert not any(it.label == "Use these answers" for it in test.button)


def test_the_demonstration_button_cannot_overwrite_typed_values():
    for values, is_offered in (((), True), ([1, "", "", "", ""], False)):
        test = at_the_estimates(QUICK.source, designs.SRS(5), values=values)
        assert any("true answers" in button.label for button in test.button) == is_offered


def test_the_chosen_estimator_leads_even_with_a_note():
    source = Source(Uploaded("f.csv", sv.Population(y=range(100, 112), stratum=np.arange(12) // 3)))
    test = at_the_estimates(
        source, designs.OnePerStratum(), variance.CollapsedStrata(), values=None
    )
    row = test.session_state.study.table("estimate").iloc[0]
    assert 5 < row.upper - row.estimate < 99 and f"± {row.upper - row.estimate:.1f}" in words(test)
    assert row.interval == "t" and not test.main.warning


def test_an_unsound_estimator_still_leads_and_a_sound_one_is_offered():
    wheat = Source(Example("wheat_plots"))
    test = at_the_estimates(wheat, designs.Systematic(22), variance.Wolter(1), values=None)
    assert "does not suit" in words(test) and "estimator “Wolter 1" in words(test)
    next(it for it in test.main.button if "Use Wolter 2" in it.label).click().run()
    assert "does not suit" not in words(test) and "estimator “Wolter 2" in words(test)


def test_wilsons_interval_is_offered_where_students_leaves_the_range():
    test = at_the_estimates(QUICK.source, designs.SRS(10), values=["yes"] + ["no"] * 9)
    assert "runs past" in words(test)
    assert "runs past" not in words(click(test, "Use Wilson's interval")) and "Wilson" in words(
        test
    )


def test_a_brought_sample_has_no_result_until_its_design_is_confirmed_and_is_then_in_the_study():
    test = bringing("y,weight\n3,1\n8,1\n5,1\n9,1\n12,1\n")
    assert "How was this sample drawn" in words(test) and "relative weights" in words(test)
    assert not test.main.table and test.session_state.study.brought.design is None
    assert "The mean of y is 7.40 ± 4.35." in words(click(test, "Confirm this design"))
    assert test.session_state.study.table("estimate").estimate[0] == pytest.approx(7.4)
    assert "Total" not in test.main.pills[0].options

    with_file(test, "y,weight\n3,9\n8,9\n5,9\n", "sample")
    assert "How was this sample drawn" in words(test) and not test.main.table
    assert "The mean of y is 7.40" in words(click(test, "Back to the study before"))


def test_a_changed_design_acts_only_once_it_is_confirmed():
    test = click(bringing("y,weight,town\n3,9,a\n4,9,a\n8,9,b\n9,9,b\n"), "Confirm this design")
    labelled(test.selectbox, "Clusters").set_value("town").run()
    assert test.session_state.study.brought.design.cluster is None
    assert click(test, "Confirm this design").session_state.study.brought.design.cluster == "town"


@pytest.mark.parametrize(("silent", "se"), [("", 160.9), ("d,10,\n", 185.5), ("d,0,7\n", 185.5)])
def test_a_cluster_with_no_answer_or_no_weight_stays_in_the_design(silent, se):
    rows = "".join(f"{psu},10,{y}\n" for psu, y in zip("aabbcc", (1, 2, 3, 5, 8, 13), strict=True))
    test = click(bringing(f"psu,weight,y\n{silent}{rows}{silent}"), "Confirm this design")
    test.main.pills[0].set_value(["Total"]).run()
    # The clusters' totals are 30, 80, 210 and any 0, and the variance is n times theirs.
    assert test.session_state.study.table("estimate").se[0] == pytest.approx(se, abs=0.05)
    assert "The total of y is 320 ±" in words(test) and "does not suit" not in words(test)
    assert ("in the design" in words(test)) == bool(silent)


def test_a_word_among_the_only_variables_numbers_is_named_with_a_way_on():
    drawn = at_the_estimates(values=[5, 7, "refused", 9, 1, 2, 3, 4])
    for test in (drawn, click(bringing("y,weight\n5,9\n7,9\nrefused,9\n"), "Confirm this design")):
        assert_sound(test)
        assert "1 cell of text (“refused”)" in words(test)
        assert_shows_a_result(click(test, "Count “refused” as no answer"))


def test_a_corrected_file_is_offered_the_design_and_choices_of_the_last():
    rows = "y,weight,town\n3,9,a\n4,9,a\n8,9,b\n-99,9,b\n"
    test = bringing(rows)
    labelled(test.selectbox, "Clusters").set_value("town").run()
    test.switch_page("pages/learn/methods.py").run().switch_page("pages/field/estimate.py").run()
    before = click(
        click(test, "Confirm this design"), r"Count \-99 as no answer"
    ).session_state.study.brought
    assert with_file(test, rows + "5,9,c\n", "sample").session_state.study.brought.design is None
    after = click(test, "Confirm this design").session_state.study.brought
    assert (after.design, after.tabulation) == (before.design, before.tabulation)
    assert after.design.cluster == "town" and after.size == 5


def test_a_mean_over_n_is_named_and_hajeks_is_offered_where_it_leaves_the_values():
    ages = [40 + k % 6 for k in range(16)]
    test = at_the_estimates(QUICK.source, designs.RandomSystematicPPS(16), values=ages)
    assert (
        "divided by the known number of counties" in words(test)
        and "outside the range of the observed values" in test.main.warning[0].value
    )
    table = click(test, "Use Hájek's point estimator").session_state.study.table("estimate")
    assert 40 < table.estimate[table.target == "mean"].iloc[0] < 45 and not test.main.warning


def test_a_design_that_cannot_be_says_why_and_cannot_be_confirmed():
    test = bringing("y,weight,fpc\n3,9,2\n4,9,2\n8,9,2\n")
    assert "“fpc” is 2 where 3 were sampled" in words(test)
    assert not any(it.label == "Confirm this design" for it in test.button)


def test_a_lonely_stratum_is_named_and_collapsed_strata_are_offered():
    test = click(bringing("y,weight,stratum\n3,9,a\n4,9,a\n8,9,b\n"), "Confirm this design")
    assert "no interval" in words(test) and "1 stratum (b) has fewer" in words(test)
    assert "collapsed strata are b + a" in words(click(test, "Use Collapsed strata instead"))


def test_a_brought_samples_outcomes_are_confirmed_and_its_choices_outlast_a_problem():
    rows = ["3,1,n", "5,1,n", ",2,n", "9,1,s", "7,1,s", ",2,s", ",2,s", ",3,s", ",2,w"]
    test = bringing("cows,status,side,weight\n" + "".join(f"{it},10\n" for it in rows))
    labelled(click(test, "Confirm this design").multiselect, "Variables").set_value(["cows"]).run()
    click(test, "Use status as the outcomes")
    box = f"brought {test.session_state.study.brought.file.data.digest[:12]} weights"

    def change(kind, label, value):
        labelled(getattr(test, kind), label).set_value(value)
        test.session_state[box] = True
        test.run()

    change("selectbox", "“3” means", "ineligible")
    assert "has “2”, which SurVar does not know" in words(test) and "4 of 8 answered" in words(test)
    change("toggle", "Adjust for nonresponse within response classes", True)
    change("multiselect", "Make the classes from", ["side"])
    assert "Nobody answered in the response class “w”" in words(test)
    assert "among those who answer" in words(test)
    study = click(test, "Merge the small classes").session_state.study
    assert study.table("estimate").estimate[0] == pytest.approx((4 * 4 + 4 * 8) / 8)


def with_households(header, cells):
    """Three villages, each with these rows."""
    villages = Source(Uploaded("v", sv.Population(x=np.full(9, 40))), guess=Guess(prevalence=0.3))
    test = at_the_estimates(villages, designs.TwoStage(designs.SRS(3), 3), variance.Brewer())
    rows = [f"{unit},{it}" for unit in test.session_state.study.fieldwork.sample for it in cells]
    return with_file(test, "\n".join([f"village,{header}", *rows]))


def total_of(test):
    return click(test, "Use this file").session_state.study.table("estimate").estimate[0]


@pytest.mark.parametrize("name", ["01d5fb3_pps", "67f809d_two_stages"])
def test_a_released_field_list_comes_back_to_its_sample(name):
    sheet = released_list(name)
    test = with_file(at_the_estimates(*RELEASED_LISTS[name]), sheet.to_csv(index=False))
    study = click(
        test, "Use this file" if "two" in name else "Use these answers"
    ).session_state.study
    assert study.fieldwork.chosen == ["observed y"]
    assert study.table("estimate").estimate[0] == pytest.approx(
        sheet["weight (2)"] @ sheet["observed y"]
    )


@pytest.mark.parametrize("is_released", [True, False])
def test_a_list_of_households_comes_back_with_its_new_listing(is_released):
    test = with_households("goats", [])
    sheet = test.session_state.study.fieldwork.field_list().assign(answer=np.arange(9) ** 2)
    sheet = released_list("67f809d_villages") if is_released else sheet
    sheet[sheet.filter(like="listed").columns] = 50
    test = with_file(test, pd.concat([sheet, sheet[:1]]).to_csv(index=False))
    assert "1 row repeats" in words(test) and total_of(test) == pytest.approx(3 * 50 / 3 * 204)


def test_a_file_of_households_says_that_it_sets_typed_answers_aside():
    name, warning = "67f809d_two_stages", "leave out the 6 answers entered there"
    test = at_the_estimates(*RELEASED_LISTS[name], values=[1] * 6)
    assert warning in words(with_file(test, released_list(name).to_csv(index=False)))
    assert warning in click(test, "Use this file").main.warning[0].value
    study = click(test, "Remove this file").session_state.study
    assert study.table("estimate").estimate[0] == pytest.approx(48)


def test_a_file_of_households_gives_every_question_with_its_own_blanks():
    test = click(with_households("well,goats", ["Yes,4", "No,", ","]), "Use this file")
    assert "proportion with well = Yes is 50" in words(test) and "(3 of 9 answered)" in words(test)
    assert "(3 of 6 answered)" in words(click(test, "Weight for nonresponse"))


def test_the_user_says_which_columns_mark_a_household_that_did_not_respond():
    test = with_households("weight,interviewer", ["4,Ann", "2,Ann", ",Ann"])
    labelled(test.multiselect, "Columns of answers").set_value(["weight", "interviewer"]).run()
    assert "3 rows are blank in weight, but not in interviewer" in words(test)
    assert total_of(test) == pytest.approx(360 / 3 * 6)
    labelled(test.multiselect, "Columns of answers").set_value(["weight"]).run()
    assert total_of(test) == pytest.approx(360 / 3 * 6)  # nothing is adjusted unasked
    study = click(test, "Weight for nonresponse").session_state.study
    assert study.table("estimate").estimate[0] == pytest.approx(360 * 3)


def test_a_household_that_is_listed_twice_counts_once_or_is_named():
    test = with_households("row in the cluster,goats", ["1,4", "1,4", "2,2", "3,0"])
    assert "3 rows repeat" in words(test) and total_of(test) == pytest.approx(360 * 2)
    test = with_households("row in the cluster,goats", ["1,4", "1,5", "2,2"])
    assert "with different answers" in words(test)
    test = click(with_households("goats", ["4", "4", "2", "0"]), "Use this file")
    assert "more units than were planned" in words(test)


@pytest.mark.parametrize("view", ["example", "drawn"])
def test_the_other_methods_and_the_lines_open(view):
    test = (
        app(QUICK, "field/estimate")
        if view == "example"
        else at_the_estimates(OPENING.source, designs.SRS(20), values=None)
    )
    steps = ["Intervals", "Variance estimators", *["Point estimators"] * (view == "drawn")]
    for step in steps:
        test.session_state["other methods"] = test.session_state["lines"] = True
        test.session_state["step of the method"] = step
        assert_sound(test.run())
        assert (
            len(test.main.dataframe[-1].value) > 1 and "library(survey)" in test.main.code[0].value
        )


def test_a_skew_corrected_interval_that_leaves_the_range_is_pointed_out():
    def skewed(values):
        test = at_the_estimates(QUICK.source, designs.SRS(6), values=values)
        study = test.session_state.study
        asked = study.fieldwork.tabulation.replace(interval="skew")
        test.session_state.study = study.replace(
            fieldwork=study.fieldwork.replace(tabulation=asked)
        )
        test.session_state.revision += 1
        return test.run()

    assert "lower limit is below zero" in skewed([0, 90, 95, 99, 97, 98]).main.warning[0].value
    assert not skewed([90, 91, 93, 95, 96, 98]).main.warning
    assert "runs past" not in words(click(skewed(["yes"] + ["no"] * 5), "Use Wilson's interval"))


def test_the_frames_own_answers_come_with_the_truth():
    source = Source(Example("nc_counties"))
    test = click(at_the_estimates(source), "Fill in the true answers")
    assert "whose true total is 836 and mean 8.36" in words(test)
    assert "true total" not in words(at_the_estimates(source, values=range(8)))
