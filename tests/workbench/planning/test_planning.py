"""Plans: the size, the choice, and whether the advice holds when it is tried afresh."""

import html
import io
import re
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import survar as sv
from pages.results.memo import memo
from survar import cli, designs, variance
from survar.fieldwork.observed_sample import Fieldwork
from survar.findings.remedies import remedy_curve, with_remedy
from survar.planning.boundaries import Cutter, Model
from survar.reading.sources import Source, Uploaded
from survar.reading.stand_ins import with_stand_in
from survar.studies.file import from_json, to_json
from survar.studies.goal import Precision
from survar.studies.study import OPENING, PAPER_ESTIMATORS, Study
from survar_core.designs.systematic import SharedOrders
from survar_core.verbs.compare import COLUMNS
from survar_core.verbs.settings import Settings
from tests.support import case
from tests.support.headless import app, assert_shows_a_result, labelled, words
from tests.support.studies import answered

NC, QUICK = sv.example("nc_counties"), Settings(replicates=500)


def afresh(advice, population=None, replicates=20_000):
    options = advice.options | {"replicates": replicates, "seed": 987}
    row = sv.compare(population or advice.population, advice.design, advice.estimator, **options)
    return row.assign(cv=np.sqrt(row.point_mse) / row.target.abs()).iloc[0]


def assert_covers(row, level=0.95):
    assert row.coverage >= level - 0.01 - 2 * row.coverage_mcse


def own(population, design, **wanted):
    return sv.plan(population, designs=design, only=True, point="horvitz_thompson", **wanted)


def test_the_srs_size_against_the_textbook_formula():
    expected = np.ceil(1 / (83.6**2 / (100**2 * NC.y.var(ddof=1)) + 1 / 100))
    assert own(NC, designs.SRS(5), cv=0.1).n == expected
    assert f"sampling would need {expected:.0f} counties" in sv.plan(NC, cv=0.1).sentence


@pytest.mark.parametrize("kind", [designs.RandomSystematicPPS, designs.Sampford])
def test_the_planned_size_is_the_smallest_that_does(kind):
    def cv(n):
        return np.sqrt(sv.compare(NC, kind(n), variance.AsIfSRS(), 2).true_variance[0]) / 836

    n = own(NC, kind(4), cv=0.09).n
    assert cv(n) <= 0.09 < min(map(cv, range(4, n)))


@pytest.mark.parametrize(
    ("wanted", "half_width"),
    [({"relative_margin": 0.2}, 167.2), ({"margin": 1.5, "target": "mean"}, 1.5)],
)
def test_a_margin_is_that_of_the_advised_interval(wanted, half_width):
    row = afresh(sv.plan(NC, **wanted))
    assert 0.85 * half_width < row.mean_width / 2 < 1.02 * half_width
    assert_covers(row)


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_the_margin_beside_a_cv_is_that_of_the_advised_interval(level):
    advice = sv.plan(NC, cv=0.1, level=level, replicates=1000)
    told = re.search(r"margin of error of ± ([\d.]+) to ([\d.]+)%", advice.sentence).groups()
    margin = 100 * afresh(advice, None, 2000).mean_width / 2 / 836
    ends = margin * advice.variables.loc[0, ["least", "most"]] / advice.variables.expected[0]
    # The ends are rounded, to steps of at most a third of the range.
    assert list(map(float, told)) == pytest.approx(list(ends), abs=np.ptp(ends) / 6 + 0.03 * margin)


def test_compare_reproduces_the_advice_and_workers_do_not_change_it():
    advice = sv.plan(NC, cv=0.1, seed=4, replicates=2000, level=0.9)
    again = sv.compare(NC, advice.design, advice.estimator, **advice.options)
    pd.testing.assert_frame_equal(advice.table[COLUMNS][:1], again[COLUMNS], check_dtype=False)
    assert advice.table.trusted[0] and advice.table.n[0] == advice.n
    with ThreadPoolExecutor(2) as pool:
        shared = sv.plan(NC, cv=0.1, seed=4, replicates=2000, level=0.9, executor=pool)
    pd.testing.assert_frame_equal(shared.table, advice.table)


def test_a_frame_of_giants_gets_a_small_sample_by_size():
    rng = np.random.default_rng(1)
    x = rng.lognormal(10, 1.5, 3000).round()
    advice = sv.plan(sv.Population(y=x * rng.lognormal(0, 0.2, 3000), x=x), cv=0.1)
    assert isinstance(advice.design, designs.RandomSystematicPPS) and advice.n < 20
    assert_covers(afresh(advice, replicates=5000))
    assert advice.table.degrees_of_freedom[0] >= 10


def test_an_accidental_bias_does_not_win_at_one_size():
    mine = {"designs": designs.RandomSystematicPPS(16), "estimators": PAPER_ESTIMATORS}
    one, other = (sv.plan(NC, n=n, **mine) for n in (15, 16))
    assert (one.design.resized(16), one.estimator) == (other.design, other.estimator)
    assert one.options == other.options
    only = [sv.plan(NC, n=n, only=True, point="horvitz_thompson", **mine) for n in (15, 16)]
    assert only[0].estimator == only[1].estimator == variance.YatesGrundy("overton")


def test_a_small_stratified_frame_keeps_two_units_a_stratum():
    y = np.add.outer([100, 200, 300], 5 * np.arange(10)).ravel()
    advice = sv.plan(sv.Population(y=y, stratum=np.repeat(list("abc"), 10)), cv=0.05)
    assert (advice.n, advice.options["interval"]) == (6, "t")
    pairs = np.array(list(product(combinations(5 * np.arange(10), 2), repeat=3)))  # every sample
    errors, v = (
        10 * (pairs.mean(axis=2) - 22.5).sum(axis=1),
        40 * pairs.var(axis=2, ddof=1).sum(axis=1),
    )
    exact = np.mean(errors**2 <= 3.18244631**2 * v)
    assert exact > 0.95
    assert advice.table.coverage[0] == pytest.approx(exact, abs=3 * advice.table.coverage_mcse[0])
    assert "only 3 degrees of freedom" in repr(advice)


@pytest.mark.parametrize(
    "mine", [{}, {"designs": designs.Stratified({"a": 2, "b": 4}), "only": True}]
)
def test_a_full_stratum_passes_its_share_to_the_others(mine):
    frame = sv.Population(y=[500, 900, *range(1, 41)], stratum=list("aa" + 40 * "b"))
    advice = sv.plan(frame, cv=0.05, **mine)
    assert advice.strata.n.tolist() == [2, 13]
    assert advice.table.cv[0] == pytest.approx(0.0480, abs=5e-5)


@pytest.mark.parametrize("mine", [{}, {"designs": designs.SRS(3), "only": True}])
def test_a_regression_estimate_is_sized_by_its_real_error(mine):
    x = np.arange(1.0, 21)
    frame = sv.Population(y=50 + 5 * x + np.tile([6, -6, -6, 6], 5), x=x)
    advice = sv.plan(frame, cv=0.035, point="regression", **mine)
    assert advice.n >= 5 and afresh(advice).cv <= 0.035


@pytest.mark.parametrize("mine", [[], [designs.Systematic(5), designs.SRS(5)]])
def test_a_plan_on_a_stand_in_holds_on_others(mine):
    frame = sv.Population(x=np.arange(1.0, 201))
    advice = sv.plan(frame, cv=0.05, designs=mine, only=True, replicates=2000)
    others = [afresh(advice, with_stand_in(frame, 0.8, seed), 3000) for seed in range(100, 120)]
    assert np.mean([row.cv <= 0.0525 for row in others]) >= 0.9
    assert np.mean([row.coverage for row in others]) > 0.94


def test_the_sensitivity_is_what_another_correlation_gives():
    frame = sv.Population(x=np.random.default_rng(1).gamma(3, 10, 600))
    advice = sv.plan(frame, cv=0.05, rho=0.9, replicates=1000)
    table = advice.sensitivity()
    assert table.rho.tolist() == [0.49, 0.79, 0.9, 0.95] and table.n.is_monotonic_decreasing
    weaker = afresh(advice, with_stand_in(frame, 0.79))
    assert weaker.cv == pytest.approx(table.precision[1] * advice.variables.expected[0], rel=0.07)


def test_every_variable_is_met_and_the_one_that_binds_is_named():
    wanted = {"sids_1979": 0.15, "sids_1974": 0.08}
    advice = sv.plan(NC, cv=wanted, replicates=2000)
    assert advice.variables.binds.tolist() == [
        False,
        True,
    ] and "“sids_1974” is the hardest" in repr(advice)
    for name, cv in wanted.items():
        row = afresh(advice, NC.replace(y=NC.column(name)))
        assert row.cv <= 1.02 * cv
        assert_covers(row)


def test_a_response_rate_raises_the_contacts_and_can_put_a_precision_out_of_reach():
    advice = sv.plan(NC, cv=0.1, response_rate=0.6)
    assert (advice.n, advice.contacts) == (15, 25) and "contact 25 counties" in repr(advice)
    short = sv.plan(NC, cv=0.01, response_rate=0.5)
    assert not short.qualifies and short.sentence.startswith("No survey reaches")
    assert short.n == 50 and short.table.cv[0] > 0.01
    assert_covers(afresh(short))


def test_costs_steer_the_sample_to_the_cheap_stratum():
    rng = np.random.default_rng(1)
    strata, costs = np.repeat(["near", "far"], 2000), np.repeat([1.0, 16], 2000)
    frame = sv.Population(y=rng.normal(10, 3, 4000), stratum=strata, columns={"fare": costs})
    advice = sv.plan(frame, cv=0.03, cost="fare", replicates=2000)
    near, far = advice.strata.n
    assert near / far == pytest.approx(4, rel=0.1)  # as the square root of the costs
    assert advice.table.cost[0] == pytest.approx(near + 16 * far)


@pytest.mark.parametrize(
    ("frame", "wanted", "said"),
    [
        (NC, {"cv": 1e-6}, "Survey the whole frame of 100 counties. No smaller sample"),
        (NC, {"n": 500}, "The frame has only 100 counties"),
        (sv.example("wheat_plots"), {"cv": 0.02}, "has no size variable x"),
        (NC.replace(x=np.where(NC.x < 500, 0, NC.x)), {"cv": 0.1}, "no size above zero"),
        (NC.replace(y=NC.y - NC.y.mean()), {"n": 30}, "a margin of error of ±"),
        (NC.replace(y=np.full(100, 3.0)), {"cv": 0.1}, "Every sample gives the true value"),
        (sv.example("wheat_plots", cluster="row"), {"cv": 0.01}, "surveyed whole"),
    ],
)
def test_an_awkward_frame_gets_a_reason_and_a_survey_that_holds(frame, wanted, said):
    advice = sv.plan(frame, replicates=2000, **wanted)
    assert said in repr(advice)
    assert_covers(afresh(advice))


def test_what_fails_is_never_advised():
    advice = own(NC, designs.OnePerStratum(), cv=0.01)
    assert not advice.qualifies and not advice.table.trusted.any()
    assert "not advised" in advice.sentence and "Draw" not in advice.sentence
    giants = sv.Population(y=np.append(np.ones(197) + np.arange(197) % 3, [500, 700, 900]))
    small = own(giants, designs.SRS(5), n=10)
    assert small.sentence.startswith("No survey of 10 units") and small.n > 100
    assert_covers(afresh(small))


def test_a_design_that_cannot_be_used_is_listed_with_its_reason():
    table = sv.plan(sv.example("wheat_plots"), cv=0.02, designs=designs.Sampford(5)).table
    assert "size variable" in table.verdict.iloc[-1] and table.trusted[0]


@pytest.mark.parametrize(
    ("frame", "wanted", "message"),
    [
        (NC.replace(y=NC.y - NC.y.mean()), {"cv": 0.1}, "totals zero.*margin of error.* 66 "),
        (sv.Population(ids=range(400)), {"cv": 0.1}, "has neither.* size of 80 if"),
        (NC, {}, "either a precision"),
        (NC, {"cv": 0.1, "n": 9}, "either a precision"),
        (NC, {"cv": -1}, "The CV must be"),
        (NC, {"cv": {"county": 0.1}}, "must hold numbers"),
        (NC, {"cv": 0.1, "response_rate": 80}, "response rate"),
        (NC, {"cv": 0.1, "cost": "sids_1974"}, "Every cost must be above zero"),
    ],
)
def test_a_brief_that_makes_no_sense_is_refused(frame, wanted, message):
    with pytest.raises(sv.InputError, match=message):
        sv.plan(frame, **wanted)


def rivals(frame, n):
    yield designs.SRS(n)
    allocations = ["proportional"] + ["neyman", "size"] * (frame.x is not None)
    for allocation, cut in product(allocations, [None, 2, 3, 4, 6]):
        for top in (0, 3, 8) if frame.x is not None else (0,):
            yield designs.Stratified(n, allocation, cut=cut, minimum=2, take_all=top)
    for share in (0, 0.1, 0.4) if frame.x is not None else ():
        yield designs.RandomSystematicPPS(n, shift=share * frame.x.mean())


def qualifies(frame, design, cv, replicates, slack):
    options = {"point": ["horvitz_thompson", "ratio", "regression"], "interval": ["t", "skew"]}
    try:
        rows = sv.compare(frame, design, variance.Hajek(), replicates, 77, **options)
    except sv.InputError:
        return False
    is_precise = np.sqrt(rows.point_mse) / rows.target <= cv * (1 + slack)
    return (
        is_precise & (rows.coverage >= 0.94 - slack / 4) & (rows.degrees_of_freedom >= 10)
    ).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cv"),
    [
        *(
            case(name, cv, is_thorough=cv < 0.1)
            for name, cv in product(["nc_counties", "midwest_counties"], [0.1, 0.05, 0.03])
        ),
        *product(["wheat_plots"], [0.03, 0.02, 0.01]),
    ],
)
def test_the_advice_holds_afresh_and_brute_force_saves_no_tenth(name, cv):
    frame = sv.example(name)
    advice = sv.plan(frame, cv=cv)
    row = afresh(advice, replicates=40_000)
    assert row.cv <= 1.05 * cv
    assert_covers(row)
    top = int(np.ceil(advice.n / 1.1)) - 1
    for n in range(max(11, top - 4), top + 1):  # a smaller n is less precise still
        for design in rivals(frame, n):
            is_near = qualifies(frame, design, cv, 600, 0.1)
            assert not (is_near and qualifies(frame, design, cv, 20_000, 0)), design


def test_several_starts_on_one_shuffle_keep_the_designs_joint_probabilities():
    frame, design = sv.generate("gamnorm", N=40, seed=1), designs.RandomSystematicPPS(2)
    scheme = SharedOrders(design.inclusion(frame), 2)
    picks = scheme.draw(np.random.default_rng(1), 100_000)
    counts = np.zeros((40, 40))
    np.add.at(counts, tuple(picks.T), 1)
    pairs = np.triu_indices(40, 1)
    expected = 100_000 * design.joint(frame)[pairs]
    assert scheme.starts > 1
    assert np.mean((counts[pairs] - expected) ** 2 / expected) == pytest.approx(1, abs=0.2)


def test_the_boundaries_are_the_best_of_all_cuts():
    x = np.sort(np.random.default_rng(1).lognormal(3, 0.5, 30))
    model = Model(x, 0.1, 0.01 * x)
    cut = Cutter(model, np.arange(30)).best(3, None, 3)

    def weight(ends):
        return sum(len(rows) * model.sd(rows) for rows in np.split(np.arange(top), ends))

    top = 30 - cut.take_all
    allowed = [it for it in combinations(range(4, top - 3), 2) if it[1] - it[0] >= 4]
    found = np.searchsorted(x, cut.boundaries, side="right")
    assert weight(found) == pytest.approx(min(map(weight, allowed)))


def test_boundaries_a_take_all_top_and_the_new_allocations():
    x = np.arange(1.0, 101)
    frame = sv.Population(x=x, columns={"fare": np.where(x <= 50, 1.0, 4)})
    top = designs.Stratified(30, boundaries=[30, 60], take_all=10)
    assert top.allocate(frame) == {1: 7, 2: 7, 3: 6, "take-all": 10}
    assert (top.inclusion(frame)[-10:] == 1).all() and top.inclusion(frame)[29] == 7 / 30
    assert designs.Stratified(20, "size", cut=2).allocate(frame) == {1: 5, 2: 15}  # 1,275 to 3,775
    assert designs.Stratified(30, "cost", cut=2, cost="fare").allocate(frame) == {1: 20, 2: 10}
    given = top.replace(n=top.allocate(frame)).resized(50)
    assert given.allocate(frame) == {1: 14, 2: 14, 3: 12, "take-all": 10}
    for wrong, message in [
        ({"boundaries": [60, 30]}, "increasing order"),
        ({"boundaries": [30, 200]}, "No unit falls in stratum 3"),
        ({"cut": 2, "take_all": 29}, "Increase n to 31"),
        ({"cut": 2, "allocation": "cost"}, "needs a column"),
    ]:
        with pytest.raises(sv.InputError, match=message):
            designs.Stratified(30, **wrong).allocate(frame)


def test_the_estimate_after_a_plan_leads_with_its_analysis(tmp_path, capsysbinary):
    goal = Precision("cv", 3, 90, simulates_response=False, others=(("sids_1974", 20),))
    study = Study(precision=goal, settings=Settings(1000))
    advice = study.advice()
    chosen = study.with_advice(advice)
    work = Fieldwork.drawn(chosen.source, chosen.designs[0], 5)
    saved = from_json(to_json(chosen.with_sample_kept(answered(work))))
    direct = sv.estimate(NC, advice.design, work.rows, advice.estimator, **advice.options)
    assert saved.precision == goal and saved.designs[0] == advice.design
    numbers = ["estimate", "lower", "upper", "point", "interval", "estimator"]
    pd.testing.assert_frame_equal(saved.table("estimate")[numbers][:1], direct[numbers])

    (tmp_path / "study.json").write_text(to_json(study), "utf-8")
    assert cli.run([str(tmp_path / "study.json"), "--table", "plan"]) == 0
    assert advice.design.label in capsysbinary.readouterr().out.decode().splitlines()[1]


def test_the_memo_holds_the_advice_and_a_script_that_checks_it(capsys):
    frame = NC.replace(names={"y": "<b>deaths</b>", "x": "births"})
    named = Study(Source(Uploaded("frame", frame)), settings=Settings(1000))
    assert "<b>deaths" not in memo(named, named.advice(), None).partition("<body>")[2]
    advice = OPENING.advice()
    text = memo(OPENING, advice, None).partition("<body>")[2]
    assert all(
        f"<h2>The {it}</h2>" in text
        for it in ["frame", "target", "choice", "evidence", "assumptions"]
    )
    exec(html.unescape(text.partition("<pre>")[2].partition("</pre>")[0]), {})
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).coverage[0] == advice.table.coverage[0]


def test_the_page_turns_a_total_of_zero_into_a_margin():
    frame = Uploaded("frame", NC.replace(y=NC.y - NC.y.mean()))
    test = app(Study(Source(frame), settings=Settings(1000)), "field/plan")
    assert "totals zero" in words(test)
    assert_shows_a_result(labelled(test.button, "Plan for a margin of 66").click().run())
    assert "Expect a margin of error of ±" in words(test)
    assert "The true value is 0." in words(test)


@pytest.mark.parametrize("remedy", ["shift", "min_pi"])
def test_a_remedy_moves_a_population_off_the_left_edge(remedy):
    population, design = sv.generate("gamnorm", N=100, rho=0.95, seed=1), designs.Sampford(16)
    population = population.replace(y=population.y + 3)
    curve = remedy_curve(population, design, [variance.YatesGrundy()], remedy, QUICK)
    best = curve[curve.is_best].iloc[0]
    direct = sv.compare(
        population, with_remedy(design, remedy, best.amount), variance.YatesGrundy(), 500
    ).iloc[0]
    assert (best.variance, best.coverage) == pytest.approx((direct.true_variance, direct.coverage))
    assert best.relative_variance < 0.3
    if remedy == "shift":  # y = 3 + 0.95x is proportional to x + 3.16
        assert best.amount == pytest.approx(3.16, rel=0.15)
