"""Plans that simulate nonresponse, against theory and against a simulation written without SurVar."""

import html
import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

import survar as sv
from pages.results import advice as parts
from pages.results.memo import memo
from survar import designs, variance, weighting
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.reporting import results
from survar.planning.formulas import Candidate, Formulas
from survar.planning.phrases import how_to_adjust
from survar.planning.request import Request
from survar.reading.sources import Source, Uploaded
from survar.studies.file import from_json, to_json
from survar.studies.goal import Precision
from survar.studies.study import Study
from survar_core.verbs.settings import Settings
from tests.support.studies import answered

NC, WHEAT = sv.example("nc_counties"), sv.example("wheat_plots")
HOMES = sv.example("lucas_homes", x="living_area").subset(np.arange(0, 9_400, 3))
BY_SIZE = weighting.ResponseClasses(cut=3)
AT_80 = Study(settings=Settings(replicates=1000), precision=Precision(response_rate=80))


@cache
def advice_at_80():
    return AT_80.advice()


def figures(population, design, point, response, **options):
    """By formula: the relative bias and standard error."""
    spec = Request({"cv": 1.0}).specification(population, response=response, **options)
    found = Formulas(spec).figures(Candidate("", design, point, 0), design.size)
    return found.biases[0], found.standard_errors[0]


def test_the_formulas_give_bethlehems_bias_and_the_variance_of_a_smaller_sample():
    response, y = sv.Response(0.6, on_x=0.7), NC.y
    (p,) = response.propensities(NC, y[None])
    bias, _ = figures(NC, designs.SRS(50), weighting.Hajek(), response)
    assert bias == pytest.approx(np.cov(p, y, ddof=0)[0, 1] / p.mean() / y.mean())
    bias, se = figures(NC, designs.SRS(50), weighting.Hajek(), sv.Response(0.6))
    assert bias == 0
    assert se == pytest.approx(np.sqrt(1 / 30 - 1 / 100) * y.std(ddof=1) / y.mean(), rel=0.005)


@pytest.mark.parametrize(
    ("design", "point", "target"),
    [
        (designs.TwoStage(designs.SRS(60), 4), BY_SIZE, "total"),
        (designs.TwoStage(designs.SRS(60), 4), weighting.Expansion(), "mean"),
        (designs.SRS(80), weighting.Chain((BY_SIZE, weighting.Regression())), "mean"),
    ],
)
def test_the_formulas_agree_with_simulation_in_clusters(design, point, target):
    options = {"response": sv.Response(0.6, 0.7, 0.3), "target": target}
    row = sv.compare(HOMES, design, variance.Brewer(), 1000, point=point, **options).iloc[0]
    bias, se = figures(HOMES, design, point, **options)
    assert abs(bias - row.point_bias) < 0.15 * se
    assert se == pytest.approx(np.sqrt(row.true_variance) / row.target, rel=0.1)


def test_the_advice_delivers_in_a_simulation_written_afresh():
    advice = sv.plan(
        WHEAT,
        cv=0.02,
        target="mean",
        response=sv.Response(0.7),
        designs=designs.SRS(5),
        only=True,
        point="hajek",
        interval="t",
        replicates=1000,
    )
    rng, N = np.random.default_rng(5), len(WHEAT)
    y = WHEAT.y[rng.random((10_000, N)).argsort(axis=1)[:, : advice.n]]
    y = np.where(rng.random(y.shape) < 0.7, y, np.nan)
    m, errors = np.isfinite(y).sum(axis=1), np.nanmean(y, axis=1) - WHEAT.y.mean()
    margins = stats.t.ppf(0.975, m - 1) * np.nanstd(y, axis=1, ddof=1) * np.sqrt(1 / m - 1 / N)
    assert advice.qualifies and advice.respondents == pytest.approx(0.7 * advice.contacts)
    assert np.sqrt(np.mean(errors**2)) / WHEAT.y.mean() == pytest.approx(0.02, rel=0.04)
    assert np.mean(np.abs(errors) <= margins) > 0.94


def test_compare_reproduces_the_advice_which_never_expands_the_respondents_alone():
    advice = advice_at_80()
    again = sv.compare(NC, advice.design, advice.estimator, **advice.options).iloc[0]
    assert advice.qualifies and advice.options["response"] == sv.Response(0.8)
    assert again.coverage == advice.table.coverage[0] >= 0.94
    assert again.respondents == pytest.approx(advice.respondents)
    assert advice.n == advice.contacts > 15  # which is enough under full response
    assert "horvitz_thompson" not in set(advice.table["point"])


@pytest.mark.parametrize(("goal", "on_y"), [({"cv": 0.01}, 0.5), ({"n": 70}, 0.25)])
def test_a_bias_that_puts_the_goal_out_of_reach_is_named_and_no_census_is_advised(goal, on_y):
    response = sv.Response(0.6, on_y=on_y)
    advice = sv.plan(NC, **goal, response=response, point="ratio", replicates=1000)
    (p,) = response.propensities(NC, NC.y[None])
    bias = (p @ NC.y) / (p @ NC.x) * NC.x.sum() / NC.y.sum() - 1
    assert not advice.qualifies and advice.lead.startswith("Nonresponse bias")
    assert f"+{bias:.1%} of the true value" in advice.sentence
    assert "A larger sample will not remove the bias" in advice.sentence
    assert advice.n < 70
    assert advice.table.trusted[0] == (on_y < 0.5)  # a small survey can hide a small bias


def test_a_census_under_nonresponse_is_not_taken_to_be_exact():
    advice = sv.plan(
        WHEAT,
        point="hajek",
        cv=0.001,
        response=sv.Response(0.5),
        designs=designs.SRS(5),
        only=True,
        replicates=1000,
    )
    assert not advice.qualifies and "at 50% response" in advice.lead
    assert advice.variables.expected[0] > np.sqrt(1 / len(WHEAT)) * WHEAT.y.std() / WHEAT.y.mean()


def test_an_adjustment_serves_under_full_response_too():
    point = weighting.Regression([HOMES.name("x")])
    advice = sv.plan(
        HOMES, n=30, point=point, designs=designs.SRS(5), only=True, replicates=1000, level=0.8
    )
    assert advice.options["point"] == point and "response" not in advice.options
    assert "a regression adjustment on living_area" in advice.sentence


@pytest.mark.parametrize(
    ("population", "options", "message"),
    [
        (NC, {"response_rate": 0.8}, "not both"),
        (NC, {"point": "horvitz_thompson"}, "leaves the nonrespondents' part out"),
        (NC, {"response": sv.Response(0.05)}, "only about 5 to answer"),
        (None, {"guess": {"prevalence": 0.3}}, "cannot be simulated"),
    ],
)
def test_what_cannot_be_planned_says_why(population, options, message):
    with pytest.raises(sv.InputError, match=message):
        sv.plan(population, cv=0.1, **{"response": sv.Response(0.8)} | options)


def test_the_studys_own_nonresponse_and_adjustments_reach_the_plan():
    settings = Settings(response=sv.Response(0.6, 0.7), point=["hajek", BY_SIZE])
    spec = Precision(response_rate=80).specification(NC, settings)
    assert (spec.response, spec.response_rate) == (settings.response, 1)
    assert {BY_SIZE, "ratio"} <= set(spec.settings.point)
    only = Precision(response_rate=80, only=True).specification(NC, Settings())
    assert "horvitz_thompson" not in only.settings.point


def test_an_older_study_still_only_divides_by_its_rate():
    document = json.loads(to_json(AT_80))
    del document["precision"]["simulates_response"]
    assert from_json(json.dumps(document)) == AT_80
    del document["brought"]
    older = from_json(json.dumps(document | {"version": 2}))
    spec = older.precision.specification(NC, older.settings)
    assert (spec.response, spec.response_rate) == (None, 0.8)


def test_the_page_and_the_memo_tell_the_contacts_the_adjustment_and_the_assumption():
    advice = advice_at_80()
    text = html.unescape(memo(AT_80, advice, None))
    assert f"Contact about {advice.n} counties" in text and "missing completely at random" in text
    assert "a ratio adjustment on births_1974" in text and "sv.Response(rate=0.8)" in text
    assert parts.candidates(AT_80, advice)["Respondents"][0] == f"{0.8 * advice.n:.0f}"


def test_two_stages_are_drawn_at_the_size_that_was_simulated():
    source = Source(Uploaded("homes", HOMES))
    goal = Precision("n", 25, response_rate=80, only=True)
    settings = Settings(replicates=1000, target="mean", point="hajek", interval="t")
    study = Study(source, (designs.TwoStage(designs.SRS(25), 5),), (), settings, precision=goal)
    advice = study.advice()
    assert study.with_advice(advice).designs[0] == advice.design
    assert advice.respondents == pytest.approx(0.8 * advice.contacts, abs=1)


@pytest.mark.parametrize(
    ("design", "point"),
    [
        (designs.RandomSystematicPPS(30), "ratio"),
        (designs.Stratified(40, cut=3), weighting.ResponseClasses()),
        (
            designs.Stratified(40, cut=3),
            weighting.Chain((weighting.ResponseClasses(), weighting.Regression())),
        ),
    ],
)
def test_the_advised_adjustment_weights_the_sample_that_comes_back(design, point):
    study = AT_80.replace(designs=(design,), settings=Settings(point=[point]))
    work = study.with_sample_kept(Fieldwork.drawn(study.source, design, 3)).fieldwork
    rows = NC.positions(work.row_ids)
    has_answered = np.arange(len(rows)) % 5 > 0
    work = answered(work, np.where(has_answered, NC.y[rows].astype(str), ""))
    d, x, y = 1 / design.inclusion(NC)[rows], NC.x[rows], NC.y[rows]
    w = d * has_answered
    if point == "ratio":
        w *= NC.x.sum() / (w @ x)
    else:
        h = design.layout(NC).stratum_of[rows]
        w *= (np.bincount(h, d) / np.bincount(h, w))[h]
    if isinstance(point, weighting.Chain):
        X = np.column_stack([np.ones(len(x)), x])
        w *= X @ np.linalg.solve(X.T * w @ X, [len(NC), NC.x.sum()])
    assert results(work, study.settings).estimate[0] == pytest.approx(w @ y)


def test_advice_whose_weights_are_often_negative_says_so():
    homes = sv.example("lucas_homes", x="living_area", cluster=None).subset(np.arange(0, 9410, 10))
    options = {"response": sv.Response(0.6, 0.7), "point": "regression", "replicates": 1000}
    advice = sv.plan(homes, n=60, designs=sv.designs.SRS(60), only=True, **options)
    assert "makes some weights negative" in " ".join(advice.notes)


def test_the_advice_names_x_where_a_cut_adds_it_to_a_column_of_0_and_1():
    homes = sv.example("lucas_homes", x="living_area", cluster=None)
    point = sv.weighting.ResponseClasses("no_garage", cut=5)
    assert point.classes(sv.designs.SRS(9).layout(homes)).name == "no_garage × living_area"
    assert "no_garage and living_area" in how_to_adjust(point, homes)
