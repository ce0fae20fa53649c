"""No phase of any verb escapes progress, stopping or the time limit."""

import threading

import pytest

import survar as sv
from pages.session import server
from pages.session.server import Turnstile
from survar import designs, variance
from survar.studies.study import Study
from survar_core.common import work
from survar_core.engine.analysis import Analysis
from survar_core.verbs.settings import Settings
from tests.support.headless import QUICK, app, words

NC = sv.example("nc_counties", proxy="sids_1974")
#: Its weights, then its joint probabilities, are simulated before any sample is.
DESIGN = designs.Substitution(designs.Sampford(9), ["Wake"], draws=6000)
SLOW = [variance.YatesGrundy("simulated", draws=6000), variance.Wolter(8)]
BOTH = {"interval": ["t", "calibrated"]}
VERBS = {
    "compare": lambda: sv.compare(NC, DESIGN, SLOW, 30_000, **BOTH),
    "space": lambda: sv.population_space(NC, DESIGN, SLOW, [3], range(4), 3000, **BOTH),
    "sweep": lambda: sv.sweep(NC, DESIGN, SLOW, {"n": [9]}, 3000, **BOTH),
    "anticipate": lambda: sv.anticipate(
        "gamnorm", designs.SRS(9), SLOW, 2, 3000, per_frame=2, **BOTH
    ),
    "estimate": lambda: sv.estimate(NC, DESIGN, range(9), SLOW, replicates=30_000, **BOTH),
    "plan": lambda: sv.plan(NC, cv=0.2, designs=DESIGN, estimators=SLOW, replicates=3000),
}


@pytest.mark.parametrize("verb", VERBS)
def test_progress_is_left_for_the_samples_and_raising_from_it_stops_them(verb, monkeypatch):
    shares, at_batches, evaluate = [0.0], [], Analysis.evaluate
    monkeypatch.setattr(work, "THREADS", 1)
    monkeypatch.setattr(
        Analysis, "evaluate", lambda *a: at_batches.append(shares[-1]) or evaluate(*a)
    )
    with work.reporting(shares.append):
        VERBS[verb]()
    assert shares == sorted(shares) and shares[-2] < shares[-1] == 1
    assert len(set(at_batches)) > 1 and max(at_batches) < 0.9999

    def stop(share):
        if at_batches:
            raise InterruptedError

    at_batches.clear()
    with pytest.raises(InterruptedError), work.reporting(stop):
        VERBS[verb]()
    assert len(at_batches) == 1


def test_long_sampling_after_quick_joint_probabilities_is_asked_about(clock, monkeypatch):
    evaluate = Analysis.evaluate

    def slowly(*arguments):
        clock.now += 1
        return evaluate(*arguments)

    test = app(Study(designs=(designs.SRS(60),), estimators=SLOW[:1], settings=Settings(200_000)))
    monkeypatch.setattr(work, "THREADS", 1)
    monkeypatch.setattr(Analysis, "evaluate", slowly)
    assert "would take about" in words(test.switch_page("pages/explore/compare.py").run())
    assert clock.now < 10


def test_work_is_judged_by_processor_time_however_busy_the_server_is(clock, monkeypatch):
    evaluate = Analysis.evaluate

    def among_other_visitors(*arguments):
        clock.now, clock.waited = clock.now + 20.1, clock.waited + 20
        return evaluate(*arguments)

    test = app(QUICK.replace(designs=(designs.SRS(60),), settings=Settings(60_000, 92)))
    monkeypatch.setattr(work, "THREADS", 1)
    monkeypatch.setattr(Analysis, "evaluate", among_other_visitors)
    assert "coverage" in words(test.switch_page("pages/explore/compare.py").run())
    assert clock.now > 400 and "would take" not in words(test)


def test_a_meter_counts_a_pools_time_and_hears_of_its_memory(monkeypatch):
    monkeypatch.setattr(work, "THREADS", 2)
    own, heard, together = threading.local(), [], threading.Barrier(2)

    def task(size):
        together.wait()
        own.seconds = 3
        work.reserve(size)

    meter = work.Meter(heard.append, lambda: getattr(own, "seconds", 0))
    with meter:
        list(work.in_parallel(task, [10, 20]))
    assert meter.seconds == 3 and sorted(heard) == [10, 20]


def test_a_crowded_server_shows_the_page_that_a_quiet_one_does(monkeypatch):
    study, calls, call = QUICK.replace(settings=Settings(100, 93)), [], server.WORKERS.call_in_one
    monkeypatch.setattr(server.WORKERS, "call_in_one", lambda *a: calls.append(a) or call(*a))
    quiet = words(app(study, "explore/compare"))
    assert not calls
    server.RESULTS.entries.clear()
    monkeypatch.setattr(server.PAGES, "in_line", {1, 2, 3})
    test = app(study, "explore/compare")
    assert words(test) == quiet and test.main.get("plotly_chart") and len(calls) >= 3


def test_closed_expanders_leave_their_options_as_they_are(closed_expanders):
    rule = designs.Substitution(designs.Stratified(20, "neyman", cut=3), ["Wake"], draws=2000)
    study = QUICK.replace(designs=(rule,), estimators=(variance.Bootstrap(30),))
    test = app(study, "explore/compare").run()
    assert test.session_state.study == study
    assert "Allocation" not in [it.label for it in test.sidebar.selectbox]


def test_work_that_shows_no_progress_still_meets_the_limit(clock, monkeypatch):
    def endless(*_):
        while True:
            clock.now += 1
            work.report(1.0)

    test = app(QUICK.replace(settings=Settings(100, 91)))
    monkeypatch.setattr(Analysis, "evaluate", endless)
    test.switch_page("pages/explore/compare.py").run()
    next(it for it in test.button if it.label == "Run it").click().run()
    assert "limit is two minutes" in words(test)


def test_pages_take_turns_but_a_long_one_holds_nobody_up():
    order, turnstile = [], Turnstile(most_seconds=3600)

    def second():
        with turnstile.turn():
            order.append("second")

    with turnstile.turn():
        (waiting := threading.Thread(target=second)).start()
        waiting.join(0.2)
        order.append("first")
    waiting.join()
    turnstile.most_seconds = 0.01
    with turnstile.turn():
        second()
    assert order == ["first", "second", "second"]
