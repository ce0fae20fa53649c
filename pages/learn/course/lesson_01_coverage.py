from survar import designs, variance
from survar.charts.distributions import gathering_intervals
from survar.reading.sources import Example, Source
from survar.studies.study import Study
from survar.wording.formats import number, percent
from survar_core.verbs.compare import run_designs
from survar_core.verbs.settings import Settings

from . import Control, Lesson, Outcome, exercises


def run(samples: int, level: str) -> Outcome:
    settings = Settings(replicates=1000, level=int(level[:-1]) / 100)
    study = Study(
        Source(Example("wheat_plots")), (designs.SRS(60),), (variance.AsIfSRS(),), settings
    )
    (found,) = run_designs(study.population, study.designs, study.estimators, settings)
    drawn, truth = found.intervals().head(samples), found.rows[0]["target"]
    hits, first = int(drawn["covers"].sum()), drawn.iloc[0]
    lead = f"{hits:,} of {samples:,} intervals hold the true total: {percent(hits / samples)}."
    if samples == 1:
        lead = f"This interval, {number(first.lower, 4)} to {number(first.upper, 4)}, {'holds' if hits else 'misses'} the true total."
    return Outcome(
        gathering_intervals(drawn, truth),
        lead,
        f"The true total, {number(truth, 4)}, is the dashed line and never moves. The intervals move, because each comes from other plots. "
        f"Any one of them is simply right or wrong; {level} is the share that are right in the long run.",
        f"Simulated. With {samples:,} drawn, chance alone moves the share by about {percent((settings.level * (1 - settings.level) / samples) ** 0.5)}.",
        {"share": hits / samples, "width": float((drawn["upper"] - drawn["lower"]).mean())},
        study,
    )


LESSON = Lesson(
    link="coverage",
    question="What does 95% mean?",
    setting="A field has 500 plots of wheat. We weigh a random 60, estimate the total harvest, and put a confidence interval round it. Here, unusually, we know the truth.",
    prediction="A thousand people each draw their own sample and make a 95% interval. What happens?",
    choices=[
        "All the intervals hold the true total",
        "About 950 of them do",
        "Each interval holds 95% of the plots' yields",
    ],
    right_choice=1,
    answer="The 95% describes the method, not one interval. Draw ten samples, then a thousand, and watch the share settle.",
    controls=[
        Control("Samples drawn", [1, 10, 100, 1000], 1),
        Control("Confidence level", ["50%", "80%", "95%", "99%"], "95%"),
    ],
    run=run,
    exercise=exercises.margin,
)
