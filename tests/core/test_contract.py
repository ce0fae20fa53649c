"""One sample gives the same numbers in `compare`'s engine, in `estimate` and in `Survey`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar_core.engine.sample import beside_the_frame
from survar_core.verbs.compare import run_designs
from survar_core.verbs.settings import POINTS, Settings
from tests.support.catalogue import ESTIMATORS, all_designs, spatial_designs

COUNTIES = sv.example("nc_counties", ids=None, proxy="sids_1974", lon="lon", lat="lat")
LUCAS = sv.example("lucas_homes", x="living_area", proxy="assessed", east="east", north="north")
HOMES = LUCAS.replace(stratum=np.where(LUCAS.unit_of_row < 90, "west", "east"))
FIRST_STAGES = [
    designs.SRS(12),
    designs.Stratified(12, within="random_systematic_pps"),
    designs.RandomSystematicPPS(70),  # some blocks are certain
    designs.PPSWithReplacement(40),
    designs.Systematic(12),
    designs.LocalPivotal(12, pps=True),
]
CASES = [
    *((COUNTIES, design) for design in all_designs(24) + spatial_designs(24)),
    *((HOMES, design) for design in FIRST_STAGES),
    *((HOMES, designs.TwoStage(design, 25)) for design in FIRST_STAGES),
]
NUMBERS = ["estimate", "variance", "lower", "upper"]
every_design = pytest.mark.parametrize(
    ("population", "design"), CASES, ids=[design.label for _, design in CASES]
)


def first_sample(population, design):
    """The first that a comparison of two samples on seed 1 sees."""
    layout = design.layout(population)
    if layout.probabilities is None:
        return design.rows_of(design.draw(population, 2, seed=1)[0], population)
    return population.first_rows[layout.rows(layout.enumerated(np.arange(1)), 1)[0]]


def from_the_engine(population, design, **options):
    rows = []
    for run in run_designs(
        population, design, ESTIMATORS, Settings(2, truth="simulated", **options)
    ):
        for place in range(len(run.rows)):
            found = {"estimate": run.estimates[0]}
            if place in run.variances:
                found["variance"] = run.variances[place][0]
            if place in run.limits:
                found |= run.intervals(place).loc[0, ["lower", "upper"]].to_dict()
            rows.append(found)
    return pd.DataFrame(rows, columns=NUMBERS, dtype=float)


@every_design
@pytest.mark.parametrize(
    "options",
    [
        {"point": list(POINTS), "interval": ["t", "skew"]},
        {"target": "mean", "interval": "normal"},
        {"target": "ratio", "denominator": "x", "point": ["horvitz_thompson", "hajek"]},
        {
            "target": "median",
            "point": ["horvitz_thompson", "regression"],
            "interval": ["t", "normal"],
        },
    ],
    ids=["total", "mean", "ratio", "median"],
)
def test_estimate_reports_what_compare_scores(population, design, options):
    scored = from_the_engine(population, design, **options)
    sample = first_sample(population, design)
    reported = sv.estimate(population, design, sample, ESTIMATORS, **options)
    assert scored.lower.notna().sum() >= 2
    # Exact joint probabilities are a series, summed for all pairs there and the sample's here.
    is_series = reported.estimator.str.contains(r"\(exact\)|Conservative")
    for rows, rtol in ((~is_series, 1e-9), (is_series, 1e-4)):
        assert_allclose(reported[NUMBERS][rows], scored[rows], rtol=rtol)


@every_design
@pytest.mark.parametrize("target", ["total", "ratio", "median"])
def test_a_survey_that_states_the_design_reports_the_same(population, design, target):
    layout, rows = design.layout(population), first_sample(population, design)
    table = beside_the_frame(design.place(layout, rows).to_frame(), population.to_frame())
    fpc = None if layout.with_replacement else ["psu_pi", "ssu_pi"]
    survey = sv.Survey(table, weight="weight", stratum="stratum", cluster="psu", fpc=fpc)
    others = [variance.AsIfSRS]  # it needs N, which only a frame has
    if any(it.scheme.balanced is not None for it in layout.strata):
        others += [variance.DevilleTille]  # a stated design has no balancing variables
    # The table makes a stratum of each certainty cluster, whose rows these treat otherwise.
    if len(layout.certain) and layout.take.is_subsample:
        others += [variance.Wolter, variance.Bootstrap, variance.IgnoringClusters]
    estimators = [it for it in ESTIMATORS if type(it) not in others]
    options = {"interval": ["t", "normal"], "target": target}
    options["denominator"] = population.name("x") if target == "ratio" else None
    stated = survey.estimate(population.name("y"), estimators=estimators, **options)
    framed = sv.estimate(population, design, rows, estimators, **options)
    both = stated.se.notna() & framed.se.notna()
    assert both.sum() >= (2 if target == "median" else 4)
    assert (both | ~stated.se.notna() | framed.note.str.contains(" needs? ")).all()
    # A median's variance comes from its interval, so it is compared with the limits.
    numbers = ["estimate", "design_effect", "rows", *(["variance"] if target != "median" else [])]
    assert_allclose(stated[numbers][both], framed[numbers][both], rtol=1e-9)
    # On a frame this one's degrees of freedom count the rows expected, and not those observed.
    both &= stated.estimator != variance.IgnoringClusters.title
    numbers = ["variance", "lower", "upper", "degrees_of_freedom"]
    assert_allclose(stated[numbers][both], framed[numbers][both], rtol=1e-9)
