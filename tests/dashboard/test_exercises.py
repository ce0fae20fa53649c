"""The lessons' exercises: their answers, their marking, and their seeds."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import softmax

import survar as sv
from pages.learn.course import lessons
from pages.learn.course.marking import ROUNDING, readings
from survar import InputError, designs, variance, weighting
from tests.support.headless import app, labelled, words

LESSONS, HAJEK = lessons(), variance.Hajek()


def with_total(x, X):
    """A frame that starts with these sizes, and has many small units to make up X."""
    return np.append(x, np.full(200, (X - x.sum()) / 200))


def first_of(design, y, estimator, frame, **options):
    return sv.estimate(frame, design, np.arange(len(y)), estimator, y=y, **options).iloc[0]


def spread_like(s, n):
    return s * np.arange(n) / np.arange(n).std(ddof=1)


def by_response_classes(n, answered, y):
    table = pd.DataFrame({"w": 7.0, "size": np.repeat([0, 1, 2], n), "y": np.repeat(y, n)})
    table["answered"] = table.groupby("size").cumcount() < np.repeat(answered, n)
    survey = sv.Survey(table, weight="w", responded="answered")
    return (
        survey.adjusted(weighting.ResponseClasses("size")).estimate("y", target="mean").estimate[0]
    )


def post_stratified_twice(counts, sizes, garage):
    cell = np.repeat(np.arange(4), counts.ravel())
    survey = sv.Survey(pd.DataFrame({"w": 7.0, "large": cell // 2, "none": cell % 2}), weight="w")
    by_size = weighting.PostStratify({"large": dict(enumerate(sizes))})
    by_garage = weighting.PostStratify({"none": {0: garage, 1: sizes.sum() - garage}})
    return survey.adjusted(by_size, by_garage).weights


#: Each exercise's answer, by the core or by another route.
ANOTHER_WAY = {
    "coverage": lambda N, n, s: (
        1.96 * sv.estimate_from_weights(spread_like(s, n), [N / n] * n, HAJEK).se[0]
    ),
    "strata": lambda N_h, S_h, n: (
        n
        * softmax(minimize(lambda p: np.log(np.sum((N_h * S_h) ** 2 / softmax(p))), np.zeros(3)).x)[
            2
        ]
    ),
    "ratio": lambda x, y, X: (
        first_of(
            designs.SRS(4), y, HAJEK, sv.Population(x=with_total(x, X)), point="ratio"
        ).estimate
    ),
    "pps": lambda x, y, X: (
        first_of(designs.Sampford(3), y, HAJEK, sv.Population(x=with_total(x, X))).estimate
    ),
    "clusters": lambda n, take, icc: (
        n / (np.full((take, take), icc) + (1 - icc) * np.eye(take)).mean()
    ),
    "periodicity": lambda y: (
        sv.compare(sv.Population(y=y), designs.Systematic(3), HAJEK).true_variance[0] ** 0.5
    ),
    "skew": lambda estimate, se, low, high: sv.intervals.Limits(low, high).ends(estimate, se)[1],
    "rare-outcome": lambda n: (
        100 * brentq(lambda p: p - 1.96 * np.sqrt(p * (1 - p) / n), 1e-6, 0.5)
    ),
    "negative": lambda pi, y, both: (
        (y / pi) @ (1 - np.outer(pi, pi) / [[pi[0], both], [both, pi[1]]]) @ (y / pi)
    ),
    "lonely-strata": lambda M, y: sv.estimate_from_weights(
        y, [M] * 4, variance.CollapsedStrata(), stratum=range(4)
    ).se[0],
    "sorted-frame": lambda N, y: sv.estimate_from_weights(
        y, [N / 5] * 5, variance.Wolter(2), target="mean"
    ).se[0],
    "refusals": lambda y, assumed, held: y * (held - 1e5 * assumed) / (assumed * held),
    "nonresponse": by_response_classes,
    "raking": lambda counts, sizes, garage: post_stratified_twice(counts, sizes, garage)[0],
    "next-survey": lambda n, cv, target, planned, delivered: brentq(
        lambda m: cv * np.sqrt(n / m) * delivered / planned - target, 1, 1e5
    ),
    "spatial": lambda km, y: (
        first_of(
            designs.LocalPivotal(5),
            y,
            variance.NearestNeighbours(1),
            sv.Population(east=np.append(km, np.arange(45)), north=np.zeros(50)),
            target="mean",
        ).se
    ),
}


@pytest.mark.parametrize("link", LESSONS)
def test_each_seed_has_its_own_exercise_with_the_right_answer(link):
    made = [LESSONS[link].exercise_for(seed) for seed in range(30)]
    assert len({it.question for it in made}) > 25
    assert {np.sign(it.answer) for it in made} == {-1 if link == "negative" else 1}
    assert LESSONS[link].exercise_for(7).question == made[7].question
    for exercise in made[:5]:
        assert exercise.answer == pytest.approx(ANOTHER_WAY[link](**exercise.given), rel=1e-4)


def r(values, figures=5):
    """Rounded as a student writes down each step."""
    return np.vectorize(lambda it: float(f"{it:.{figures}g}"))(values)


def root(value):
    return r(np.sqrt(r(value)))


# Each of these works an exercise with rounding at every step: rightly, and then by each usual mistake.


def margin(N, n, s):
    se = r(N * s * root(r(1 - n / N) / n))
    no_fpc, with_variance, of_mean = 1.96 * r(N * s / root(n)), 1.96 * r(se**2), 1.96 * se / N
    return 1.96 * se, no_fpc, se, with_variance, of_mean, 2 * 1.96 * se


def neyman(N_h, S_h, n):
    right, proportional, equal, by_variance, by_sd = N_h * S_h, N_h, np.ones(3), N_h * S_h**2, S_h
    return [n * r(it[2] / it.sum()) for it in (right, proportional, equal, by_variance, by_sd)]


def ratio(x, y, X):
    rate, mean_of_ratios = r(y.sum() / x.sum()), r(r(y / x).mean())
    return X * rate, X * mean_of_ratios, X / rate, rate


def pps(x, y, X):
    pi = r(3 * x / X)
    pooled, without_n = X * r(y.sum() / x.sum()), r(y / r(x / X)).sum()
    return r(y * r(1 / pi)).sum(), without_n, r(y * pi).sum(), pooled


def effective_size(n, take, icc):
    effect, homes = r(1 + (take - 1) * icc), n * take
    with_m = homes / r(1 + take * icc)
    return homes / effect, with_m, homes * effect, homes / root(effect), n / effect, effect


def systematic(y):
    squares = sum((3 * y[start::3].sum() - y.sum()) ** 2 for start in range(3))
    as_if_srs = 9 * root(r(1 - 3 / 9) * r(y.var(ddof=1)) / 3)
    return root(squares / 3), squares / 3, root(squares / 2), root(squares / 27), as_if_srs


def calibrated(estimate, se, low, high):
    return [estimate + r(t * se) for t in (-low, high, 1.96, -high, low)]


def wilson(n):
    p = r(3.8416 / r(n + 3.8416))
    return 100 * p, p, 384.16 / n, 196 / (n + 1.96), 0


def horvitz_thompson(pi, y, both):
    def terms(z):
        return r((1 - pi) * r(z**2)).sum(), r(r(1 - r(pi.prod() / both)) * r(z.prod()))

    (own, pair), (own_of_y, pair_of_y) = terms(r(y / pi)), terms(y)
    return own + 2 * pair, abs(own + 2 * pair), own + pair, own, own_of_y + 2 * pair_of_y


def collapsed(M, y):
    a, b = M * (y[1] - y[0]), M * (y[3] - y[2])
    as_one = 4 * M * root(r(y.var(ddof=1)) / 4)
    return root(a**2 + b**2), a**2 + b**2, root(a**2 + b**2) / M, a + b, as_one


def successive(N, y):
    s2, fpc = r(np.sum(np.diff(y) ** 2) / 8), r(1 - 5 / N)
    v, no_fpc, ordinary = r(fpc * s2) / 5, s2 / 5, fpc * r(y.var(ddof=1)) / 5
    return root(v), root(no_fpc), v, root(ordinary), root(2 * v), root(5 * v)


def substituted(y, assumed, held):
    pi = held / 1e5
    gap, of_weights = r(y / assumed) - r(y / pi), r(1 / assumed) - r(1 / pi)
    return gap, -gap, y * (pi - assumed), y / (pi - assumed), of_weights


def weighted_mean(n, answered, y):
    rates = r(answered / n)
    right, wrong = answered * r(1 / rates), answered * rates
    means = [r(w @ y) / r(w.sum()) for w in (right, answered, np.ones(3), wrong)]
    return *means, r(right @ y) / answered.sum()


def raked(counts, sizes, garage):
    first = r(sizes / counts.sum(axis=1))
    second = r(garage / r(first @ counts[:, 0]))
    weight = first[0] * second
    return weight, first[0], garage / counts[:, 0].sum(), counts[0, 0] * weight, first[0] / second


def with_a_margin(n, cv, target, planned, delivered):
    factor, gap = r(delivered / planned), r(cv / target)
    return [
        n * r(it)
        for it in ((gap * factor) ** 2, gap**2, factor * gap**2, gap * factor, (gap / factor) ** 2)
    ]


def from_neighbours(km, y):
    nearest = [min(set(range(5)) - {i}, key=lambda j: abs(km[i] - km[j])) for i in range(5)]
    squares = (y - y[nearest]) ** 2
    once = sum(
        {frozenset(pair): it for *pair, it in zip(range(5), nearest, squares, strict=True)}.values()
    )
    v = squares.sum() / 50
    return root(v), v, root(2 * v), root(once / 50), root(r(y.var(ddof=1)) / 5)


WORKED = (margin, neyman, ratio, pps, effective_size, systematic, calibrated, wilson)
WORKED += (horvitz_thompson, collapsed, successive, substituted, weighted_mean, raked)
WORKED += (with_a_margin, from_neighbours)


@pytest.mark.parametrize(("link", "work"), list(zip(LESSONS, WORKED, strict=True)))
def test_the_answer_rounded_as_instructed_passes_and_the_usual_mistakes_fail(link, work):
    assert "five significant figures in your working" in ROUNDING and ROUNDING.endswith("four.")
    for seed in range(1, 201):
        exercise = LESSONS[link].exercise_for(seed)
        right, *wrong = r(work(**exercise.given), 4)
        assert exercise.is_right(right) and not any(map(exercise.is_right, wrong)), seed
        # Terms in the thousands nearly cancel in one mistake, which leaves their rounding error.
        cancelled = 0.5 if link == "negative" else 0
        assert wrong == pytest.approx([*exercise.mistakes.values()], rel=2e-3, abs=cancelled), seed


def test_seeds_keep_their_released_answers_unless_a_mistake_gave_the_answer_too():
    redrawn = {
        "ratio": {23, 43, 48, 68, 73, 119, 185},
        "pps": {14, 63, 75, 77, 105, 106, 114, 122, 134, 142, 150},
    }
    answers = [
        f"{lesson.exercise_for(seed).answer:.5e}"
        for link, lesson in list(LESSONS.items())[:12]
        for seed in range(1, 201)
        if seed not in redrawn.get(link, ())
    ]
    # The digest of the same answers in release 67f809d.
    assert hashlib.sha256(" ".join(answers).encode()).hexdigest()[:16] == "f8ee617385de3060"


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("2,62", [2.62]),
        ("2.224,2", [2224.2]),
        ("2,224.2", [2224.2]),
        (" 2 224,2 ", [2224.2]),
        ("13,0", [13]),
        ("± 130", [130]),
        ("1.3e2", [130]),
        ("−4,129", [-4129, -4.129]),
    ],
)
def test_a_typed_number_is_read_as_written(typed, values):
    assert readings(typed) == values


@pytest.mark.parametrize("typed", ["twelve", "12 pounds", "1,2,3", "3/4", "nan", "1e999", "-", "±"])
def test_text_that_is_no_number_is_named(typed):
    with pytest.raises(InputError, match=f"“{typed}” is not a number"):
        readings(typed)


def test_a_mark_says_how_the_answer_was_read_and_names_a_usual_mistake():
    exercise = LESSONS["coverage"].exercise_for(1)._replace(mistakes={"forgetting": 200})
    negative, plain = exercise._replace(answer=-4129), exercise._replace(answer=130)
    assert negative.mark("−4,129") == (True, "Your answer was read as −4129.")
    assert plain.mark("4,129") == (False, "Your answer was read as 4129 or 4.129.")
    assert plain.mark("13,0") == (False, "Your answer was read as 13.")
    assert plain.mark("200,1").message.endswith("200.1. That is the result of forgetting.")
    share = LESSONS["rare-outcome"].exercise_for(1)._replace(answer=2.62)
    assert share.mark("2,62 %") == share.mark("2.62") == (True, "Your answer was read as 2.62%.")


def at_the_exercise(**query):
    test = app(page="learn/lessons")
    test.query_params.update(query)
    return labelled(test.run().main.button, "Skip the prediction").click().run()


def shows(test, seed):
    return LESSONS["strata"].exercise_for(seed).question in words(test)


def test_the_seed_outlasts_another_page_and_is_in_the_address_for_a_reload(clock):
    test = at_the_exercise(lesson="strata", seed="17")
    test.query_params.clear()
    test.switch_page("pages/learn/methods.py").run().switch_page("pages/learn/lessons.py").run()
    assert shows(test, 17) and shows(at_the_exercise(**test.query_params), 17)
    labelled(test.text_input, "Seed, for other numbers").set_value("4000000017").run()
    assert shows(test, 4000000017) and shows(at_the_exercise(**test.query_params), 4000000017)


@pytest.mark.parametrize("seed", ["-1", "1.5", "ann", "1" * 16])
def test_a_seed_that_cannot_be_used_gets_a_message_and_no_exercise(seed, clock):
    test = at_the_exercise(lesson="strata", seed=seed)
    assert f"“{seed}” cannot be used as a seed" in words(test) and "Exercise" not in words(test)
    assert shows(labelled(test.text_input, "Seed, for other numbers").set_value("5").run(), 5)


def test_the_working_follows_an_attempt_and_the_key_is_on_the_teachers_page(clock):
    test, exercise = at_the_exercise(lesson="strata", seed="17"), LESSONS["strata"].exercise_for(17)
    for typed, has_working in (("", False), ("no idea", False), ("3", True)):
        labelled(test.text_input, "Your answer").set_value(typed).run()
        assert (exercise.working in words(test)) == has_working
        assert not test.main.get("download_button")
    test.switch_page("pages/learn/teachers.py").run()
    labelled(test.selectbox, "Lesson").set_value("strata").run()
    key = labelled(test.text_input, "First seed").set_value("17").run().dataframe[0].value
    assert len(key) == 200 and key["Link"][0].endswith("/lessons?lesson=strata&seed=17")
    assert float(key["Answer"][0]) == pytest.approx(exercise.answer, rel=5e-4)
