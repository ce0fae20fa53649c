"""Every view of every page, on ordinary and awkward studies."""

import numpy as np
import pytest

import survar as sv
from survar import designs, variance
from survar.fieldwork.observed_sample import Fieldwork
from survar.reading.sources import Example, Generated, Source, Uploaded
from survar.studies.goal import Precision
from survar.studies.study import OPENING
from survar_core.populations.clustered import Guess
from survar_core.populations.generators import LonelyStrata
from survar_core.verbs.settings import INTERVALS, POINTS
from tests.support import case
from tests.support.catalogue import ESTIMATORS, all_designs
from tests.support.headless import QUICK, VIEWS, app, assert_shows_a_result, assert_sound, words
from tests.support.studies import answered, fielded

pytestmark = pytest.mark.usefixtures("validated_charts")
SOME = (
    variance.YatesGrundy(),
    variance.Conservative(),
    variance.LinearModel(),
    variance.LocalPolynomial(),
    variance.Wolter(8),
)
EVERY_STEP = QUICK.settings.replace(point=list(POINTS), interval=list(INTERVALS))


def uploaded(**columns):
    return Source(Uploaded("a.csv", sv.Population(**columns)))


def observed(study, y=lambda i: 1.0 + i % 3):
    work = Fieldwork.drawn(study.source, study.designs[0].first, 1)
    return study.with_sample_kept(answered(work, map(y, range(len(work.row_ids)))))


STUDIES = {
    "ordinary": observed(QUICK),
    "every point and interval": observed(
        QUICK.replace(source=OPENING.source, estimators=SOME[:2], settings=EVERY_STEP)
    ),
    "some that do not apply": observed(
        QUICK.replace(
            source=Source(Example("wheat_plots")),
            designs=(designs.Systematic(20),),
            settings=EVERY_STEP.replace(point=["hajek", "ratio"], interval=["calibrated", "skew"]),
        )
    ),
    "everything": observed(
        QUICK.replace(
            designs=tuple(all_designs(9)),
            estimators=tuple(ESTIMATORS),
            source=Source(Example("nc_counties", (("ids", None),))),
        )
    ),
    "spread and balanced": observed(
        QUICK.replace(
            designs=(designs.LocalPivotal(12, pps=True), designs.Cube(12)),
            estimators=(
                variance.NearestNeighbours(),
                variance.LocalMean(),
                variance.DevilleTille(),
            ),
        )
    ),
    "no x": QUICK.replace(
        source=Source(Example("wheat_plots")),
        designs=(designs.Systematic(20), designs.Sampford(20)),
        estimators=SOME,
    ),
    "stand-in and substitutes": fielded().replace(surface=QUICK.surface, sweep=QUICK.sweep),
    "clusters": observed(
        QUICK.replace(
            source=Source(Example("wheat_plots", (("cluster", "column"), ("x", "row")))),
            designs=(designs.SRS(5),),
        )
    ),
    "two stages by domain": observed(
        QUICK.replace(
            source=Source(Example("lucas_homes", (("y", "no_garage"),))),
            designs=(designs.TwoStage(designs.RandomSystematicPPS(12), 4), designs.SRS(4)),
            estimators=(variance.Brewer(), variance.IgnoringClusters(), variance.Bootstrap(20)),
            settings=QUICK.settings.for_target("proportion").replace(domain="wall"),
            precision=Precision("budget", 200),
        ),
        lambda i: i % 3 // 2,
    ),
    "a list of villages": QUICK.replace(
        source=uploaded(x=np.arange(30, 70)).replace(guess=Guess(cv=1.0, domain_share=0.3)),
        designs=(designs.TwoStage(designs.Stratified(6, cut=2), 1, "systematic"),),
        estimators=(variance.WithReplacement(), variance.Jackknife()),
        precision=Precision(value=20, domain="domain"),
    ),
    "lonely strata": observed(
        QUICK.replace(
            source=Source(Generated(LonelyStrata())),
            designs=(designs.OnePerStratum(),),
            estimators=SOME,
        )
    ),
    "census": observed(QUICK.replace(designs=(designs.SystematicPPS(100),), estimators=SOME)),
    "n = 1": observed(QUICK.replace(designs=(designs.RandomSystematicPPS(1),), estimators=SOME)),
    "n > N": QUICK.replace(designs=(designs.SRS(500),)),
    "nothing applies": observed(QUICK.replace(designs=(designs.PPSWithReplacement(5),))),
    "nothing chosen": QUICK.replace(designs=(), estimators=()),
    "constant y": observed(QUICK.replace(source=uploaded(y=np.ones(20), x=np.arange(1, 21)))),
    "proportional": observed(
        QUICK.replace(source=uploaded(y=np.arange(1, 21) * 0.3, x=np.arange(1, 21)))
    ),
    "zero sizes and total": QUICK.replace(
        source=uploaded(y=np.tile([-1e12, 1e12], 10), x=np.arange(20) // 3)
    ),
    "identifiers only": observed(
        QUICK.replace(source=uploaded(ids=list("abcdef")), designs=(designs.SRS(2),))
    ),
    "one unit": QUICK.replace(source=uploaded(y=[1], x=[1]), designs=(designs.SRS(1),)),
}


#: The only pages and views that may give a reason in place of a result, and the reason.
NO_X, NO_Y, NO_PPS = "needs a size variable x", "needs a study variable y", "Add a PPS design"
NO_SAMPLE = dict.fromkeys(
    [("field/draw", "Refusals"), "The sample drawn here"], "First keep a sample"
)
NO_SUBSTITUTES = dict.fromkeys(
    [("explore/design", "Refusals"), ("field/draw", "Refusals")], "without replacement"
)
REMEDIES, CONSTANT = "Small probabilities", "is the same for every unit"
NO_REFUSALS = {("field/draw", "Refusals"): "has refused yet"}
REASONS = {
    "ordinary": NO_REFUSALS,
    "every point and interval": NO_REFUSALS,
    "some that do not apply": {REMEDIES: NO_PPS} | NO_REFUSALS,
    "everything": NO_SUBSTITUTES,
    "spread and balanced": {
        ("explore/design", "Pairs"): "are unknown",
        ("explore/design", "Refusals"): "takes no substitutes",
        ("field/draw", "Refusals"): "without spare sites",
        REMEDIES: NO_PPS,
    },
    "no x": dict.fromkeys(["explore/compare", REMEDIES], NO_X) | NO_SAMPLE,
    "stand-in and substitutes": {},
    "clusters": {REMEDIES: NO_PPS} | NO_REFUSALS,
    "lonely strata": {REMEDIES: NO_PPS} | NO_REFUSALS,
    "two stages by domain": NO_REFUSALS,
    "a list of villages": {REMEDIES: NO_PPS} | NO_SAMPLE,
    "census": NO_REFUSALS,
    "n = 1": NO_REFUSALS,
    "n > N": dict.fromkeys(
        ["explore/design", "explore/compare", "explore/space", "The sample"], "n = 500 is more than"
    )
    | {REMEDIES: NO_PPS}
    | NO_SAMPLE,
    "nothing applies": NO_SUBSTITUTES,
    "nothing chosen": dict.fromkeys(
        [*list(VIEWS)[1:-3], REMEDIES, "The sample"], "Choose at least one design"
    )
    | NO_SAMPLE,
    "constant y": {"explore/space": CONSTANT} | NO_REFUSALS,
    "proportional": NO_REFUSALS,
    "zero sizes and total": dict.fromkeys(
        ["explore/design", "explore/compare", "The sample"], "needs every size above zero"
    )
    | {"Sample size and method": "totals zero"}
    | NO_SAMPLE,
    "identifiers only": dict.fromkeys(["explore/compare", "explore/sweep"], NO_Y)
    | {"Sample size and method": "A plan needs a y"}
    | {"explore/population": NO_X, "explore/space": NO_Y, REMEDIES: NO_PPS}
    | NO_REFUSALS,
    "one unit": {"explore/sweep": "n = 2 is more than", REMEDIES: NO_PPS} | NO_SAMPLE,
}


THOROUGH = ("every", "spread", "two stages", "a list", "census", "no x", "stand-in", "some that")


@pytest.mark.parametrize("name", [case(it, is_thorough=it.startswith(THOROUGH)) for it in STUDIES])
def test_every_view_shows_a_result_or_its_expected_reason_and_leaves_the_study_alone(name):
    study, test = STUDIES[name], app(STUDIES[name])
    reasons = REASONS[name] | {"A sample from elsewhere": "Bring a file with a row"}
    for page, (key, views) in VIEWS.items():
        test.switch_page(f"pages/{page}.py")
        for view in views:
            if key is not None:
                test.session_state[key] = view
                test.session_state.revision += page == "explore/space"  # as a preset does
            assert_sound(test.run())
            if reason := reasons.get((page, view), reasons.get(view, reasons.get(page))):
                assert reason in words(test), (page, view)
            else:
                assert_shows_a_result(test)
        assert test.session_state.study.replace(sweep=study.sweep) == study, page
