"""Plans from earlier rounds and other sizes, scored on a round that they never saw."""

import re

import numpy as np
import pandas as pd
import pytest

import survar as sv
from survar import designs
from survar.planning.boundaries import Cutter, fitted_with_births
from survar.planning.brief import sensible_sizes
from survar.planning.carrying import carried
from survar.planning.request import Request
from survar.reading.history import History
from survar.reading.likeness import is_twin
from survar.reading.rounds import rounds_of, series_in, time_between

QUICK = {"replicates": 1000}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def rounds(*noises, N=400, seed=1):
    """A lognormal first round, and one more for each noise, which is the CV of a unit's change."""
    rng = np.random.default_rng(seed)
    found = [rng.lognormal(5, 1, N)]
    for noise in noises:
        found.append(found[-1] * rng.lognormal(0, noise, N))
    return found


def frame(*values, years=(82, 87, 92, 97), **more):
    """The last of the values is y."""
    names = [f"acres{year}" for year in years[: len(values)]]
    columns = dict(zip(names[:-1], values, strict=False)) | more.pop("columns", {})
    return sv.Population(y=values[-1], columns=columns, names={"y": names[-1]}, **more)


def next_survey(advice, y):
    options = advice.options | {"replicates": 10_000, "seed": 99}
    row = sv.compare(advice.frame.replace(y=y), advice.design, advice.estimator, **options).iloc[0]
    return np.sqrt(row.point_mse) / row.target, row.coverage


def test_a_history_holds_on_the_next_round_where_one_round_does_not():
    a, b, c = rounds(0.2, 0.2)
    advice = sv.plan(frame(a, b), cv=0.03, history=["acres82"], **QUICK)
    cv, coverage = next_survey(advice, c)
    assert cv <= 0.03 and coverage >= 0.935
    assert advice.variables.least[0] < cv < advice.variables.most[0]
    assert np.array_equal(advice.frame.x, b) and advice.frame.y is None
    assert np.array_equal(advice.population.x, a) and np.array_equal(advice.population.y, b)
    assert advice.safety == 1.16 and "divides the target by 1.16" in repr(advice)
    assert advice.table.cv[0] <= 0.03 / 1.16
    stale = sv.plan(sv.Population(y=b, x=a), cv=0.03, **QUICK)
    assert next_survey(stale, c)[0] > 1.2 * 0.03 and "adds no safety margin" in repr(stale)


def test_without_history_or_sizes_the_frame_is_the_one_given():
    counties = sv.example("nc_counties")
    advice = sv.plan(counties, cv=0.1, **QUICK)
    assert advice.frame is counties and advice.safety == 1 and advice.backtest is None


def test_the_backtest_is_the_plan_that_the_earlier_rounds_would_have_given():
    a, b, c = rounds(0.15, 0.2)
    advice = sv.plan(frame(a, b, c), cv=0.03, history=["acres82", "acres87"], **QUICK)
    then = sv.plan(frame(a, b), cv=0.03, history=["acres82"], **QUICK)
    cv, coverage = next_survey(then, c)
    tested = advice.backtest
    assert tested.n == then.n and tested.delivered == pytest.approx(cv, rel=0.05)
    assert tested.coverage == pytest.approx(coverage, abs=0.02)
    assert advice.safety == pytest.approx(cv / then.table.cv[0], rel=0.05) and advice.safety > 1.2
    assert f"would have drawn {then.n} units" in repr(advice) and "misses the target" in repr(
        advice
    )


@pytest.mark.parametrize(
    ("noises", "safety"), [((0.2, 0.2), 1.16), ((0.4, 0.1), 1.5), ((0.1, 0.4), 1.5)]
)
def test_the_margin_is_the_usual_one_only_if_the_steps_were_alike(noises, safety):
    advice = sv.plan(frame(*rounds(*noises)), cv=0.03, history=["acres82", "acres87"], **QUICK)
    assert advice.safety == safety and ("make this plan miss" in repr(advice)) == (safety == 1.5)


def test_a_given_size_has_a_backtest_and_no_margin():
    advice = sv.plan(frame(*rounds(0.1, 0.2)), n=30, history=["acres82", "acres87"], **QUICK)
    assert (advice.n, advice.backtest.n, advice.safety) == (30, 30, 1)


@pytest.mark.parametrize(
    "mine", [{}, {"designs": designs.Stratified(9, "neyman", cut=3), "only": True}]
)
@pytest.mark.parametrize("zero_before", [True, False])
def test_a_unit_that_is_zero_keeps_a_quarter_of_the_average_chance(mine, zero_before):
    a, b = rounds(0.1)
    a[:8] *= not zero_before
    b[:8] = 0
    advice = sv.plan(frame(a, b), cv=0.05, history=["acres82"], **QUICK | mine)
    assert advice.design.inclusion(advice.frame)[:8].min() >= 0.25 * advice.n / 400
    assert (advice.frame.x[:8] == 0).all()


def test_a_new_unit_gets_the_average_size_and_a_gap_the_last_known():
    a, b = rounds(0.1)
    a[:5], b[:6] = np.nan, np.nan
    listed = sv.Population(ids=range(400), columns={"acres82": a, "acres87": b})
    with pytest.warns(UserWarning, match="“acres87” is blank for 6 units"):
        advice = sv.plan(listed, cv=0.05, history=["acres82", "acres87"], **QUICK)
    x = advice.frame.x
    assert np.array_equal(x[6:], b[6:]) and x[:5] == pytest.approx(x.mean())
    assert x[5] == pytest.approx(a[5] * b[6:].sum() / a[6:].sum())
    assert advice.design.inclusion(advice.frame)[:5].min() > 0.5 * advice.n / 400


def test_strata_are_cut_again_with_as_many_units_and_a_shift_keeps_its_share():
    a, b = rounds(0.3)
    old, new = sv.Population(x=a), sv.Population(x=1000 * b)
    design = designs.Stratified(
        {1: 5, 2: 9, 3: 6, "take-all": 4}, boundaries=[100, 400], take_all=4
    )
    moved = carried(design, old, new)
    counts = [
        [len(rows) for rows in it.strata(on).values()] for it, on in ((design, old), (moved, new))
    ]
    assert counts[0] == counts[1] and moved.allocate(new) == design.allocate(old)
    shift = carried(designs.RandomSystematicPPS(9, shift=0.5 * a.mean()), old, new).shift
    assert shift == pytest.approx(500 * b.mean(), rel=0.05)


def test_zeros_that_rise_can_be_a_stratum_which_the_next_rounds_zeros_then_form():
    a, b = rounds(0.05)
    a[:40], b[30:40] = 0, 0
    model = fitted_with_births(a, (b - a)[None])
    cut = Cutter(model, np.argsort(a), parts_zeros=True).best(3, 60, 10)
    design = designs.Stratified(60, minimum=2, **cut._asdict())
    old, new = sv.Population(x=a), sv.Population(x=b)
    assert design.strata(old)[1].tolist() == list(range(40))
    assert carried(design, old, new).strata(new)[1].tolist() == list(range(30, 40))


def test_a_round_in_other_units_is_named_and_changes_nothing():
    a, b = rounds(0.2)
    advice = sv.plan(frame(a, b), cv=0.03, history=["acres82"], **QUICK)
    with pytest.warns(UserWarning, match="“acres82” totals .* other units"):
        other = sv.plan(frame(a * 1000, b), cv=0.03, history=["acres82"], **QUICK)
    assert other.design == advice.design and "other units" in repr(other)


A, B, C = rounds(0.2, 0.2)
HOLES = np.where(np.arange(400) < 7, -99, A)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"acres82": HOLES}, "“acres82” is blank or -99 for 7 units"),
        ({"acres72": A, "acres87": B}, "from “acres72” to “acres87” is 15.* may be missing"),
        ({"second": B, "first": A}, "out of order.*“second”.*“first”"),
        ({"acres82": A[::-1]}, "“acres82” hardly predicts"),
    ],
)
def test_a_doubtful_history_gets_a_note_that_names_the_column(columns, message):
    population = sv.Population(y=C, columns=columns, names={"y": "acres92"})
    assert re.search(message, " ".join(History(population, tuple(columns)).doubts()))


def test_a_sound_history_gets_no_note():
    assert History(frame(A, B, C), ("acres82", "acres87")).doubts() == []
    assert History(sv.Population(y=C, columns={"p": A, "q": B}), ("p", "q")).doubts() == []


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (["acres87", "acres82"], "“acres87” is later than “acres82”"),
        (["acres97"], "“acres97” is later than “acres92”"),
        (["acres92"], "“acres92” is y itself"),
        (["acres82", "acres82"], "“acres82” is named twice"),
        (["hectares"], "“hectares” is a copy of “acres92”"),
        (["few"], "“few” is blank in 300 of 400"),
        (["flat"], "“flat” has too few different values"),
        (["words"], "“words” must hold numbers"),
        (["absent"], "no column “absent”"),
        ([A], "names of columns"),
        ({"acres82", "acres87"}, "a list"),
    ],
)
def test_a_history_that_cannot_serve_is_refused_by_name(history, message):
    columns = {"acres97": B, "hectares": (0.4047 * C).round(), "flat": np.ones(400)}
    columns |= {"few": np.where(np.arange(400) < 300, np.nan, A), "words": ["a"] * 400}
    with pytest.raises(sv.InputError, match=message):
        sv.plan(frame(A, B, C, columns=columns), cv=0.05, history=history)


def test_the_best_size_is_chosen_and_the_runner_up_costs_what_it_would_alone():
    noise = np.random.default_rng(3).lognormal(0, [[0.6], [1.2]], (2, 400))
    columns = {"good": A, "fair": B * noise[0], "twin": B / 1000, "ranks": np.log(B)}
    population = sv.Population(y=B, x=B * noise[1], columns=columns, names={"x": "poor"})
    advice = sv.plan(population, cv=0.04, sizes=list(columns), **QUICK)
    assert advice.sizes["size"].tolist() == ["good", "fair"] and np.array_equal(advice.frame.x, A)
    assert np.array_equal(advice.frame.column("poor"), population.x)
    alone = [
        sv.plan(sv.Population(y=B, x=columns[it]), cv=0.04, **QUICK).n for it in ("good", "fair")
    ]
    assert advice.n == alone[0] and advice.sizes.n[1] == pytest.approx(alone[1], rel=0.15)
    assert f"The runner-up, “fair”, would need about {advice.sizes.n[1]} units" in repr(advice)
    assert all(f"“{it}” was not used as the size" in repr(advice) for it in ("twin", "ranks"))
    again = sv.compare(advice.frame, advice.design, advice.estimator, **advice.options)
    assert again.coverage[0] == advice.table.coverage[0]


def test_a_frames_own_x_is_not_scored_on_itself():
    advice = sv.plan(sv.Population(y=B, x=2 * B + 1, names={"x": "size"}), cv=0.1, **QUICK)
    assert advice.frame.x is None and advice.table.cv[0] > 0.08
    assert "“size” was not used as the size" in repr(advice)
    rolled = sv.plan(frame(A, B, x=B), cv=0.05, history=["acres82"], **QUICK)
    assert rolled.size == "acres87" and rolled.table.cv[0] > 0.03 and not rolled.doubts


def test_another_size_is_scored_on_its_own_earlier_round():
    advice = sv.plan(sv.example("nc_counties"), cv=0.1, history="sids_1974", **QUICK)
    assert (advice.population.name("x"), advice.frame.name("x")) == ("births_1974", "births_1979")


def test_a_model_of_who_answers_keeps_the_x_that_it_is_stated_on():
    population = frame(A, B, x=np.sqrt(A))
    advice = sv.plan(
        population, cv=0.1, history=["acres82"], response=sv.Response(0.8, 0.3), **QUICK
    )
    assert np.array_equal(advice.frame.x, population.x) and "No other size" in repr(advice)


def test_clusters_are_drawn_by_their_latest_totals():
    population = frame(A, B, cluster=np.arange(400) // 4)
    advice = sv.plan(population, cv=0.03, history=["acres82"], **QUICK)
    assert advice.frame.units.x == pytest.approx(B.reshape(-1, 4).sum(axis=1))
    assert next_survey(advice, C)[0] <= 1.05 * 0.03


def test_a_size_that_was_measured_with_y_is_not_trusted():
    near = B * np.random.default_rng(5).normal(1, 0.01, 400)
    population = frame(A, B, columns={"near": near})
    advice = sv.plan(population, cv=0.03, history=["acres82"], sizes=["near"], **QUICK)
    assert advice.size == "acres87" and "“near” was not used as the size" in repr(advice)


def test_an_aim_on_an_earlier_round_is_not_scored_on_that_round():
    advice = sv.plan(frame(A, B), cv={"acres82": 0.1}, history=["acres82"], **QUICK)
    assert advice.size is None and advice.table.cv[0] > 0.05


def test_an_adjustment_for_nonresponse_follows_the_size_to_the_latest_round():
    history = History(frame(A, B), ("acres82",))
    spec = Request({"cv": 0.05}).specification(
        history.frames("acres87").scored, rounds=history.rounds, response=sv.Response(0.7)
    )
    assert not any(it.columns for it in spec.settings.points)
    advice = sv.plan(frame(A, B), cv=0.05, history=["acres82"], response=sv.Response(0.7), **QUICK)
    assert "acres87" in advice.sentence and "acres82" not in advice.sentence


def test_an_absolute_margin_allows_for_growth_and_not_for_other_units():
    grown = sv.plan(frame(A, 1.3 * B), margin=5000, history=["acres82"], **QUICK)
    assert grown.safety == pytest.approx(1.16 * 1.3 * B.sum() / A.sum(), abs=0.01)
    later = grown.frame.replace(y=1.69 * C)
    assert sv.compare(later, grown.design, grown.estimator, **grown.options).mean_width[0] < 10_000
    asked = {"margin": 5000, "history": ["acres82", "acres87"]} | QUICK
    same, other = (sv.plan(frame(A, B / it, C), **asked) for it in (1, 1000))
    assert other.backtest.n == pytest.approx(same.backtest.n, rel=0.15) and other.safety < 1.25


def test_a_backtest_with_no_error_is_no_backtest():
    options = {"target": "ratio", "denominator": "acres87", "history": ["acres82", "acres87"]}
    advice = sv.plan(frame(A, B, C), cv=0.03, **options, **QUICK)
    assert advice.backtest is None and "There is no backtest" in repr(advice)


def test_births_get_a_wider_margin_and_a_warning():
    born = np.random.default_rng(0).choice(3, 400, p=[0.8, 0.1, 0.1])
    a, b, c = (np.where(born <= k, it, 0) for k, it in enumerate((A, B, C)))
    advice = sv.plan(frame(a, b), cv=0.08, history=["acres82"], **QUICK)
    assert advice.safety == round(1.1 + 1.2 / np.sum(born == 1) ** 0.5, 2)
    assert "rose from zero" in advice.doubts[-1]
    assert advice.n == pytest.approx(advice.table.query("trusted").n.min(), rel=0.1)
    assert next_survey(advice, c)[0] < 1.05 * 0.08


def test_close_rounds_are_no_twins_and_a_rounded_copy_is():
    assert not is_twin(*rounds(0.005)) and not is_twin(A > 100, B > 100)
    steady = np.geomspace(2e3, 2e6, 40).round()  # they never overtake each other
    assert not is_twin(steady, (steady * np.random.default_rng(1).uniform(1, 1.003, 40)).round())
    assert is_twin(B.round(), B.round(-1)) and is_twin(B, (B / 10).round()) and is_twin(B, 5 - B)


@pytest.mark.parametrize(
    ("earlier", "later", "gap"),
    [
        ("acres87", "acres92", 5),
        ("POP97", "POP02", 5),
        ("2010", "2019", 9),
        ("sales_1999", "Sales 04", 5),
        ("wave1_income", "wave3_income", 2),
        ("income last year", "income", 1),
        ("y_lag2", "y_lag1", 1),
        ("farms87", "acres92", None),
        ("income", "income2", None),
    ],
)
def test_names_give_the_time_between_rounds(earlier, later, gap):
    assert time_between(earlier, later) == gap


def test_rounds_are_noticed_by_name_and_by_their_values():
    population = frame(A, B, columns={"acres92": C, "acres77": A[::-1], "q1": A, "q2": A[::-1]})
    assert rounds_of(population, "acres87") == ["acres82", "acres87", "acres92"]
    assert series_in(sv.Population(ids=range(400), columns={"p90": A, "p00": B, "q": C})) == [
        ["p90", "p00"]
    ]


def test_only_sensible_columns_are_offered_as_sizes():
    order = np.argsort(B)
    table = pd.DataFrame({"farms82": A, "farms87": A + B, "cattle": C, "acres92": C, "latitude": A})
    table = table.assign(
        pct_irrigated=A, county_code=A, debt=A - 200, sparse=np.where(A > 99, np.nan, A)
    )
    table = table.iloc[order].assign(line=np.arange(400.0), unrelated=A[::-1])
    population = frame(A[order], B[order], columns={it: table[it].to_numpy() for it in table})
    assert set(sensible_sizes(History(population))) == {"acres82", "farms82", "cattle"}
    assert set(sensible_sizes(History(population, ("acres82",)))) == {"farms87", "cattle"}


def test_the_advice_gives_a_range_and_a_fair_comparison():
    advice = sv.plan(sv.example("nc_counties"), cv=0.1)
    assert "Expect a CV of 9 to 15%" in advice.sentence
    rival = advice.table.iloc[1]
    assert f"same information is to draw {rival.n:.0f} counties at random within" in advice.sentence
    assert rival.trusted and rival.cost < advice.n
    assert advice.passed_over[1].startswith(f"{1 - rival.n / advice.n:.0%} cheaper, but")


def test_many_domains_are_all_met_though_few_are_searched():
    rng = np.random.default_rng(2)
    population = sv.Population(
        y=rng.normal(20, 10, 600), columns={"part": rng.integers(12, size=600)}
    )
    advice = sv.plan(population, relative_margin=0.2, target="mean", domain="part", replicates=2000)
    options = advice.options | {"seed": 5, "replicates": 4000}
    rows = sv.compare(population, advice.design, advice.estimator, **options)
    margins = rows.mean_width / 2 / rows.target
    assert 0.18 < margins.max() < 0.204 and (rows.coverage > 0.94 - 2 * rows.coverage_mcse).all()
    assert sorted(advice.variables.expected) == pytest.approx(sorted(margins), rel=0.04)
