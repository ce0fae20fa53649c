"""The measures of quality, as the pages name and explain them."""

from typing import NamedTuple

#: The columns that name a row's methods, in the order in which they are applied.
STEPS = ("point", "estimator", "interval")


class Measure(NamedTuple):
    label: str
    meaning: str
    #: Shown in per cent. A signed one keeps its plus.
    is_share: bool = False
    is_signed: bool = False
    #: The last of `STEPS` that it depends on.
    step: str = "interval"


MEASURES = {
    "coverage": Measure(
        "Coverage",
        "The share of samples whose interval holds the true value. A negative or undefined variance estimate gives no interval, and counts as a miss.",
        is_share=True,
    ),
    "relative_bias": Measure(
        "Relative bias",
        "How far the variance estimate is from the true variance on average. −20% means a fifth too small.",
        step="estimator",
        is_share=True,
        is_signed=True,
    ),
    "relative_rmse": Measure(
        "Relative RMSE",
        "The typical error of one sample's variance estimate (its root mean square error), over the true variance. Also called instability.",
        step="estimator",
    ),
    "mean_width": Measure(
        "Mean width", "The average length of the interval, over the samples that give one."
    ),
    "share_negative": Measure(
        "Share negative",
        "The share of samples whose variance estimate is below zero.",
        step="estimator",
        is_share=True,
    ),
    "share_undefined": Measure(
        "Share undefined",
        "The share of samples for which the estimator has no value.",
        is_share=True,
    ),
    "design_effect": Measure(
        "Design effect",
        "The design's variance over that of a simple random sample of the same size. Below 1 is a gain.",
        step="point",
    ),
    "true_variance": Measure(
        "True variance",
        "The variance of the estimate over all the samples that the design can draw.",
        step="point",
    ),
    "mean_variance": Measure(
        "Mean variance estimate",
        "The average of the variance estimates, negative ones included.",
        step="estimator",
    ),
    "point_bias": Measure(
        "Bias of the estimate",
        "The average error of the estimate, as a share of the true value.",
        is_share=True,
        is_signed=True,
        step="point",
    ),
    "point_rmse": Measure(
        "RMSE of the estimate",
        "The typical error of the estimate (its root mean square error, bias included), as a share of the true value.",
        is_share=True,
        step="point",
    ),
    "share_too_low": Measure(
        "Too low",
        "The share of samples whose interval lies wholly below the true value.",
        is_share=True,
    ),
    "share_too_high": Measure(
        "Too high",
        "The share of samples whose interval lies wholly above the true value.",
        is_share=True,
    ),
}
#: With those of averaged populations and of surfaces.
GLOSSARY = MEASURES | {
    "rmse_ratio": Measure(
        "RMSE ratio",
        "One estimator's root mean square error over another's. Below 1, the first is the steadier.",
        step="estimator",
    ),
    "first_stage_share": Measure(
        "First stage",
        "The share of the true variance that comes from which clusters are drawn. The rest comes from the takes.",
        is_share=True,
        step="point",
    ),
    "anticipated_variance": Measure(
        "Anticipated variance",
        "The true variance, averaged over the populations that the generator can make.",
        step="point",
    ),
    "mse": Measure(
        "MSE",
        "The mean square error of the variance estimate about the anticipated variance.",
        step="estimator",
    ),
    "mspe": Measure(
        "MSPE",
        "The mean square error of the variance estimate about each population's own true variance.",
        step="estimator",
    ),
}
