"""Names for the rows of a table, which say only what tells them apart."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from survar_core.common.parameters import Method
from survar_core.designs import Design, TwoStage
from survar_core.engine.adjustment import Adjustment
from survar_core.engine.response import Response
from survar_core.variance import AsIfSRS, Estimator, IgnoringClusters
from survar_core.verbs.settings import ADJUSTMENTS, INTERVALS, POINTS

from ..findings.adjustments import UNADJUSTED
from ..findings.glossary import STEPS
from ..findings.nonresponse import under_nonresponse
from ..findings.summaries import alike

JOIN = " · "
NO_ADJUSTMENT = "No adjustment"
#: What a sentence calls the estimate under each weighting adjustment.
_ADJUSTED = {
    NO_ADJUSTMENT: "unadjusted",
    "Response classes": "response-class",
    "Post-stratification": "post-stratified",
    "Raking": "raked",
    "Ratio": "ratio",
    "Regression": "regression",
}
#: The start of a method's name, where that is not a person's name.
_COMMON_WORD = re.compile(
    "Bootstrap|Collapsed|Conditional|Conservative|Cube|Jackknife|Linear|List|Local|Nearest|One|Pivotal|"
    "Randomized|Simple|Stratified|Systematic|With"
)
#: Parts of a design's label, and what the screen says for each.
_IN_FULL = {
    r"take ([\d,]+)": r"\1 per cluster",
    r"systematic take ([\d,]+)": r"\1 per cluster, taken systematically",
    r"(\d+) cut": r"\1 strata cut from x",
    r"at least (\d+)": r"at least \1 in each stratum",
    r"top ([\d,]+) taken": r"the largest \1 taken with certainty",
}


def step_name(step: str, value: str, has_nonresponse: bool = False) -> str:
    """Such as "Ratio estimate" for the value "ratio" in the column `point`."""
    if step == "estimator":
        return value
    if step == "point" and has_nonresponse and value == UNADJUSTED:
        return NO_ADJUSTMENT
    if step == "point" and value in ADJUSTMENTS and value not in POINTS:
        return ADJUSTMENTS[value].title
    known, noun = (POINTS, "estimate") if step == "point" else (INTERVALS, "interval")
    return f"{known[value].title} {noun}" if value in known else value


def point_name(point: str | Adjustment, has_nonresponse: bool = False) -> str:
    """Returns the name of one of `Settings.point`, as menus and charts show it."""
    return step_name("point", point if isinstance(point, str) else point.option, has_nonresponse)


def method_name(method: Method, has_nonresponse: bool = False) -> str:
    """With its kind, since Hájek has both an estimate and a variance estimator."""
    if isinstance(method, Estimator):
        return f"{method.name} (variance estimator)"
    if isinstance(method, TwoStage):  # it goes by the name of its first stage, but not here
        return method.title
    if isinstance(method, Design):
        return method.name
    if isinstance(method, Adjustment):
        return point_name(method, has_nonresponse)
    return step_name("interval", method.option)


def advice_on(method: Method, has_nonresponse: bool = False) -> str:
    """Returns when to use or trust a method."""
    if method_name(method, has_nonresponse) == NO_ADJUSTMENT:
        return "The respondents' weighted mean, times N for a total, which is Hájek's estimator. It is biased unless respondents resemble nonrespondents."
    return method.advice


def methods_explained(methods: Sequence[Method], response: Response | None) -> dict[str, str]:
    """Returns each method's advice and source by its name, for a report."""
    has_nonresponse = response is not None and response.rate != 1
    return {
        method_name(it, has_nonresponse): f"{advice_on(it, has_nonresponse)} {it.citation}."
        for it in methods
    }


def in_a_sentence(step: str, value: str, has_nonresponse: bool = False) -> str:
    """Returns such words as "the ratio estimate" or "the Brewer variance estimator"."""
    if step != "estimator" or value == IgnoringClusters.title:
        return with_article(step_name(step, value, has_nonresponse))
    if value.startswith(AsIfSRS.title):
        return "the variance formula for simple random sampling"
    return f"the {_in_lower_case(value)} variance estimator"


def _in_lower_case(name: str) -> str:
    return name[0].lower() + name[1:] if _COMMON_WORD.match(name) else name


def design_name(label: str) -> str:
    """Returns a design's label for the screen. Tables keep the released label, which is terser."""
    for terse, words in _IN_FULL.items():
        label = re.sub(rf"(?<=[(,] |.\(){terse}(?=, |\))", words, label)
    return label


def design_in_words(label: str) -> str:
    """Returns such words as "simple random sampling (n = 16)"."""
    name, rest = re.split(r"(?=, | \(| with | #|$)", design_name(label), maxsplit=1)
    words = f"{_in_lower_case(name).replace('one per ', 'one-per-')} sampling"
    # Unqualified, "simple random sampling" of clusters would seem to have a design effect of 1.
    return f"{'two-stage ' * ('per cluster' in rest)}{words}{rest}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Returns such words as "a, b and c"."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def with_article(name: str) -> str:
    """The name "Normal interval" becomes "the normal interval". Names of people stay as they are."""
    if JOIN in name:
        *others, last = map(with_article, name.split(JOIN))
        return f"{last} with {' and '.join(others)}"
    if name == IgnoringClusters.title:
        return "the variance estimator that ignores the clusters"
    if ", then " in name:
        return f"the estimate adjusted by {name[0].lower()}{name[1:]}"
    kind, bracket, details = name.partition(" (")
    if kind in _ADJUSTED:
        return f"the {_ADJUSTED[kind]} estimate{bracket}{details}"
    if name.startswith("Student") or not name.endswith((" estimate", " interval")):
        return name
    return (
        f"the {name}"
        if name.startswith(("Hájek", "Wilson", "Korn"))
        else f"the {name[0].lower()}{name[1:]}"
    )


def capitalised(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]


def telling_steps(table: pd.DataFrame) -> list[str]:
    """The steps that vary. If none does, the variance estimator, where the table has one."""
    present = [step for step in STEPS if step in table]
    return [step for step in present if table[step].nunique() > 1] or present[:2][-1:]


def named(table: pd.DataFrame) -> pd.DataFrame:
    """With each row's name in the column `method`."""
    has_nonresponse = under_nonresponse(table)
    first, *others = (
        table[step].map({it: step_name(step, it, has_nonresponse) for it in table[step].unique()})
        for step in telling_steps(table)
    )
    return table.assign(method=first.str.cat(others, sep=JOIN) if others else first)


def briefly(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the table without the columns in an adjustment's label, where no other needs them."""
    brief = {it: re.sub(r" \(.*?\)(?=, then |$)", "", it) for it in table["point"].unique()}
    kinds = [it.lower() for it in brief.values()]
    names = {label: it for label, it in brief.items() if kinds.count(it.lower()) == 1}
    if all(label == it for label, it in names.items()):
        return table
    return table.assign(point=table["point"].map(lambda it: names.get(it, it)))


def merged(table: pd.DataFrame) -> pd.DataFrame:
    """With one row for methods that give the same numbers. Its note names them all."""
    for step in (it for it in STEPS if table[it].nunique() > 1):
        for first, *others in alike(table, step):
            names = [
                step_name(step, it, under_nonresponse(table))
                for it in table.loc[[first, *others], step]
            ]
            notes = [
                *sentences(table.loc[first, "note"]),
                *(it for other in others for it in sentences(table.loc[other, "note"])),
            ]
            same = f"{listed(names)} give the same numbers."
            group, table = table.loc[[first, *others]], table.drop(others)
            if "is_advised" in table:
                table.loc[first, "is_advised"] = group["is_advised"].any()
            if "unsound" in table:
                table.loc[first, "unsound"] = group["unsound"].all()
            table.loc[first, [step, "note"]] = [
                f"{names[0]} = {names[1]}"
                if len(names) == 2 and len(names[0] + names[1]) < 40
                else f"{names[0]} and {len(others)} more",
                " ".join(dict.fromkeys([same, *notes])),
            ]
    return table


def sentences(note: str) -> list[str]:
    return re.split(r"(?<=\w\w\.) (?=[A-Z0-9])", note) if note else []


def phrase(row: Any, steps: Sequence[str]) -> str:
    """Such as "the normal interval about the ratio estimate", from these of a row's columns."""
    links = {"interval": "", "estimator": "with", "point": "about", "design": "under"}
    if "interval" not in steps:
        links["point"] = "for"

    def words(step: str) -> str:
        if step == "design":
            return design_in_words(row[step])
        return in_a_sentence(step, row[step], under_nonresponse(row))

    parts = [(link, words(step)) for step, link in links.items() if step in steps]
    return " ".join([parts[0][1], *(f"{link} {name}" for link, name in parts[1:])])


def in_common(table: pd.DataFrame) -> str:
    """The methods that all the rows share, and that their names leave out."""
    shared = [
        in_a_sentence(step, table[step].iloc[0], under_nonresponse(table))
        for step in STEPS
        if step in table and step not in telling_steps(table)
    ]
    return f"The results use {listed(shared)}." if shared else ""
