"""From a list of villages to a plan, field lists, a returned file and the lines for R."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar.fieldwork.brought_sample import BroughtSample
from survar.fieldwork.exported_sample import ExportedSample
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.reporting import results
from survar.fieldwork.suggested_design import suggested
from survar.fieldwork.tabulation import Tabulation
from survar.reading.sources import Example, Source, Uploaded
from survar.reading.table import read_table
from survar.studies.exports import to_csv
from survar.studies.file import from_json, from_link, to_json, to_link
from survar.studies.study import Study
from survar_core.designs import TwoStage
from survar_core.populations.clustered import Guess
from survar_core.verbs.settings import Settings
from tests.support.studies import answered, estimates

LUCAS = sv.example("lucas_homes")
HOMES = Source(
    Uploaded("homes", LUCAS.replace(stratum=np.where(LUCAS.unit_of_row < 90, "west", "east")))
)
VILLAGES = sv.Population(
    x=[40, 310, 55, 3, 90, 72, 64, 120, 35, 81],
    ids=list("abcdefghij"),
    columns={"side": list("nnnnnsssss")},
)
LISTED = Source(Uploaded("villages", VILLAGES), guess=Guess(prevalence=0.3))
ULTIMATE, BREWER, COSTS = (
    variance.WithReplacement(),
    variance.Brewer(),
    {"cluster_cost": 10, "row_cost": 1},
)
#: With 90 blocks, some are certain.
DESIGNS = [
    TwoStage(designs.RandomSystematicPPS(90), 4),
    TwoStage(designs.Stratified(12, within="random_systematic_pps"), 25),
    TwoStage(designs.PPSWithReplacement(60), 3),
    designs.Stratified(9, cut=3),
    designs.RandomSystematicPPS(90),
    designs.PPSWithReplacement(60),
]


def observed(design, source=HOMES):
    return answered(Fieldwork.drawn(source, design, 3))


def standard_errors(work, estimators, **options):
    table = estimates(work, estimators, Settings(**options))
    return table[table.target == options.get("target", "total")].se.to_numpy()


@pytest.mark.parametrize("design", DESIGNS[:3], ids=lambda it: it.label)
def test_the_kept_sample_is_the_one_that_draw_gives(design):
    drawn = design.draw(HOMES.population, 1, 3)[0]
    assert sorted(Fieldwork.drawn(HOMES, design, 3).rows) == sorted(drawn[drawn >= 0])


@pytest.mark.parametrize(
    ("design", "source"),
    [
        *((it, HOMES) for it in DESIGNS),
        (designs.PPSWithReplacement(60), Source(Example("nc_counties"))),
    ],
    ids=lambda it: getattr(it, "label", ""),
)
def test_a_field_list_read_back_without_its_frame_gives_the_same_errors(design, source):
    work = observed(design, source)
    sheet = pd.read_csv(io.BytesIO(to_csv(work.field_list())), dtype={"home": str})
    sheet["answer"] = sheet.iloc[:, 0].map(dict(work.answers[0][1])).astype(float)
    estimators = [ULTIMATE, variance.Jackknife(), BREWER]
    found = sv.estimate_from_weights(
        sheet["answer"],
        sheet["sampling weight"],
        estimators,
        stratum=sheet.get("sampling stratum"),
        cluster=sheet.get("primary sampling unit"),
        cluster_pi=sheet.get("first-stage probability"),
        times_drawn=sheet.get("times drawn"),
    )
    assert found.se[0] > 0
    assert_allclose(found.se, standard_errors(work, estimators), rtol=1e-9)

    brought = BroughtSample.of("list.csv", read_table(to_csv(sheet), keep_totals=True))
    brought = brought.replace(
        design=suggested(brought.columns), tabulation=Tabulation(targets="total")
    )
    assert_allclose(
        results(brought.with_first_variables(), Settings()).se,
        [found.se.dropna().iloc[-1 if brought.has_fpc else 0]],
        rtol=1e-9,
    )


@pytest.mark.parametrize("design", DESIGNS, ids=lambda it: it.label)
def test_the_exported_sample_reads_back_to_the_same_error(design):
    work = observed(design)
    table = ExportedSample(work, Settings()).table
    back = sv.estimate_from_weights(
        table.answer, table.weight, ULTIMATE, stratum=table.stratum, cluster=table.psu
    )
    assert_allclose(back.se, standard_errors(work, [ULTIMATE]), rtol=1e-9)


def returned(work, rows):
    file = sv.Population(y=rows.y, cluster=rows.village, columns={"listed": rows.listed})
    return work.replace(returned=Uploaded("households", file))


def households_of(work):
    sheet = work.field_list()
    y = np.random.default_rng(1).random(len(sheet)) < 0.4
    return pd.DataFrame(
        {
            "village": sheet["unit"],
            "y": y.astype(float),
            "listed": sheet.filter(like="listed").iloc[:, 0] + 7.0,
        }
    )


def test_households_are_weighted_by_the_new_listing_and_by_who_answered():
    work = Fieldwork.drawn(LISTED, TwoStage(designs.RandomSystematicPPS(5), 6), 2)
    rows = households_of(work).iloc[2:]
    listed = returned(work, rows).replace(listed="listed")
    table = estimates(listed, [BREWER], Settings(target="proportion", domain="side"))
    pi = rows.village.map(
        dict(zip(VILLAGES.ids, work.design.design.inclusion(VILLAGES), strict=True))
    )
    w = rows.listed / rows.groupby("village").y.transform("size") / pi
    twin = sv.estimate_from_weights(
        rows.y, w, BREWER, cluster=rows.village, cluster_pi=pi, target="proportion"
    )
    assert_allclose([table.estimate[0], table.se[0]], [np.average(rows.y, weights=w), twin.se[0]])
    assert (
        list(table.domain[:3]) == ["(all)", "n", "s"]
        and "Fewer units answered than were planned" in table.note[0]
    )


def test_a_cluster_list_gives_each_cluster_its_take():
    first = Fieldwork.drawn(LISTED, TwoStage(designs.SRS(10), 6), 2).cluster_list()
    assert (
        list(first["units to visit"]) == [6, 6, 6, 3, 6, 6, 6, 6, 6, 6]
        and first["their numbers in the list"][3] == "1, 2, 3"
    )
    assert first["random start"].between(0.001, 1).all()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (
            lambda rows: rows[rows.village != rows.village[0]],
            "no answer for 1 village of the sample",
        ),
        (lambda rows: rows.replace({"village": {rows.village[0]: "zz"}}), "outside the sample"),
        (lambda rows: rows.assign(listed=np.arange(len(rows)) + 50), "one count for each cluster"),
        (lambda rows: rows.assign(listed=2), "more units for"),
        (lambda rows: rows.assign(listed="many"), "must hold the counts"),
    ],
)
def test_a_file_that_does_not_fit_the_sample_is_refused(spoil, reason):
    work = Fieldwork.drawn(LISTED, TwoStage(designs.RandomSystematicPPS(5), 6), 2)
    with pytest.raises(sv.InputError, match=reason):
        results(returned(work, spoil(households_of(work))).replace(listed="listed"), Settings())


def test_a_survey_with_a_substitute_and_a_returned_file_is_saved_whole():
    design = TwoStage(designs.RandomSystematicPPS(4), 5, "systematic")
    work = Fieldwork.drawn(LISTED, design, 2).replace(draws=5000)
    work = work.substituted([next(it for it in work.sample if it != "b")])
    assert len(work.sampled_takes) == 4 and work.cluster_list().substitute.sum() == 1
    study = Study(LISTED, (design,), (BREWER,), fieldwork=returned(work, households_of(work)))
    assert from_json(to_json(study)) == study and study.table("estimate").whole_se.notna().all()

    damaged = json.loads(to_json(study))
    damaged["fieldwork"]["takes"][0][0] = 9999
    with pytest.raises(sv.InputError, match="damaged"):
        from_json(json.dumps(damaged))
    linked = Study(Source(Example("lucas_homes")), (design,), settings=Settings(domain="wall"))
    assert from_link(to_link(linked)) == linked


def test_a_very_long_list_is_thinned_for_the_stand_in_and_drawn_from_whole():
    strata = np.repeat(["large", "small"], [11_997, 3])
    many = sv.Population(x=np.random.default_rng(1).integers(50, 400, 12_000), stratum=strata)
    source = Source(Uploaded("many", many), guess=Guess(prevalence=0.2))
    assert list(np.unique(source.population.units.stratum, return_counts=True)[1]) == [3999, 3]
    with pytest.raises(sv.InputError, match="part of .* is simulated"):
        sv.plan(source.population, margin=20_000, **COSTS)
    weights = Fieldwork.drawn(source, TwoStage(designs.RandomSystematicPPS(30), 7), 1).field_list()[
        "sampling weight"
    ]
    assert_allclose(weights.sum(), many.x.sum())


def test_the_plan_for_a_total_is_the_cheapest_whole_take_and_size():
    advice = sv.plan(LUCAS, cv=0.08, **COSTS, point="horvitz_thompson")
    M, y = LUCAS.unit_sizes, pd.Series(LUCAS.y).groupby(LUCAS.unit_of_row)

    def cost(n):
        first = designs.RandomSystematicPPS(n)
        between = sv.compare(LUCAS.units, first, BREWER, 2).true_variance[0]
        for take in range(2, 21):
            within = np.sum(M**2 * (1 - take / M) * y.var() / take / first.inclusion(LUCAS.units))
            if between + within <= (0.08 * LUCAS.y.sum()) ** 2:
                return n * (10 + take)
        return np.inf

    assert advice.qualifies and advice.table.cost[0] == pytest.approx(min(map(cost, range(35, 65))))
    assert "optimum is 2.6 homes per block" in " ".join(advice.notes)


def test_a_plan_from_a_list_holds_on_other_households_like_the_guess():
    real = sv.generate("clustered", clusters=120, mean_size=80, prevalence=0.25, icc=0.08, seed=5)
    guess = {"prevalence": 0.25, "icc": 0.08}
    advice = sv.plan(
        sv.Population(x=real.unit_sizes), margin=0.06, guess=guess, response_rate=0.8, **COSTS
    )
    row = sv.compare(real, advice.design, advice.estimator, 10_000, 77, **advice.options).iloc[0]
    assert row.coverage > 0.94 and 0.055 < row.mean_width / 2 < 0.063
    assert advice.contacts == np.ceil(advice.n * advice.design.take / 0.8)
    moved = advice.sensitivity()
    assert moved.precision.is_monotonic_increasing and moved.n.is_monotonic_increasing


def test_a_budget_is_kept_and_a_domain_raises_the_size():
    frame = sv.example("lucas_homes", y="no_garage")
    options = {"target": "proportion", "replicates": 1000} | COSTS
    within = sv.plan(frame, budget=600, **options)
    assert 570 < within.table.cost[0] <= 600 and within.table.cost.max() <= 600
    whole, by_wall = (
        sv.plan(frame, margin=0.09, **options, **more)
        for more in ({}, {"domain": "wall", "domains": ["wood", "brick"]})
    )
    assert by_wall.table.cost[0] > 1.3 * whole.table.cost[0]
    assert list(by_wall.variables.variable) == ["no_garage in brick", "no_garage in wood"]
    rows = sv.compare(frame, by_wall.design, by_wall.estimator, **by_wall.options).set_index(
        "domain"
    )
    assert_allclose(rows.coverage[["brick", "wood"]], by_wall.variables.coverage)


def test_with_no_frame_the_plan_is_the_textbooks_and_says_so():
    size = sv.plan(None, margin=0.1, guess={"prevalence": 0.5, "icc": 1 / 6}, **COSTS)
    # The classic 30 × 7: a design effect of 2 doubles the 96 of a simple random sample.
    assert (size.take, size.n, size.qualifies) == (7, np.ceil(2 * 96.04 / 7), False)
    assert size.sentence.startswith("By the textbook") and "unverified" in repr(size)
    bought = sv.plan(None, budget=510, guess={"prevalence": 0.5, "icc": 1 / 6}, **COSTS)
    assert (bought.n, bought.take) == (30, 7)


@pytest.mark.parametrize(
    ("population", "options", "reason"),
    [
        (LUCAS, {"budget": 15} | COSTS, "does not buy 2 blocks"),
        (LUCAS, {"cv": 0.1, "cluster_cost": 0, "row_cost": 0}, "cannot all be zero"),
        (LUCAS, {"cv": 0.1, "domain": "wall", "domains": ["glass"]}, "no domain glass"),
        (LUCAS, {"cv": 0.1, "guess": {"icc": 0.1}}, "one row for each"),
        (VILLAGES, {"cv": 0.1} | COSTS, "needs clusters"),
        (sv.Population(x=[0, 5, 9]), {"cv": 0.1, "guess": {}}, "1 cluster has no units"),
        (None, {"cv": 0.1, "guess": {"icc": 0.1}}, "needs the cost of a cluster"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(population, options, reason):
    with pytest.raises(sv.InputError, match=reason):
        sv.plan(population, **options)


def test_refusals_are_made_up_by_clusters_where_a_larger_take_is_impossible():
    advice = sv.plan(
        sv.Population(x=np.full(200, 10)),
        margin=0.06,
        guess={"prevalence": 0.3},
        response_rate=0.5,
        **COSTS,
    )
    assert advice.qualifies and advice.design.take <= 5 and advice.contacts <= 10 * advice.n


def test_strata_that_are_domains_each_get_the_clusters_that_they_need():
    regions = sv.Population(x=np.full(200, 100), stratum=np.repeat(list("abcd"), [120, 40, 30, 10]))
    advice = sv.plan(
        regions, margin=0.1, guess={"prevalence": 0.3}, domain="stratum", replicates=1000, **COSTS
    )
    # 17, 15, 14 and 9 clusters of 12 are known to do, at 1,210.
    assert advice.qualifies and advice.table.cost[0] < 1.15 * 1210


def test_the_textbook_keeps_enough_clusters_and_refuses_other_targets():
    assert sv.plan(None, margin=0.05, guess={"prevalence": 0.3, "icc": 0}, **COSTS).n >= 20
    for options in (
        {"target": "total"},
        {"target": "proportion", "guess": {}},
        {"margin": 5},
        {"guess": 0.3},
    ):
        with pytest.raises(sv.InputError):
            sv.plan(None, **{"margin": 0.05, "guess": {"prevalence": 0.3}} | COSTS | options)


def test_a_cluster_that_did_not_respond_leaves_a_smaller_simple_random_sample():
    work = Fieldwork.drawn(LISTED, TwoStage(designs.SRS(6), 3), 2)
    rows = households_of(work).iloc[3:]
    lost = estimates(returned(work, rows).replace(reweights=True), [BREWER], Settings())
    five = work.replace(
        design=TwoStage(designs.SRS(5), 3), first_sample=work.first_sample[1:], takes=work.takes[1:]
    )
    smaller = estimates(returned(five, rows), [BREWER], Settings())
    assert_allclose(lost[["estimate", "se"]], smaller[["estimate", "se"]])
    assert "1 village did not respond" in lost.note[0]
