from survar import designs, variance
from survar.charts.design import refusal_probabilities
from survar.findings.inspect_design import refusal_effect
from survar.papers import thompson_wu
from survar.reading.sources import Source, Uploaded
from survar.studies.study import Study
from survar.wording.formats import percent

from . import Control, Lesson, Outcome, exercises

REFUSERS = {
    "Nobody": (),
    "Three small": thompson_wu.REFUSERS["small"],
    "Three large": thompson_wu.REFUSERS["large"],
}
DRAWS = 100_000


def run(who: str) -> Outcome:
    design = designs.Substitution(thompson_wu.DESIGN, REFUSERS[who], draws=DRAWS)
    study = Study(
        Source(Uploaded("Thompson and Wu's twenty districts", thompson_wu.districts(0.3))),
        (design,),
        (variance.YatesGrundy(),),
    )
    table = refusal_effect(study.population, design, [DRAWS], seed=1)
    errors = (table["simulated"] / table["assumed"] - 1).dropna()
    worst = table.loc[errors.abs().idxmax()]
    return Outcome(
        refusal_probabilities(table),
        f"Weights that assume PPS are off by up to {percent(errors.abs().max())}.",
        f"District {worst.unit:.0f} ends up in {percent(worst.simulated)} of samples, where PPS among the willing districts would give {percent(worst.assumed)}. "
        + (
            "Substitutes come from the districts that the first draw passed over, and those are mostly small. So small districts get more than their share, and large ones less. Repeating the whole procedure on a computer gives the right weights."
            if design.refusers
            else "With no refusals the two agree, up to simulation noise."
        ),
        f"Simulated from {DRAWS:,} draws.",
        {
            "largest_error": errors.abs().max(),
            "smallest_district": errors[table["assumed"][errors.index].idxmin()],
            "largest_district": errors[table["assumed"].idxmax()],
        },
        study,
    )


LESSON = Lesson(
    link="refusals",
    question="Three districts refuse: are the weights still right?",
    setting="A survey draws 10 of a city's 20 districts by PPS. Any that refuse are replaced by a second PPS draw from those left. Each district's weight should be one over its chance π of ending up in the sample.",
    prediction="Three large districts refuse. Can we weight as if they had never been on the list?",
    choices=[
        "Yes: both draws were PPS",
        "No: small districts now come up too often",
        "No: large districts now come up too often",
    ],
    right_choice=1,
    answer="Two PPS draws do not make one. Let three large districts refuse, and see the points tilt off the line.",
    controls=[Control("Who refuses", list(REFUSERS), "Nobody")],
    run=run,
    exercise=exercises.simulated_weight,
)
