"""Each lesson's claims, at every setting of its controls."""

import re
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import survar as sv
from pages.learn.course import lessons
from survar.findings.glossary import GLOSSARY
from survar.findings.terms import TERMS, terms_in
from survar.wording.formats import number, percent
from tests.support.headless import app, words

LESSONS = lessons()


@cache
def outcomes(link):
    """By the values of the controls."""
    lesson = LESSONS[link]
    return {it: lesson.run(*it) for it in product(*(c.options for c in lesson.controls))}


def shown(link, *values):
    return outcomes(link)[values].numbers


def says(outcome, phrase):
    return phrase in f"{outcome.lead} {outcome.explanation}"


@pytest.mark.parametrize("link", LESSONS)
def test_every_setting_says_what_is_estimated_and_its_true_value(link):
    for outcome in outcomes(link).values():
        study = outcome.study
        y = study.population.y
        if link == "refusals":
            y = y[~np.isin(study.population.ids, [int(it) for it in study.designs[0].refusers])]
        pattern = r"Each sample estimates .+\. The true value is (.+?)( million|%)?\."
        digits, unit = re.fullmatch(pattern, outcome.aim).groups()
        stated = float(digits.replace(",", "").replace("−", "-"))
        stated *= {" million": 1e6, "%": 0.01, None: 1}[unit]
        truth = y.sum() if study.settings.target == "total" else y.mean()
        assert stated == pytest.approx(truth, abs=5e-4 if unit == "%" else 5e-4 * abs(truth))
        assert outcome.figure.data
        assert not re.search(
            r"—|\b(nan|units?)\b", outcome.aim + outcome.lead + outcome.explanation
        )


def test_the_share_of_intervals_that_cover_settles_at_the_level():
    for (samples, level), outcome in outcomes("coverage").items():
        nominal, share = int(level[:-1]) / 100, outcome.numbers["share"]
        assert abs(share - nominal) <= 2.5 * np.sqrt(nominal * (1 - nominal) / samples)
        if samples == 1:
            low, high = (int(it.replace(",", "")) for it in re.findall(r"\d,\d+", outcome.lead))
            assert says(outcome, "pounds, covers") == (
                low < outcome.study.population.y.sum() < high
            )
    low, high = (shown("coverage", 1000, level) for level in ("50%", "95%"))
    assert high["share"] == pytest.approx(0.95, abs=0.015)
    assert high["width"] / low["width"] == pytest.approx(1.96 / 0.6745, rel=1e-3)


def test_a_spread_sample_gains_what_only_a_neighbour_estimator_shows():
    simple = shown("spatial", "Simple random", "As if simple random")
    assert simple["design_effect"] == pytest.approx(1) and abs(simple["relative_bias"]) < 0.03
    for estimator in ("Local mean", "Nearest neighbours"):
        assert shown("spatial", "Simple random", estimator)["relative_bias"] < -0.1
    for design in ("GRTS", "Local pivotal"):
        usual, local, nearest = (
            shown("spatial", design, it) for it in LESSONS["spatial"].controls[1].options
        )
        assert usual["design_effect"] < 0.75 and usual["coverage"] > 0.97
        assert usual["mean_width"] == pytest.approx(simple["mean_width"], rel=0.02)
        assert nearest["mean_width"] < 0.9 * usual["mean_width"] and nearest["coverage"] > 0.94
        assert local["relative_bias"] < -0.05


def test_last_years_plan_promises_more_as_it_delivers_less():
    counties = sv.example("nc_counties")
    for (constant, n), outcome in outcomes("next-survey").items():
        size = counties.column("sids_1974") + constant
        pi = sv.designs.RandomSystematicPPS(n).inclusion(sv.Population(x=size))
        z, c = counties.y / pi, pi * (1 - pi)
        hajek = np.sqrt(c @ (z - np.average(z, weights=c)) ** 2) / counties.y.sum()
        assert outcome.numbers["delivered"] == pytest.approx(hajek, rel=0.03)
        assert outcome.numbers["delivered"] > outcome.numbers["promised"]
        assert says(outcome, "but not the survey") == (constant <= 2)
    for n in (15, 20, 30):
        table = pd.DataFrame(shown("next-survey", it, n) for it in (0.1, 0.5, 2, 8, 20))
        assert table.promised.is_monotonic_increasing and table.delivered.argmin() == 2


def test_strata_gain_most_from_their_allocation():
    effects = {values: it.numbers["design_effect"] for values, it in outcomes("strata").items()}
    for (strata, allocation), outcome in outcomes("strata").items():
        effect, proportional = effects[strata, allocation], effects[strata, "Proportional"]
        assert says(outcome, "more precise") == (effect < 0.95)
        assert says(outcome, "less precise") == (effect > 1.05)
        assert says(outcome, "does worse") == (effect > 1.01 * proportional)
        assert says(outcome, "Neyman") == (effect < 0.8 * proportional)
        if says(outcome, "removes only the variance between"):
            assert 0.85 < effect == pytest.approx(1 - outcome.numbers["between"], abs=0.025)
    assert effects["By county size", "Neyman"] < min(sorted(effects.values())[1:]) / 3
    assert says(outcomes("strata")["By county size", "Neyman"], "2, 2, 2, 34")
    counties = sv.example("midwest_counties")
    y = pd.Series(counties.y)
    by_state, by_size = y.groupby(counties.stratum).var(), y.groupby(pd.qcut(counties.x, 4)).var()
    assert by_state.idxmax() == by_state.index[0] == "IL" and by_size.iloc[3] > 0.99 * by_size.sum()
    assert says(outcomes("strata")["By state", "Proportional"], "get 9, 8")
    assert says(outcomes("strata")["By state", "Equal"], "get 8, 8")


def test_the_ratio_estimator_corrects_only_where_it_gains():
    for (rho, n), outcome in outcomes("ratio").items():
        gain, frame = outcome.numbers["gain"], outcome.study.population
        assert says(outcome, "corrects") == (gain < 1) == (rho > outcome.numbers["even"])
        assert says(outcome, "about as much error") == (1 < gain < 1.2)
        assert says(outcome, "adds more error") == (gain > 1.2)
        assert n == 8 or 0 < outcome.numbers["bias"] < shown("ratio", rho, n // 2)["bias"]
        assert rho < 0.9 or (gain < 0.5 and abs(outcome.numbers["bias_in_rmse"]) < 0.1)
        assert np.corrcoef(frame.x, frame.y)[0, 1] == pytest.approx(rho, abs=0.02)
        assert np.array_equal(frame.y, sv.example("nc_counties").y)


def test_pps_wins_where_y_over_x_varies_less_than_y():
    for outcome in outcomes("pps").values():
        found, firms = outcome.numbers, outcome.study.population
        by_formula = (found["of_ratio"] / found["of_y"]) ** 2
        assert (
            says(outcome, "PPS is more precise") == (found["design_effect"] < 1) == (by_formula < 1)
        )
        assert found["design_effect"] == pytest.approx(by_formula, rel=0.1)
        assert np.corrcoef(firms.x, firms.y)[0, 1] == pytest.approx(0.95, abs=0.005)
    assert shown("pps", 7, 7)["design_effect"] < 0.2 < 30 < shown("pps", 2, 12)["design_effect"]


def test_more_homes_in_the_same_blocks_add_little_where_neighbours_are_alike():
    for (take, variable), outcome in outcomes("clusters").items():
        found, one = outcome.numbers, shown("clusters", 1, variable)
        assert found["design_effect"] == pytest.approx(1 + (take - 1) * found["icc"], rel=0.15)
        assert says(outcome, "costs nothing") == (found["design_effect"] <= 1)
        assert says(outcome, "are rare") == (found["heeding"] < 0.925)
        assert outcome.lead.startswith(f"{30 * take} homes")
        between = [it["first_share"] * (9410 / it["worth"] - 1) for it in (found, one)]
        assert between[0] == pytest.approx(between[1])
    one, seven, twenty = (shown("clusters", take, "Price") for take in (1, 7, 20))
    assert one["worth"] == pytest.approx(30, rel=0.1) and twenty["worth"] < 60
    assert seven["worth"] == pytest.approx(50, rel=0.1)
    assert seven["ignoring"] < 0.7 < 0.93 < seven["heeding"]
    assert shown("clusters", 7, "Five bedrooms")["worth"] > 150


def test_the_columns_of_the_field_explain_a_systematic_samples_variance():
    plots = sv.example("wheat_plots")
    column_means = pd.Series(plots.y).groupby(plots.column("column")).transform("mean").to_numpy()
    drawn = set()
    for (n, _), outcome in outcomes("periodicity").items():
        every = (np.arange(500)[:, None] + 500 * np.arange(n)) // n
        srs = (1 - n / 500) * plots.y.var(ddof=1) / n
        effect, of_columns = (it[every].mean(axis=1).var() / srs for it in (plots.y, column_means))
        usual = (1 - n / 500) * plots.y[every].var(axis=1, ddof=1).mean() / n
        assert says(outcome, f"design effect is {number(effect)}")
        assert says(outcome, "depends heavily") == (of_columns > 1)
        assert says(outcome, "balance") == (of_columns < 0.6)
        assert not says(outcome, "a gain") or effect < 1
        assert says(outcome, "too small") == (usual < effect * srs)
        dots = outcome.figure.data[1]
        sample = tuple(25 * (np.array(dots["y"]) - 1) + np.array(dots["x"]) - 1)
        assert (every == sample).all(axis=1).any() and sample not in drawn
        assert says(outcome, f"in {len(set(dots['x']))} of the 25")
        drawn.add(sample)
    at_19, at_20 = (shown("periodicity", n, 1) for n in (19, 20))
    assert at_20["design_effect"] > 4 * at_19["design_effect"] and at_20["coverage"] < 0.6
    assert at_20["columns"] == 1


def test_an_unbiased_variance_misses_on_one_side_until_the_interval_allows_for_skew():
    kinds, sizes = (control.options for control in LESSONS["skew"].controls)
    for n in sizes:
        normal, t, skew, calibrated = (shown("skew", kind, n) for kind in kinds)
        assert abs(normal["bias_in_errors"]) < 2
        assert all(it["share_too_low"] > 8 * it["share_too_high"] for it in (normal, t))
        assert 1 - t["coverage"] > 0.75 * (1 - normal["coverage"])
        assert min(skew["coverage"], calibrated["coverage"]) > t["coverage"] + 0.015
        assert 1 < t["width"] < calibrated["width"] < skew["width"]
        for kind in kinds[1:]:
            outcome = outcomes("skew")[kind, n]
            is_short = outcome.numbers["coverage"] < 0.95 - 3 * np.sqrt(0.95 * 0.05 / 20_000)
            assert says(outcome, "falls short") == is_short == (kind == kinds[1] or n == 8)
    assert 1 - shown("skew", "Normal", 16)["coverage"] == pytest.approx(1 / 9, abs=0.01)


def test_the_normal_interval_misses_a_rare_outcome_from_below():
    for outcome in outcomes("rare-outcome").values():
        found = outcome.numbers
        assert says(outcome, "come near") == (found["normal"] > 0.93) and found["wilson"] > 0.94
        if says(outcome, "most misses are too low"):
            assert found["share_too_low"] > 5 * found["share_too_high"]
        assert says(outcome, "no case at all") == (found["none"] > 0)
    common, rare = (shown("rare-outcome", it, 30) for it in ("30%", "1%"))
    assert [common["normal"], rare["normal"]] == pytest.approx([0.94, 0.85], abs=0.01)
    assert rare["share_too_low"] > 20 * rare["share_too_high"]
    assert shown("rare-outcome", "1%", 120)["normal"] < 0.93


def test_an_unbiased_estimator_is_negative_once_its_sd_nears_the_true_variance():
    for (rho,), outcome in outcomes("negative").items():
        found, firms = outcome.numbers, outcome.study.population
        assert found["bias_in_errors"] < 2 and found["yates_grundy_negative"] == 0
        assert says(outcome, "very rare") == (found["negative"] < 0.001)
        if says(outcome, "levels off near 100"):
            assert found["sd"] == pytest.approx(100, rel=0.11)
        else:
            assert max(found["sd"], found["yates_grundy_sd"]) < 0.4 * found["true_variance"]
        assert np.corrcoef(firms.x, firms.y)[0, 1] == pytest.approx(rho, abs=0.05)
    table = pd.DataFrame([it.numbers for it in outcomes("negative").values()])
    assert table["true_variance"].is_monotonic_decreasing
    assert table["negative"].is_monotonic_increasing and table["negative"].max() > 0.4


@pytest.mark.parametrize("M", [2, 5, 20, 100])
def test_lonely_strata_give_only_an_upper_bound(M):
    found = {icc: it for (icc, size), it in outcomes("lonely-strata").items() if size == M}
    truths = []
    for icc, outcome in found.items():
        y = outcome.study.population.y.reshape(12, M)
        truths.append(truth := M**2 * y.var(axis=1).sum())
        between_pairs = np.sum(np.diff(y.sum(axis=1).reshape(6, 2)) ** 2)
        assert outcome.numbers["collapsed"] == pytest.approx(1 + between_pairs / truth, rel=0.02)
        from_zero = 2 * (M - 1) * np.sum(y**2)
        assert outcome.numbers["conservative"] == pytest.approx(from_zero / truth, rel=0.02)
        assert says(outcome, "only by chance") == (icc == 0)
    table = pd.DataFrame([it.numbers for it in found.values()])
    assert truths == pytest.approx([truths[0]] * len(found)) and not table["yates_grundy"].any()
    for name in ("conservative", "collapsed"):
        assert (
            table[name].is_monotonic_increasing and 1 <= table[name].min() < table[name].max() / 2
        )
    assert shown("lonely-strata", 0.0, 5)["horvitz_thompson"] < 1 < table["horvitz_thompson"].max()


def test_a_wrong_models_bias_remains_over_many_populations():
    for (trend, share), outcome in outcomes("sorted-frame").items():
        study, found = outcome.study, outcome.numbers
        generator, design = study.source.origin.generator, study.designs[0]
        _, linear, local = sv.anticipate(
            generator, design, study.estimators, 60, per_frame=30, seed=1
        )["relative_bias"]
        assert says(outcome, "bias of a wrong model") == (linear > 0.3) == (trend == "Arched")
        assert says(outcome, "they are nearly unbiased") == (abs(linear) < 0.03)
        assert abs(local) < 0.03 and found["local"] == pytest.approx(1, abs=0.15)
        aim = found["as_if_srs"] if trend == "Arched" else 1
        assert found["linear"] == pytest.approx(aim, rel=0.11)
        # As much of the usual formula's excess as this is trend that has cancelled.
        assert 1 - 1 / found["as_if_srs"] > 0.9 * share


def test_refusals_favour_the_small_districts():
    none, small, large = outcomes("refusals").values()
    assert says(none, "exactly right") and none.numbers["in_errors"] < 3
    for outcome in (small, large):
        found = outcome.numbers
        assert says(outcome, f"wrong by up to about {percent(found['largest_error'], 0)}")
        assert found["smallest_district"] > 0.03 and found["largest_district"] < -0.03
        assert found["in_errors"] > 10


def test_a_larger_sample_keeps_the_bias_of_nonresponse_and_loses_the_coverage():
    for (n, who), outcome in outcomes("nonresponse").items():
        found, small = outcome.numbers, shown("nonresponse", 100, who)
        bias, left = found["No adjustment: point_bias"], found["Response classes: point_bias"]
        homes, response = outcome.study.population, outcome.study.settings.response
        p = response.propensities(homes, homes.y[None])[0]
        assert bias == pytest.approx(np.cov(p, homes.y)[0, 1] / 0.6 / homes.y.mean(), abs=0.005)
        assert found["No adjustment: coverage_without_bias"] > 0.93
        assert says(outcome, "no bias to remove") == (abs(bias) < 0.005)
        assert says(outcome, "are not missing at random") == (left > 0.04)
        if says(outcome, "at every sample size"):
            assert says(outcome, f"is {percent(small['No adjustment: point_bias'], 0)} too high")
            assert found["No adjustment: coverage"] < {100: 0.9, 400: 0.5, 1600: 0.01}[n]
        if says(outcome, "matters only in a large sample"):
            assert left < bias / 8 and (found["Response classes: coverage"] > 0.94) == (n < 1600)


def test_raking_outlasts_the_empty_cells_of_post_stratification():
    for (variables, _), outcome in outcomes("raking").items():
        found = outcome.numbers
        crossed, raked = (
            found[f"{it}: share_undefined"] for it in ("Post-stratification", "Raking")
        )
        is_same = found["Post-stratification: mean_width"] == pytest.approx(
            found["Raking: mean_width"]
        )
        assert says(outcome, "the same weights") == is_same
        assert says(outcome, "a cell is empty") == (crossed > raked + 0.01)
        kept = found["Raking: point_bias"] / found["No adjustment: point_bias"]
        assert 0.8 < kept < 1 if variables == "Garage" else 0 < kept < 0.15
        if says(outcome, "Both methods"):
            assert found["Post-stratification: point_bias"] == pytest.approx(
                found["Raking: point_bias"], abs=0.005
            )
    found = shown("raking", "Living area, garage and wall", 400)
    assert (
        found["Post-stratification: share_undefined"]
        > 0.9
        > 0.03
        > found["Raking: share_undefined"]
    )


#: A term, the lesson that first uses it, and the words that explain it there.
FIRST_USES = [
    ("Variance", "coverage", "variance is its average squared distance"),
    ("Standard error", "coverage", "standard error is the square root of the variance"),
    ("Sampling frame", "coverage", "sampling frame, which is the list"),
    ("Simple random sample (SRS)", "coverage", "every set of 60 is equally likely"),
    ("Coverage", "coverage", "in the long run is called the coverage"),
    ("Monte Carlo error", "coverage", "its standard error from simulation"),
    ("Stratum", "strata", "groups, each called a stratum"),
    ("Allocation", "strata", "allocation says how many counties"),
    ("Design effect", "strata", "design effect is the variance"),
    ("Bias", "ratio", "bias is its average error"),
    ("Root mean square error (RMSE)", "ratio", "combines bias and variance"),
    ("Coefficient of variation (CV)", "ratio", "standard deviation over mean"),
    ("Inclusion probability (π)", "pps", "is its chance of being in the sample"),
    ("Sampling weight", "pps", "sampling weight is 1/π"),
    ("PPS", "pps", "probability proportional to size (PPS)"),
    ("Cluster", "clusters", "a group of homes that is selected together"),
    ("Effective sample size", "clusters", "that would be equally precise"),
    ("Intra-cluster correlation (ICC)", "clusters", "measures how alike the homes"),
    ("Systematic sample", "periodicity", "takes plots at equal steps"),
    ("Student's t", "skew", "replaces 1.96 with a larger number"),
    ("Proxy", "skew", "a proxy: the deaths of 1974–78"),
    ("Prevalence", "rare-outcome", "prevalence is the proportion"),
    ("Joint inclusion probability (πij)", "negative", "two given firms are both in the sample"),
    ("Collapsed strata", "lonely-strata", "treats each pair of strata as one"),
    ("Local polynomial", "sorted-frame", "is a smooth curve"),
    ("Substitution", "refusals", "replaces any district that refuses"),
    ("Response rate", "nonresponse", "which is the share that answers"),
    ("Response class", "nonresponse", "divide the sample into five groups"),
    ("Post-stratification", "raking", "scales each cell's weights to its known count"),
    ("Raking", "raking", "matches only the margins"),
    ("Spatial balance", "spatial", "is 0 if the spread is perfect"),
]


def test_each_term_is_explained_in_the_lesson_that_first_uses_it():
    texts = {
        link: " ".join({*map(lesson.text, list(outcomes(link).values())[::3])})
        for link, lesson in LESSONS.items()
    }
    used = {link: terms_in(text) for link, text in texts.items()}
    for term, link, explanation in FIRST_USES:
        assert next(it for it in LESSONS if term in used[it]) == link, term
        assert explanation in texts[link], term


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Unbiased in stratified samples", ["Bias", "Stratum"]),
        ("the intra-cluster correlation", ["Cluster", "Intra-cluster correlation (ICC)"]),
        ("We discover a strategy for hiccups", []),
    ],
)
def test_terms_are_found_in_their_other_forms_and_not_inside_other_words(text, terms):
    assert list(terms_in(text)) == terms


def test_the_methods_page_has_every_term_and_measure():
    page = words(app(page="learn/methods"))
    assert all(f"**{name}.** {term.meaning}" in page for name, term in TERMS.items())
    assert all(measure.meaning in page for measure in GLOSSARY.values())
