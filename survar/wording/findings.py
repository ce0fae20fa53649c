"""The finding of a comparison, in plain text. The page, the report and the chart all take it from here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from survar_core.common.errors import counted
from survar_core.engine.adjustment import NEGATIVE_WEIGHTS
from survar_core.engine.targets import noun_of

from ..findings.diagnose import causes, is_too_wide
from ..findings.glossary import STEPS
from ..findings.nonresponse import failed_weights, is_biased, under_nonresponse
from ..findings.ranking import in_name_order, is_sound
from ..findings.standing import (
    Standing,
    have_tied_coverage,
    point_estimators,
    standing,
    with_advice_marked,
)
from ..findings.summaries import once_each
from .formats import in_points, measure, number, percent, shown_as
from .methods import briefly, capitalised, design_in_words, in_a_sentence, listed, merged, phrase

_MOST_NAMED, _FEW_DEGREES = 3, 5


class Finding(NamedTuple):
    lead: str
    explanation: str = ""
    #: Which method to use, or not to.
    advice: str = ""
    #: The samples whose weights are missing or negative.
    caution: str = ""


def comparison(
    table: pd.DataFrame, level: float, target: str = "total", design: str | None = None
) -> Finding:
    """Returns the finding for one domain's table. It starts with `design`, or the one most in need."""
    table = briefly(in_points(table, target))
    if (found := standing(table, level)) is None:
        return Finding(
            "None of these methods applies to these designs.",
            "The notes say why.",
            "",
            on_weights(table),
        )
    if (table["true_variance"].dropna() == 0).all():
        return Finding(
            f"Every estimate{_where(table)} is the true value, so there is no variance to estimate."
        )
    words, design = Words(found, level, target), found.design_in_view(design)
    points = _point_estimators(table, words)
    lead, *more = [
        *points,
        *words.on_coverage(design),
        *words.on_refusers(design),
        *words.on_other_designs(design),
        *([] if points else _design_effects(table)),
    ]
    advice = [*words.what_to_use(), *_passed_over(table, words), *words.what_not_to_use()]
    return Finding(about(lead, table), " ".join(more), " ".join(advice), on_weights(table))


def on_weights(table: pd.DataFrame) -> str:
    """Returns how many samples have no weights or negative ones, and the way on."""
    sentences, steps = [], ["point", *["design"] * (table["design"].nunique() > 1)]
    if not any(" samples " in it for it in table["note"].dropna()):
        return ""
    for are_negative in (False, True):
        if not (cases := failed_weights(in_name_order(briefly(table)), are_negative)):
            continue
        for row, count, cause in cases[:_MOST_NAMED]:
            lost = row["share_undefined"] * row["samples"]
            sentences.append(
                f"For {phrase(row, steps)}, in {count:,} of the {row['samples']:,.0f} samples {cause}."
            )
            if lost > count + 0.5 and not are_negative:
                sentences.append(f"With other causes, {lost:,.0f} samples give no interval.")
        remedies = dict.fromkeys(
            "widen the bounds" if "bound" in it.cause else "use fewer classes or a larger sample"
            for it in cases
        )
        if are_negative:
            sentences.append(NEGATIVE_WEIGHTS.fix)
            continue
        sentences.append("Such a sample has no weights, and counts as a miss.")
        if cases[0].samples > 0.002 * cases[0].row["samples"]:  # or it moves no figure
            sentences.append(f"To avoid that, {listed(list(remedies))}.")
    return " ".join(sentences)


def about(lead: str, table: pd.DataFrame) -> str:
    """A finding, with the quantile and the domain that it is about, if any."""
    scope = (f"for the {_quantile(table)}" if "quantile" in table else "") + _where(table)
    if not scope:
        return lead
    start = (
        lead[0].lower()
        if lead.startswith(("The ", "Under ", "No ", "A ", "Even ", "Nonresponse "))
        else lead[0]
    )
    return f"{capitalised(scope.strip())}, {start}{lead[1:]}"


def _quantile(table: pd.DataFrame) -> str:
    return noun_of("quantile", table["quantile"].max())


def _where(table: pd.DataFrame) -> str:
    return f" in the domain “{table['domain'].iloc[0]}”" if "domain" in table else ""


def as_shown(table: pd.DataFrame, level: float, target: str) -> pd.DataFrame:
    """Returns one domain's table for its chart, with the rows that the finding advises marked."""
    return merged(with_advice_marked(briefly(in_points(table, target)), level))


def on_marks(shown: pd.DataFrame) -> str:
    """Returns the key to the marks that the chart of `as_shown` has."""
    scored = shown.dropna(subset="coverage")
    keys = {
        "is_advised": "★ marks what the finding advises.",
        "unsound": "⚠ marks a variance estimator that can fail under the design; the notes say how.",
    }
    return " ".join(key for column, key in keys.items() if scored[column].any())


def on_adjustments(table: pd.DataFrame) -> str:
    """For a caption, the labels in full of the adjustments that `as_shown` shortens."""
    labels = table["point"][table["point"] != briefly(table)["point"]].unique()
    in_full = "; ".join(it[0].lower() + it[1:] for it in labels)
    return f"In full, the adjustments are {in_full}." if in_full else ""


def on_the_bias_chart(table: pd.DataFrame, level: float) -> str:
    """For a caption, how to read the charts of a comparison under nonresponse."""
    return (
        f"In the first chart a dot is the average estimate, and its bar spans {ndtri((1 + level) / 2):.2f} true standard errors on each side. "
        "Coverage without bias is the share of intervals that contain the average estimate."
    ) * under_nonresponse(table)


def on_woodruff(table: pd.DataFrame) -> str:
    """For a caption, how a quantile's figures are made. Other targets need nothing."""
    if "quantile" not in table:
        return ""
    return (
        f"The intervals are Woodruff's: an interval for the share at or below the estimated {_quantile(table)} is turned back into values of y, "
        "and the standard error comes from its width. The design effect is that of the share."
    )


class Words:
    """The sentences about the intervals of one comparison."""

    def __init__(self, found: Standing, level: float, target: str) -> None:
        self.found, self.level, self.target = found, level, target
        self.nominal = f"{100 * level:g}%"
        varying = [step for step in STEPS if found.scored[step].nunique() > 1]
        if found.scored["unsound"].any():  # it is named even if it is the only estimator
            varying = [step for step in STEPS if step in (*varying, "estimator")]
        #: The steps that a row's name needs.
        self.steps = varying if {"estimator", "interval"} & {*varying} else [*varying, "interval"]
        self.has_designs = found.scored["design"].nunique() > 1

    def start(self, design: str, words: str) -> str:
        """Returns the words as a sentence's start, after their design if there are several."""
        return capitalised(
            f"under {design_in_words(design)}, {words}" if self.has_designs else words
        )

    def any_of(self, rows: pd.DataFrame) -> str:
        """Returns the methods that the rows share, and then the choice that is left."""
        steps = ["design"] * self.has_designs + self.steps
        differing = [step for step in steps if rows[step].nunique() > 1]
        if len(differing) > 1 or len(rows) > 2 * _MOST_NAMED:
            return f"any of the {len(rows)} combinations that have a star in the chart"
        shared = [phrase(rows.iloc[0], [step]) for step in steps if step not in differing]
        choices = [_one_of(step, rows) for step in differing]
        return ", with ".join([listed(shared), *choices] if shared else choices)

    def on_coverage(self, design: str) -> list[str]:
        own = self.found.under(design)
        if own.short.empty:
            return [self.start(design, self._all_reach(own))]
        if len(own.good):
            short = own.worst
            good = own.alternative_to(short)
            differing = [step for step in STEPS if short[step] != good[step]]
            if have_tied_coverage(short, good):
                return [
                    self.start(
                        design,
                        f"{_span_of(own.scored)}, and none is clearly below those that reach {self.nominal}.",
                    )
                ]
            lead = (
                f"{phrase(short, self.steps)} has only {percent(short.coverage)} coverage; "
                f"{phrase(good, differing)} has {percent(good.coverage)}."
            )
            return [self.start(design, lead), self._why(short, phrase(short, differing))]
        short = own.nearest.iloc[0]
        name, coverage = phrase(short, self.steps), percent(short.coverage)
        if len(own.scored) == 1:
            lead = f"{name} has only {coverage} coverage, short of the nominal {self.nominal}."
        else:
            highest = percent(own.nearest["coverage"].max())
            is_highest = highest == percent(own.scored["coverage"].max())
            kind = "interval" if is_highest else "advisable interval"
            lead = f"no {kind} reaches {self.nominal} coverage: the highest is {highest}."
        return [self.start(design, lead), self._why(short, name)]

    def _all_reach(self, own: Standing) -> str:
        rows = own.scored
        row, coverages = rows.iloc[0], rows["coverage"]
        if len(rows) == 1:
            words = f"{phrase(row, self.steps)} has {percent(row.coverage)} coverage"
        else:
            words = _span_of(rows)
        if (error := rows["coverage_mcse"].max()) > 0.01:
            return f"{words}, give or take {100 * 2 * error:.0f} points. Simulate more samples to tell whether that is {self.nominal}."
        if own.good.empty and "whole_coverage" in rows and rows["whole_coverage"].notna().any():
            return f"{words}, but only for the units that do not refuse."
        if own.good.empty:
            return f"{words}, but cannot be advised."
        if len(rows) == 1 and row.relative_bias > 0.25:
            return (
                f"{words}, but its variance estimate is {percent(row.relative_bias, 0)} too large."
            )
        if coverages.min() >= self.level:
            return f"{words}, which meets the nominal {self.nominal}."
        if len(rows) > 1:
            return f"{words}, so none falls clearly short of the nominal {self.nominal}."
        return f"{words}, which is close to the nominal {self.nominal}."

    def _why(self, row: pd.Series, name: str) -> str:
        good = self.found.under(row["design"]).good
        is_twin = (good["point"] == row["point"]) & (good["interval"] == row["interval"])
        # Skew is not to blame if another unbiased variance estimator works on the same estimates.
        is_erratic = bool((is_twin & (good["relative_bias"].abs() < 0.1)).any())
        main, *others = _reasons(row, self.level, self.target, is_erratic)
        is_sparse = "domain" in row and row["degrees_of_freedom"] < _FEW_DEGREES
        sparse = "A typical sample has very few units in this domain. " * bool(is_sparse)
        return f"{sparse}{capitalised(name)} falls short because {main}." + "".join(
            f" Also, {reason}." for reason in others
        )

    def on_refusers(self, design: str) -> list[str]:
        rows = self.found.under(design).scored
        if "whole_coverage" not in rows or rows["whole_coverage"].isna().all():
            return []
        return [
            "That coverage is of the true value for the units that do not refuse. "
            f"For the whole population, refusers included, coverage is {_range(rows['whole_coverage'])}."
        ]

    def on_other_designs(self, design: str) -> list[str]:
        others = [it for it in self.found.failing_designs if it != design]
        if len(others) > _MOST_NAMED:
            return [
                f"Under {len(others)} other designs, no advisable interval reaches {self.nominal}."
            ]
        return [
            self.start(
                it,
                f"coverage is only {percent(self.found.under(it).nearest['coverage'].max())} at best{self._if_unbiased(it)}.",
            )
            for it in others
        ]

    def _if_unbiased(self, design: str) -> str:
        own = self.found.under(design)
        is_higher = own.scored["coverage"] > own.nearest["coverage"].max()
        return ", unless the estimate is biased" * bool((is_higher & is_biased(own.scored)).any())

    def what_to_use(self) -> list[str]:
        found, reach = self.found, f"{self.nominal} coverage"
        if len(found.scored) == 1 or found.good.empty:
            return []
        if found.has_too_few_samples:
            return ["Simulate more samples before you choose: these are too few to judge coverage."]
        is_plain = len(found.good) + len(found.short) == len(found.scored)
        advised, kind = found.advised, "interval" if is_plain else "advisable interval"
        if advised.empty:
            return self._on_imprecision()
        if found.has_several_sizes:
            advice = [
                "These designs differ in sample size or in refusals, so their widths do not rank them.",
                f"For each size, use a combination that has a star in the chart: it is the narrowest {kind} that reaches {reach}, or ties for that.",
            ]
        else:
            why = f"These reach {reach}, and tie for the narrowest {kind}."
            if len(advised) == 1:
                why = f"That is the narrowest {kind} that reaches {reach}."
            if len(found.good) == 1:
                why = f"No other {kind} here is shown to reach {reach}."
            width = shown_as("mean_width", advised)
            typical = f"The mean width is {'about ' * (len(advised) > 1)}{measure(width, advised[width].min())}."
            advice = [f"Use {self.any_of(advised)}.", why, typical]
        if len(misses := found.near_misses):
            row = misses.loc[misses["coverage"].idxmax()]
            advice.append(
                f"The choice is close: {phrase(row, self.steps)} just falls short, at {percent(row.coverage)}, but ties with it within Monte Carlo error."
            )
        return advice

    def _on_imprecision(self) -> list[str]:
        """Returns the advice where only imprecise estimates have intervals that reach the level."""
        found = self.found
        times = found.good["point_rmse"] / found.least_rmse
        rmse = found.least_rmse[times.idxmin()]
        precise = found.scored[
            is_sound(found.scored) & np.isclose(found.scored["point_rmse"], rmse)
        ].iloc[0]
        steps = [it for it in ("design", "point") if found.scored[it].nunique() > 1]
        return [
            f"Prefer {listed([phrase(precise, [it]) for it in steps])}, and look for a better interval or raise n.",
            f"The intervals that do reach {self.nominal} coverage are about estimates whose root mean square error is at least {number(times.min(), 2)} times as large.",
        ]

    def what_not_to_use(self) -> list[str]:
        """Returns warnings about the intervals that reach the level, and yet are not advised."""
        rows = self.found.scored.drop([*self.found.good.index, *self.found.short.index])
        unsound, wide = rows[~is_sound(rows)], rows[is_sound(rows) & is_too_wide(rows)]
        warnings = [
            f"Do not rely on {_one_of('estimator', part)} under {design_in_words(str(design))}. "
            "The coverage is adequate on this population, but that choice can fail on others; the notes say how."
            for design, part in list(unsound.groupby("design"))[:_MOST_NAMED]
        ]
        if not is_sound(self.found.scored).any():
            warnings.append("No variance estimator here suits the design, so add one that does.")
        hidden = list(rows[is_sound(rows) & is_biased(rows)].groupby("design"))[:_MOST_NAMED]
        if hidden:
            cases = [_one_of("point", part) + self._under(part) for _, part in hidden]
            warnings.append(
                f"Do not rely on {', or on '.join(cases)}: an interval covers there only because it is wide enough to hide the bias."
            )
        if len(wide):
            times = dict.fromkeys(
                number(it, 2) for it in (wide["relative_bias"] + 1).agg(["min", "max"])
            )
            warnings.append(
                f"With {_one_of('estimator', wide)}, the variance is estimated at {' to '.join(times)} times its true value, "
                "so the interval is far wider than it need be."
            )
        return warnings

    def _under(self, rows: pd.DataFrame) -> str:
        return f" under {_one_of('design', rows)}" * self.has_designs


def _span_of(rows: pd.DataFrame) -> str:
    return f"the {len(rows)} intervals have {_range(rows['coverage'])} coverage"


def _range(shares: pd.Series) -> str:
    """Returns such words as "90.1% to 94.0%", or one figure if both ends read alike."""
    return " to ".join(dict.fromkeys(map(percent, shares.agg(["min", "max"]))))


def _one_of(step: str, rows: pd.DataFrame) -> str:
    """Returns such words as "the Brewer or Deville variance estimator"."""
    names = [phrase(row, [step]) for _, row in rows.drop_duplicates(step).iterrows()]
    ending = " variance estimator"
    if all(it.endswith(ending) for it in names):
        return f"the {listed([it.removeprefix('the ').removesuffix(ending) for it in names], 'or')}{ending}"
    return listed(names, "or")


def _reasons(row: pd.Series, level: float, target: str, is_erratic: bool) -> Sequence[str]:
    """Returns a clause for each cause of the row's shortfall."""
    misses = f"{percent(row.share_too_low)} of the intervals lie below the true value, and {percent(row.share_too_high)} above it"
    extreme = "large" if row.share_too_low > row.share_too_high else "small"
    bias = shown_as("point_bias", row)
    reasons = {
        "negative": f"the variance estimate is negative in {percent(row.share_negative)} of samples, which then have no interval",
        "undefined": f"{percent(row.share_undefined)} of samples give no interval",
        "small_variance": f"the variance estimate is biased: it is {percent(-row.relative_bias, 0)} too small on average",
        "biased_estimate": f"the estimate itself has a bias of {measure(bias, row[bias])}",
        "nonresponse": f"nonresponse biases the estimate by {measure(bias, row[bias])}",
        "few_degrees": f"the standard error has only {counted(int(row.degrees_of_freedom), 'degree')} of freedom, which the normal interval ignores",
        "skew": f"the sampling distribution is skewed. A sample that lacks the few very {extreme} values has both a large error and a small standard error, so {misses}",
        "erratic": "the variance estimate varies widely from sample to sample, and is often far too small",
        "few_samples": f"the design has only {row.samples:.0f} possible samples, so each sample that misses costs a large share",
        "unlike_proxy": f"y does not behave like the proxy that calibrated the interval: {misses}",
    }
    if target == "proportion":
        reasons["skew"] = (
            f"the sampling distribution is skewed. A sample that by chance has few units with the rarer outcome also has a small standard error, so {misses}"
        )
    if "domain" in row and "quantile" not in row:
        reasons["undefined"] += " for the domain"
    if "quantile" in row:
        reasons["undefined"] += ", as happens when a limit would lie beyond the values observed"
        reasons["skew"] = (
            f"it misses mostly on one side, as happens with tied values or with few values beyond the estimate: {misses}"
        )
        if row.mean_width == 0:
            reasons["small_variance"] = (
                "the intervals have no width, as happens when the estimate is the sample's largest value"
            )
    if is_erratic:
        reasons["skew"] = reasons["erratic"]
    return [reasons[cause] for cause in causes(row, level)]


def _point_estimators(table: pd.DataFrame, words: Words) -> list[str]:
    if (ranked := point_estimators(table)) is None:
        return []
    (least, others), rmse = ranked, shown_as("point_rmse", table)
    design, error = least["design"].iloc[0], measure(rmse, least[rmse].min())
    if others.empty:
        lead = f"the point estimators tie, with a root mean square error (RMSE) of about {error}."
        return [words.start(design, lead)]
    names = listed([in_a_sentence("point", it) for it in least["point"]])
    rest = [
        f"{measure(rmse, row[rmse])} for {phrase(row, ['point'])}" for _, row in others.iterrows()
    ]
    verb = "is the most accurate" if len(least) == 1 else "tie as the most accurate"
    whose = (
        "Its root mean square error (RMSE) is"
        if len(least) == 1
        else "Their root mean square error (RMSE) is about"
    )
    return [words.start(design, f"{names} {verb}."), f"{whose} {error}, against {listed(rest)}."]


def _passed_over(table: pd.DataFrame, words: Words) -> list[str]:
    """Returns why the most accurate point estimator is not advised, where it is not."""
    if (ranked := point_estimators(table)) is None or words.found.advised.empty:
        return []
    least = ranked[0]
    good = words.found.under(least["design"].iloc[0]).good
    if good.empty or good["point"].isin(least["point"]).any():
        return []
    under = f" under {design_in_words(least['design'].iloc[0])}" * words.has_designs
    return [
        f"To use {_one_of('point', least)}{under}, first find it an interval that reaches {words.nominal}, or raise n."
    ]


def _design_effects(table: pd.DataFrame) -> list[str]:
    rows = in_name_order(once_each(table, "design_effect"))
    rows = rows[(rows["design_effect"] - 1).abs() > 1e-6]
    if rows["point"].nunique() != 1:
        return []
    values = [number(it, 2) for it in rows["design_effect"]]
    subject = "The design effect (the variance over that of a simple random sample of as many individual units)"
    if (point := rows["point"].iloc[0]) != "horvitz_thompson":
        subject = f"With {in_a_sentence('point', point)}, t{subject[1:]}"
    if len(rows) > _MOST_NAMED:
        least, most = (number(it, 2) for it in rows["design_effect"].agg(["min", "max"]))
        return [f"{subject} runs from {least} to {most}."]
    if table["design"].nunique() > 1:
        values = [
            f"{it} for {design_in_words(design)}"
            for it, design in zip(values, rows["design"], strict=True)
        ]
    return [f"{subject} is {listed(values)}."]


def provenance(table: pd.DataFrame) -> str:
    """Whether the figures are exact or simulated."""
    samples = table["samples"].to_numpy(float)
    is_exact, is_simulated = (
        (table["evaluation"] == how).to_numpy() & ~np.isnan(samples)
        for how in ("exact", "simulated")
    )
    if not is_simulated.any():
        counts = np.unique(samples[is_exact])
        return f"The figures are exact: all {f'{counts[0]:,.0f} ' if len(counts) == 1 else ''}possible samples were evaluated."
    truths = set(table["truth"][is_simulated].unique())
    truth = (
        truths.pop() if len(truths) == 1 else "exact where that is quick, and otherwise simulated"
    )
    message = f"The figures are simulated from {samples[is_simulated].max():,.0f} samples, and the true variance is {truth}."
    if is_exact.any():
        message += " Figures with no Monte Carlo error are exact, over all possible samples."
    return message
