"""What to say of an estimate or an interval that cannot be taken at its word."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..common.errors import counted, when
from ..engine.adjustment import Problem
from ..engine.targets import Target, is_yes_or_no

UNADJUSTED = "This sample's design weights already reproduce the known totals, so the estimate equals the expansion estimate, though its standard error may differ."
BELOW_ZERO = "The lower limit is below zero, though no observed value is negative, so the sample is too small or too skewed for this interval."
OUT_OF_RANGE = "The estimated mean is outside the range of the observed values, because the weights do not sum to the population size N. Unless the variable is nearly proportional to the sizes, use Hájek's point estimator."


def on_zero_weights(weights: Floats) -> list[str]:
    zeros = int(np.sum(weights == 0))
    return when(
        zeros,
        f"{counted(zeros, 'row has', 'rows have')} a weight of zero. Such a row adds nothing to the estimate, and is kept in the design.",
    )


def on_dispositions(respondents: int, nonrespondents: int, ineligible: int) -> list[str]:
    eligible = f"{respondents + nonrespondents:,}{' eligible' if ineligible else ''}"
    return when(
        nonrespondents, f"{respondents:,} of the {eligible} sampled units answered."
    ) + when(
        ineligible,
        f"{counted(ineligible, 'sampled unit is', 'sampled units are')} ineligible, and so outside the population that is estimated.",
    )


def why_no_weights(problems: Iterable[Problem]) -> str:
    if not (found := list(problems)):
        return "The auxiliary variable is zero or constant in this sample. Choose another point estimator."
    return " ".join([str(found[0]), *(f"Also, {it.cause}." for it in found[1:4])])


def on_blanks(blanks: int, answered: int, target: Target) -> list[str]:
    count = f"{blanks:,} of {blanks + answered:,} rows {'is' if blanks == 1 else 'are'} blank"
    lost = (
        ", so it leaves out the part of the population that the blank rows represent"
        if target.kind == "total"
        else ""
    )
    return when(
        blanks,
        f"{count}, and kept in the design. The {target.noun} is that of the rows that answered{lost}.",
    )


@dataclass
class Observed:
    """The values on the sample's rows, and the population's size on the scale of the estimate."""

    y: Floats
    #: The target's noun.
    target: str
    #: N for a total, and otherwise 1.
    scale: float
    is_census: bool

    def notes(self, lower: float, upper: float, level: float) -> list[str]:
        if self.target.startswith("difference"):  # it is not bounded as y is
            return when(lower == upper, self.without_width(False, level))
        is_share = is_yes_or_no(self.y) and self.target != "ratio"
        slack = 1e-9 * self.scale * np.abs(self.y).max()
        found = [
            *when(lower == upper, self.without_width(is_share, level)),
            *when(lower < -slack and self.y.min() >= 0, BELOW_ZERO),
            *when(
                is_share and upper > self.scale + slack and self.y.any(),
                f"The upper limit is above {'the size of the population' if self.target == 'total' else '100%'}, so the sample is too small for this interval.",
            ),
        ]
        suits_wilson = found and self.target == "proportion" and not self.is_census
        return found + when(suits_wilson, "Wilson's interval suits this proportion better.")

    def without_width(self, is_share: bool, level: float) -> str:
        if self.is_census:
            return "Every unit is taken with certainty, so the interval has no width."
        note = "The interval has no width, because this sample shows no variation. The population may still have some."
        if is_share and np.ptp(self.y) == 0:
            most = 1 - ((1 - level) / 2) ** (1 / len(self.y))  # Clopper and Pearson's limit
            note += f" For a yes-or-no variable, up to {most:.1%} of the population could have the other answer."
        return note

    def is_out_of_range(self, estimate: float) -> bool:
        slack = 1e-9 * np.abs(self.y).max()
        return not self.y.min() - slack <= estimate / self.scale <= self.y.max() + slack


def on_woodruff(lower: float, upper: float, observed: Observed) -> list[str]:
    """Why a quantile's interval lacks a limit, or a width."""
    if lower == upper:
        if observed.is_census:
            return [observed.without_width(False, 0)]
        if upper == observed.y.max() > observed.y.min():
            return [
                "The estimate is the largest value observed, so the proportion at or below it has a standard error of zero, and the interval has no width. That does not mean that the estimate is exact."
            ]
        return [
            "The interval has no width, because the proportion at or below the estimate shows no variation in this sample. The population may still have some."
        ]
    sides = when(np.isnan(lower), "lower") + when(np.isnan(upper), "upper")
    ends = when(np.isnan(lower), "below 0") + when(np.isnan(upper), "above 1")
    return when(
        sides,
        f"There is no {' or '.join(sides)} limit, and so no standard error, because the interval for the proportion at or below the estimate reaches {' and '.join(ends)}. "
        "The sample is too small for this quantile.",
    )
