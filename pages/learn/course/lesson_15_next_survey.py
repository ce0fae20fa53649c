from survar import designs, variance
from survar.charts.repeated_intervals import gathering_intervals
from survar.reading.sources import Example, Source
from survar.studies.study import Study
from survar.wording import findings
from survar.wording.estimand import aim
from survar.wording.formats import number, percent
from survar_core.verbs.compare import run_designs, table_of
from survar_core.verbs.run import Run
from survar_core.verbs.settings import Settings

from . import Control, Lesson, Outcome, exercises

COUNTIES = Source(Example("nc_counties", (("x", "sids_1974"),)))
SHOWN = 30


def run(constant: float, n: int) -> Outcome:
    design = designs.RandomSystematicPPS(n, shift=constant)
    study = Study(COUNTIES, (design,), (variance.Hajek(),), Settings(interval=("t",)))
    counties = study.population

    def scored_on(column: str) -> Run:
        y = counties.column(column)
        in_per_cent = counties.replace(y=100 * y / y.sum())
        return run_designs(in_per_cent, design, study.estimators, study.settings)[0]

    runs = {"Planned on 1974–78": scored_on("sids_1974"), "Run in 1979–84": scored_on("sids_1979")}
    promised, delivered = (it.rows[0]["true_variance"] ** 0.5 / 100 for it in runs.values())
    was_zero = counties.x == 0
    share = design.inclusion(counties)[was_zero].max() * len(counties) / n
    why = (
        "The plan was tried on the very counts that set its probabilities, so it could not see that counts change. "
        f"Of the {was_zero.sum()} counties with no deaths in 1974–78, {(counties.y[was_zero] > 0).sum()} had some in 1979–84. "
        f"Each was given {percent(share, 0)} of the average chance of selection"
    )
    if share < 0.25:
        why += ", so its deaths carry a very large weight. A smaller constant improves the promise, but not the survey. "
    else:
        why += ". That protects them, and the gap is narrower, but the design now makes less use of what was known. "
    tables = {title: it.intervals().head(SHOWN) for title, it in runs.items()}
    figure = gathering_intervals(tables, 100, "total", (30, 190))
    return Outcome(
        figure.update_layout(yaxis_title_text="Estimate, as % of the true total"),
        aim("the total of sudden infant deaths in 1979–84 over all 100 counties", counties.y.sum()),
        f"The plan promises a CV of {percent(promised)}, and delivers {percent(delivered)}, which is {number(delivered / promised, 2)} times as large.",
        why
        + "The cure is to test a design one round back, with an earlier round as the size and the latest round as y, and to add a safety margin. Plan does both when it is given earlier rounds.",
        f"The counts are real. {findings.provenance(table_of(runs.values()))} Each panel shows the same first {SHOWN} samples.",
        {"promised": promised, "delivered": delivered, "share": share},
        study,
    )


LESSON = Lesson(
    link="next-survey",
    question="Why does last year's plan disappoint?",
    setting="It is 1978, and we know the sudden infant deaths of 1974–78 in every county of North Carolina. To estimate the next period's total, we draw counties with probability proportional to those deaths, plus a constant so that a county with none can be drawn. "
    "We try the design on the only counts that we have, and it promises a coefficient of variation (CV). Then we run it on the deaths of 1979–84.",
    prediction="A smaller constant makes the promised CV smaller. What happens to the CV that the survey delivers, as the constant nears zero?",
    choices=[
        "It falls just as much",
        "It falls too, and stays a little above the promise",
        "It stops falling, and then rises",
    ],
    right_choice=2,
    answer="A size predicts its own values perfectly, and the next round's far less well. Lower the constant step by step, and watch the two CVs part.",
    controls=[
        Control("Constant added to each size", [0.1, 0.5, 2, 8, 20], 20),
        Control("Counties drawn", [15, 20, 30], 20),
    ],
    run=run,
    exercise=exercises.size_with_a_margin,
)
