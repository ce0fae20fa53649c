from survar import designs, variance
from survar.charts.places import sample_and_intervals
from survar.findings.spread import beside_simple_random
from survar.reading.sources import Example, Source
from survar.studies.study import Study
from survar.wording import findings
from survar.wording.estimand import aim
from survar.wording.formats import number, percent
from survar_core.verbs.compare import run_designs, table_of
from survar_core.verbs.settings import Settings

from . import Control, Lesson, Outcome, exercises

LAKES = Source(Example("us_lakes", (("y", "zooplankton"),)))
N = 50
DESIGNS = {
    "Simple random": designs.SRS(N),
    "GRTS": designs.GRTS(N),
    "Local pivotal": designs.LocalPivotal(N),
}
ESTIMATORS = {
    "As if simple random": variance.AsIfSRS(),
    "Local mean": variance.LocalMean(),
    "Nearest neighbours": variance.NearestNeighbours(),
}
_HOW_DRAWN = {
    "Simple random": "A simple random sample leaves gaps and clumps on the map.",
    "GRTS": "GRTS cuts the map into ever smaller quadrants, and gives each its share of the sample.",
    "Local pivotal": "In the local pivotal method, neighbouring lakes compete for one place in the sample.",
}
_GAIN = "Nearby lakes are alike, so a sample that visits every region avoids the error of favouring one."
_WHY = {
    "As if simple random": "The formula for a simple random sample counts the differences between regions as error, although this design has removed them.",
    "Local mean": "The local mean estimator compares each lake with a weighted mean of its neighbourhood. That mean leans towards the lake itself, so the differences come out too small.",
    "Nearest neighbours": "The nearest-neighbour estimator compares each lake only with its three nearest sampled neighbours, so it too leaves out the differences between regions.",
}


def run(way: str, formula: str) -> Outcome:
    settings = Settings(2000, target="mean", interval=("t",))
    study = Study(LAKES, (DESIGNS[way],), (ESTIMATORS[formula],), settings)
    lakes, design = study.population, study.designs[0]
    (found,) = run_designs(lakes, design, study.estimators, settings)
    row, one = found.rows[0], beside_simple_random(design.layout(lakes), 1)[0]
    if way != "Simple random":
        why = f"{_GAIN} {_WHY[formula]}"
    elif formula == "As if simple random":
        why = "Some samples favour one region and some another, and this variance formula is made to allow for that."
    else:
        why = "This estimator compares each lake only with its neighbours. It misses the error of favouring one region, which a simple random sample does have."
    bias = row["relative_bias"]
    verdict = f"{percent(abs(bias), 0)} too {'small' if bias < 0 else 'large'}"
    title = f"One sample: spatial balance {one.balance:.2f}"
    return Outcome(
        sample_and_intervals(
            lakes, one.sampled, title, found.intervals().head(30), row["target"], (42, 68)
        ),
        aim(f"the mean zooplankton index of the {len(lakes):,} lakes", lakes.y.mean()),
        f"The design effect is {number(row['design_effect'], 2)}. The 95% intervals are {number(row['mean_width'], 2)} wide on average, and cover {percent(row['coverage'])}.",
        f"{_HOW_DRAWN[way]} {why} The variance estimate is {'about right' if abs(bias) < 0.05 else verdict} on average.",
        f"The lakes are real. {findings.provenance(table_of([found]))}",
        {it: row[it] for it in ("design_effect", "relative_bias", "coverage", "mean_width")},
        study,
    )


LESSON = Lesson(
    link="spatial",
    question="What is gained by spreading a sample over the map?",
    setting=f"We sample {N} lakes of the United States, to estimate their mean zooplankton index, which rates a lake's health. Nearby lakes tend to be alike. "
    "A spatially balanced design, such as GRTS or the local pivotal method, gives every lake the same chance but spreads each sample evenly over the map. The spatial balance of a sample is 0 if the spread is perfect.",
    prediction="We switch to a spatially balanced design, and keep the variance formula for a simple random sample. What happens?",
    choices=[
        "The estimate improves, and the interval narrows",
        "The estimate improves, but the interval stays as wide",
        "Nothing changes, since every lake has the same chance",
    ],
    right_choice=1,
    answer="The gain is real, but only a variance estimator that knows of the spread can show it. Choose GRTS, and then try each estimator.",
    controls=[
        Control("Design", list(DESIGNS), "Simple random"),
        Control("Variance estimator", list(ESTIMATORS), "As if simple random"),
    ],
    run=run,
    exercise=exercises.neighbour_error,
)
