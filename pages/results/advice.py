"""A plan's chart and tables, for the page and for the memo."""

import pandas as pd
from plotly.graph_objects import Figure

from survar.charts.plans import cost_against_precision
from survar.planning.advice import Advice
from survar.planning.sensitivity import Assumption
from survar.studies.study import Study
from survar.wording.formats import ABSENT, in_points, in_words, measure, number, percent, shown_as
from survar.wording.methods import JOIN, step_name
from survar_core.designs import RandomSystematicPPS, SystematicPPS

_KINDS = {"cv": "CV", "relative_margin": "Margin of error", "margin": "Margin of error"}
#: Programs may match the table's released verdicts, so only the screen rewords them.
_VERDICTS = {
    "^Holds, and is a little behind": "Coverage is adequate, but the design is slightly less efficient",
    "^Holds, and is about as good, but is no simpler": "Within 10% of the advised design in cost, which counts as a tie, and no simpler",
    "^Holds, but costs": "Coverage is adequate, but the design costs",
    "^Holds, but": "Coverage is adequate, but",
    "^Lucky at this size: it fails at a neighbouring one": "Qualifies at this n only by chance, and fails at a neighbouring n",
    "^Too near the least coverage allowed to be sure of": "Coverage is too near the minimum to be sure that it is adequate",
    "No size up to": "No n up to",
    "was precise enough and covered too": "gave both the precision and the coverage",
}
_OF_NONRESPONSE = {
    "hajek": "One factor",
    "response_classes": "Strata as classes",
}


def precision(study: Study, kind: str, value: float) -> str:
    if kind == "margin" and study.settings.target == "proportion" and value >= 0:
        return f"{number(100 * value, 2)} points"
    return in_words(value) if kind == "margin" else percent(value, 1 if value >= 0.01 else 2)


def has_nonresponse(study: Study) -> bool:
    """True if the study's plan simulates nonresponse."""
    response = study.precision.response(study.settings)
    return response is not None and response.rate != 1


def _point_name(study: Study, point: str) -> str:
    return (
        _OF_NONRESPONSE[point]
        if has_nonresponse(study) and point in _OF_NONRESPONSE
        else step_name("point", point)
    )


def _names(study: Study, table: pd.DataFrame) -> pd.Series:
    """Short enough for a legend."""
    designs = table["family"].where(
        table["family"] != "Your own",
        table["design"].str.replace(r" \(n = \d+\)|n = \d+, ", "", regex=True),
    )
    designs = designs.mask(table["design"].str.startswith(SystematicPPS.title), SystematicPPS.title)
    designs = designs.mask(
        table["design"].str.startswith(RandomSystematicPPS.title), RandomSystematicPPS.title
    )
    points = table["point"].map(lambda it: JOIN + _point_name(study, it).removesuffix(" estimate"))
    unit = study.source.nouns.unit
    whole = "" if study.population.cluster is None else f", whole {unit.many}"
    takes = table["take"].map(lambda it: whole if pd.isna(it) else f", {it:,.0f} per {unit.one}")
    designs = designs.str.replace(r" \(take [\d,]*\d\)|,? take [\d,]*\d", "", regex=True) + takes
    names = designs + points.where(table["point"] != "horvitz_thompson", "")
    return names.mask(
        names.duplicated(keep=False) & (table["family"] == "Your own"), names + ", as you set it"
    )


def precision_title(kind: str, is_proportion: bool) -> str:
    """Returns an axis title. It ends with a unit unless the values are in the units of y."""
    if kind in ("cv", "relative_margin"):
        return f"{_KINDS[kind]}, %"
    return _KINDS["margin"] + ", points" * is_proportion


def chart(study: Study, advice: Advice) -> Figure:
    binding = advice.variables[advice.variables["binds"]].iloc[0]
    is_proportion, cost = study.settings.target == "proportion", study.precision.cost
    scale = 1 if binding["kind"] == "margin" and not is_proportion else 100
    table = advice.table.assign(name=_names(study, advice.table))
    return cost_against_precision(
        advice.curves.assign(precision=scale * advice.curves["precision"]),
        table.assign(passed_over=pd.Series(advice.passed_over, dtype=object)),
        scale * binding["wanted"],
        "Expected cost" + (f" ({cost})" if cost else "")
        if _has_costs(study)
        else f"{study.source.nouns.unit.heading} to {'contact' if has_nonresponse(study) else 'survey'}",
        precision_title(binding["kind"], is_proportion),
        advice.safety,
    )


def _has_costs(study: Study) -> bool:
    return bool(study.precision.cost) or study.population.cluster is not None


def candidates(study: Study, advice: Advice) -> pd.DataFrame:
    table = advice.table
    intervals = table["interval"].map(lambda it: step_name("interval", it), na_action="ignore")
    pairs = zip(table["coverage"], table["coverage_mcse"], strict=True)
    verdicts = table["verdict"].replace(_VERDICTS, regex=True)
    if study.precision.kind in ("n", "budget"):
        verdicts = verdicts.str.replace("design in cost", "design in variance")
    of = f" of {advice.variables['variable'][0]}" if len(advice.variables) > 1 else ""
    shown = {
        "Candidate": _names(study, table),
        "Interval": intervals.str.removesuffix(" interval"),
        "n": table["n"].map(number),
        "Respondents": table["respondents"].round().map(number)
        if "respondents" in table
        else ABSENT,
        "Cost": table["cost"].map(in_words),
        f"CV{of}": table["cv"].map(lambda it: precision(study, "cv", it)),
        "Margin of error": table["margin"].map(lambda it: precision(study, "margin", it)),
        "Bias": _biases(study, table),
        "Coverage": [measure("coverage", *pair) for pair in pairs],
        "Verdict": verdicts,
    }
    response = advice.options.get("response")
    is_by_chance = response is None or not (response.on_x or response.on_y or response.propensity)
    idle = {"Cost": not _has_costs(study), "Respondents": response is None, "Bias": is_by_chance}
    return pd.DataFrame(shown).drop(columns=[it for it in idle if idle[it]]).fillna(ABSENT)


def _biases(study: Study, table: pd.DataFrame) -> list[str]:
    """Returns each candidate's bias, in points for a proportion."""
    table = in_points(table, study.settings.target)
    name = shown_as("point_bias", table)
    return [measure(name, it) for it in table[name]]


def strata(study: Study, advice: Advice) -> pd.DataFrame:
    table = advice.strata
    assert table is not None
    shown = {"Stratum": table["stratum"]}
    if "least_x" in table:
        ends = [table[it].map(lambda value: number(value, 5)) for it in ("least_x", "most_x")]
        shown[f"Range of {advice.size or study.population.units.name('x')}"] = (
            ends[0] + " to " + ends[1]
        )
    return pd.DataFrame(shown | {"In the frame": table["N"], "To draw": table["n"]})


def variables(study: Study, advice: Advice) -> pd.DataFrame:
    rows = [
        {
            "Variable": it.variable,
            "Precision as": _KINDS[it.kind],
            "Wanted": precision(study, it.kind, it.wanted),
            "Simulated": precision(study, it.kind, it.expected),
            "Coverage": measure("coverage", it.coverage, it.coverage_mcse),
            "Sets the size": "Yes" if it.binds else "No",
        }
        for it in advice.variables.itertuples()
    ]
    table = pd.DataFrame(rows)
    return table.drop(
        columns=["Wanted"] * bool(advice.variables["wanted"].isna().all())
        + ["Sets the size"] * (len(rows) == 1)
    )


def sensitivity(study: Study, advice: Advice, table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A sentence on a value on the bad side of the guess, and a row for each value."""
    binding = advice.variables[advice.variables["binds"]].iloc[0]
    kind, rows, assumed = binding["kind"], [], Assumption.of(study.population)
    table = table.rename(columns={assumed.column: "value"})
    for it in table.itertuples():
        better = ABSENT
        if isinstance(it.best, str):
            better = it.best + JOIN + _point_name(study, it.best_point)
        rows.append(
            {
                assumed.name.capitalize(): number(it.value, 2)
                + (" (your guess)" if it.is_guess else ""),
                f"{_KINDS[kind]} of this sample": precision(
                    study, kind, it.precision * binding["expected"]
                ),
                "n for the planned precision": "Out of reach" if pd.isna(it.n) else number(it.n),
                "A design that would then do better": better,
            }
        )
    guess, worse = assumed.value, table[table["precision"] > 1.005]
    if worse.empty:
        return f"The precision is met at each {assumed.name} below.", pd.DataFrame(rows)
    near = worse.loc[(worse["value"] - guess).abs().idxmin()]
    needed = (
        "no sample of this design would give the planned precision"
        if pd.isna(near.n)
        else f"the planned precision would need n = {near.n:,.0f}"
    )
    moved = precision(study, kind, near.precision * binding["expected"])
    what = "CV" if kind == "cv" else "margin of error"
    return (
        f"If the {assumed.name} is {near.value:g} and not {guess:g}, the {what} becomes {moved}, and {needed}.",
        pd.DataFrame(rows),
    )


def evidence(advice: Advice, seed: int) -> str:
    row = advice.table.iloc[0]
    if row["evaluation"] == "exact":
        return f"The first candidate's figures are exact, over all {row['samples']:,.0f} possible samples."
    return (
        f"The first candidate was confirmed on {row['samples']:,.0f} new samples, from seed {seed}; the other "
        "figures are from the search. A figure after ± is one Monte Carlo error, which is the simulation's own standard error."
    )


def reliance(study: Study) -> str:
    """What every figure rests on."""
    population = study.population
    if population.y_is_stand_in:
        return "Plan simulates several stand-ins for y and sizes the sample for the worst. The figures apply to the real y only as far as it resembles them."
    if (rounds := study.source.rounds.rounds)[1:]:
        return f"The figures are for the last step, from “{rounds[-2]}” to “{rounds[-1]}”."
    return f"The figures are for the frame's “{population.name('y')}”, and apply to a new survey as far as its values are similar."
