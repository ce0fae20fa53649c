"""A surface's shortcuts give the numbers of `compare`, cell by cell."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar.findings.glossary import GLOSSARY
from survar.studies.space_axes import left_edge
from survar_core.common import work
from survar_core.populations.reshaping import correlation

NC = sv.example("nc_counties", proxy="sids_1974")
RNG = np.random.default_rng(1)
SIZES = RNG.lognormal(0, 1.4, 900)
SKEWED = sv.Population(
    x=SIZES, y=SIZES * RNG.lognormal(0, 0.4, 900), proxy=SIZES * RNG.lognormal(0, 0.4, 900)
)
MEASURES = [
    name
    for name in sv.compare(NC, designs.SRS(4), variance.Hajek(), 2)
    if name.removesuffix("_mcse") in GLOSSARY
]


def assert_as_compare(population, design, estimators, x_means, y_means, rho=None, **options):
    options |= {"replicates": 300, "truth": "simulated"}
    surface = sv.population_space(
        population, design, estimators, x_means, y_means, rho=rho, **options
    )
    cells = [(x, y, r) for x in x_means for r in rho or [None] for y in y_means]
    direct = pd.concat(
        sv.compare(sv.shifted(population, *it), design, estimators, **options) for it in cells
    )
    assert direct.coverage.notna().any()
    for name in [*MEASURES, "target", "ideal_width"]:
        assert_allclose(surface[name], direct[name], rtol=1e-6, atol=1e-9, err_msg=name)
    assert rho is None or list(surface.drop_duplicates(["x_mean", "y_mean", "rho"]).rho) == [
        it[2] for it in cells
    ]


@pytest.mark.parametrize("rho", [[0, 0.3, 0.8, 0.99], [-0.9, -0.2], [0.5]])
def test_every_correlation_agrees_with_compare(rho):
    estimators = [variance.Hajek(), variance.HorvitzThompson("hartley_rao"), variance.Wolter(8)]
    options = {"interval": ["normal", "skew", "calibrated"], "point": ["horvitz_thompson", "hajek"]}
    assert_as_compare(
        NC, designs.RandomSystematicPPS(16), estimators, [1.5], [-1, 0.4, 1.5, 9], rho, **options
    )


def test_a_parameter_in_the_units_of_y_is_not_rescaled_with_the_correlation():
    estimators = [variance.LocalPolynomial(sigma2=0.3), variance.LinearModel()]
    design = designs.Systematic(20, sort_by="x")
    assert_as_compare(NC, design, estimators, [3], [0, 1, 2, 5], [0.4, 0.9], target="mean")


def test_columns_that_share_their_shuffles_draw_what_each_would_alone():
    """The first three have different certainty units, and the others none."""
    x_means = [left_edge(SKEWED) + it for it in (1e-4, 0.02, 0.15, 1, 2, 30)]
    design, options = designs.RandomSystematicPPS(40), {"interval": ["t", "calibrated"]}
    certain = [len(design.layout(sv.shifted(SKEWED, x, 0)).certain) for x in x_means]
    assert certain[0] > 0 == certain[3]
    assert_as_compare(SKEWED, design, variance.Brewer(), x_means, [0, 1, 2, 5], **options)
    assert_as_compare(SKEWED, design.replace(min_pi=0.03), variance.Brewer(), x_means[2:5], [1])


def test_shared_shuffles_are_freed_without_the_garbage_collector():
    """A server collects rarely. These 2,000 shuffles and their sums take over 20 MB."""
    x_means = [left_edge(SKEWED) + it for it in (1, 2, 3)]
    gc.disable()
    tracemalloc.start()
    try:
        design = designs.RandomSystematicPPS(40)
        sv.population_space(SKEWED, design, variance.Brewer(), x_means, [1], replicates=2000)
        assert tracemalloc.get_traced_memory()[0] < 5 * 2**20
    finally:
        tracemalloc.stop()
        gc.enable()


def test_threads_that_share_out_one_shuffle_draw_what_each_column_would_alone(monkeypatch):
    monkeypatch.setattr(work, "THREADS", 3)
    x_means = [left_edge(SKEWED) + it for it in (3000, 30, 1, 2, 1.5, 8, 1e-4)]
    design, options = designs.RandomSystematicPPS(40), {"interval": ["t", "calibrated"]}
    assert_as_compare(SKEWED, design, variance.Brewer(), x_means, [0, 1, 2, 5], **options)


@pytest.mark.parametrize("rho", [-0.4, 0, 0.97])
def test_a_cell_has_the_correlation_asked_for_and_the_same_residuals(rho):
    moved, own = sv.shifted(NC, 3, 4, rho), sv.shifted(NC, 3, 4)
    assert_allclose([correlation(moved), moved.y.mean(), moved.y.std()], [rho, 4, 1], atol=1e-12)
    residuals = [it.y - np.polyval(np.polyfit(it.x, it.y, 1), it.x) for it in (moved, own)]
    assert_allclose(np.corrcoef(residuals)[0, 1], 1)
    assert_allclose(sv.shifted(NC, 3, 4, correlation(NC)).proxy, own.proxy)


class Floor:
    def compute(self, sample):
        return np.maximum(super().compute(sample), 400)


class FlooredByMixin(Floor, variance.Hajek):
    pass


class Floored(variance.Hajek):
    def compute(self, sample):
        return np.maximum(super().compute(sample), 400)


class FlooredJackknife(variance.Jackknife):
    def from_replicates(self, parts, estimates):
        return np.maximum(super().from_replicates(parts, estimates), 400)


class AtLeastTwenty(sv.intervals.Interval):
    def limits(self, inputs):
        reach = np.maximum(2, 20 / inputs.se)
        return sv.intervals.Limits(-reach, reach)


def test_a_subclass_that_changes_the_formula_does_not_inherit_its_shortcut():
    estimators = [Floored(), FlooredByMixin(), FlooredJackknife()]
    assert_as_compare(NC, designs.Sampford(12), estimators, [3], [0, 1, 2, 3, 5, 9])

    class Renamed(variance.Hajek):
        def details(self):
            return ["mine"]

    assert Renamed.quadratic


def test_an_interval_of_your_own_is_not_rescaled_across_correlations():
    cells = [3], [0, 1, 2, 3, 5, 9], [0.3, 0.7]
    assert_as_compare(NC, designs.Sampford(12), variance.Hajek(), *cells, interval=AtLeastTwenty())


def test_the_error_of_the_bootstraps_replicates_is_that_of_compare():
    assert_as_compare(NC, designs.Sampford(12), variance.Bootstrap(40), [3], [0, 1, 2, 3, 5, 9])
