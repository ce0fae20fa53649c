"""The terms of survey sampling that the pages use, each explained in a sentence or two."""

import re
from typing import NamedTuple

from .glossary import MEASURES


class Term(NamedTuple):
    meaning: str
    #: A pattern for the ways in which a sentence writes the term, if not just by its name.
    written: str = ""


TERMS = {
    "Allocation": Term(
        "How a sample is divided among the strata. Proportional allocation follows the number of units in each stratum. Neyman allocation follows that number times the stratum's standard deviation, which gives the least variance."
    ),
    "Backtest": Term(
        "A test of a planning rule on the past: the plan is made from the earlier rounds alone, and scored on the latest."
    ),
    "Bias": Term(
        "An estimator's average over all possible samples, minus the true value. An unbiased estimator has a bias of zero, though any one estimate may be far off.",
        "(un)?bias",
    ),
    "Certainty unit": Term(
        "A unit with an inclusion probability of 1, so that it is in every sample. It adds nothing to the variance between units, and is set aside before a variance formula is applied."
    ),
    "Cluster": Term(
        "A group of units that is selected as a whole, such as a village or a city block. It is also called a primary sampling unit (PSU)."
    ),
    "Coefficient of variation (CV)": Term(
        "A standard deviation divided by the mean. For an estimate, the standard error divided by the value estimated.",
        r"coefficients? of variation|CV\b",
    ),
    "Collapsed strata": Term(
        "Strata that are merged, usually in pairs, so that a variance can be estimated where each has only one sampled unit. The result is too large on average.",
        "collaps",
    ),
    "Confidence interval": Term(
        "A range computed from a sample, by a method that is meant to include the true value in a stated share of all samples. That share, such as 95%, is the confidence level or nominal coverage.",
        "interval|confidence level",
    ),
    "Conservative estimator": Term(
        "A variance estimator whose average is at least the true variance. SurVar's estimator of this name is Aronow and Samii's.",
        "conservative",
    ),
    "Correlation": Term(
        "How closely two variables follow a straight line, from −1 to 1. At 0 they have no linear relation.",
        "(?<!cluster )(?<!class )correlation",
    ),
    "Coverage": Term(MEASURES["coverage"].meaning, "cover"),
    "Degrees of freedom": Term(
        "The number of sampled units, or of sampled clusters, minus the number of strata. With few degrees of freedom, the standard error is itself imprecise."
    ),
    "Design effect": Term(MEASURES["design_effect"].meaning),
    "Domain": Term(
        "A subpopulation that gets an estimate of its own, though the design did not fix its sample size."
    ),
    "Effective sample size": Term(
        "The size of a simple random sample that would be equally precise. It is about the actual sample size divided by the design effect."
    ),
    "Estimator": Term(
        "A formula that is applied to a sample. Its value for one sample is an estimate. A variance estimator uses that one sample to estimate the variance of the estimate."
    ),
    "Expansion estimator": Term(
        "The sum of the sampled values, each multiplied by its sampling weight. It is unbiased for the total, and is also called the Horvitz-Thompson estimator of the total.",
        "expansion",
    ),
    "Finite population correction": Term(
        "The factor 1 − n/N in a variance, for a sample of n drawn without replacement from N units. It makes the variance zero for a census."
    ),
    "GRTS": Term(
        "Generalised random tessellation stratified sampling. It cuts the map into ever smaller quadrants, lists them in a random order, and spreads the sample along that list."
    ),
    "Horvitz-Thompson variance estimator": Term(
        "A sum over the sampled units and their pairs. It is unbiased if every joint inclusion probability is above zero, but it can be negative.",
        "Horvitz",
    ),
    "Inclusion probability (π)": Term(
        "The probability that a given unit is in the sample.", "inclusion probabilit|π"
    ),
    "Intra-cluster correlation (ICC)": Term(
        "How alike the units of one cluster or stratum are: 0 if no more alike than any two units, and 1 if identical. It is also called the intra-class correlation. Sampling m units per cluster gives a design effect of about 1 + (m − 1) × ICC.",
        r"intra-cl|ICC\b",
    ),
    "Joint inclusion probability (πij)": Term(
        "The probability that two given units are both in the sample.", "joint inclusion"
    ),
    "Local pivotal method": Term(
        "A spatially balanced design in which neighbouring units compete for their pooled inclusion probability, so that they are seldom selected together.",
        "local pivotal",
    ),
    "Local polynomial": Term(
        "A smooth curve whose value at each x comes from a regression on the sampled units near that x."
    ),
    "Lonely stratum": Term(
        "A stratum from which only one unit is randomly selected.", "lonely strat"
    ),
    "Margin of error": Term(
        "Half the width of a symmetric confidence interval. For the normal 95% interval it is 1.96 standard errors."
    ),
    "Missing at random": Term(
        "Response depends only on variables that are known for nonrespondents too, so weights that use those variables can remove the bias. If response depends on nothing, the data are missing completely at random. If it depends on the answer itself, even given the known variables, they are not missing at random, and weights cannot remove the bias.",
        "missing (completely )?at random",
    ),
    "Monte Carlo error": Term(
        "The standard error of a figure that was found by simulation. Simulating four times as many samples halves it."
    ),
    "Nonresponse": Term(
        "The failure to get answers from a sampled unit that is eligible, because it refuses or is not reached. Nonresponse causes bias if the nonrespondents differ from the respondents.",
        "nonrespon",
    ),
    "Normal interval": Term(
        "The usual confidence interval: at 95%, the estimate plus or minus 1.96 standard errors."
    ),
    "Population space": Term(
        "All the copies of a population that are made by scaling x and y to a variance of 1, and shifting their means to X̄′ and Ȳ′."
    ),
    "Post-stratification": Term(
        "Scaling the weights after sampling, so that each of several groups adds up to its known count in the population.",
        "post-strat",
    ),
    "PPS": Term(
        "Sampling with probability proportional to size: a unit twice as large is twice as likely to be in the sample."
    ),
    "Prevalence": Term("The proportion of the population that has a given condition."),
    "Proxy": Term(
        "A variable that is known for every unit and behaves like the study variable y, such as its value at the last census."
    ),
    "Proxy-calibrated interval": Term(
        "An interval whose two limits are set by simulating the same survey on a proxy, where the true value is known.",
        "proxy-calibrated",
    ),
    "Raking": Term(
        "Scaling the weights to the known counts of one variable after another, until they match the counts of all. Each variable's counts are called a margin. Raking and post-stratification are forms of calibration, which makes weights reproduce known totals.",
        "rak(e|ing)",
    ),
    "Ratio estimator": Term(
        "The estimated ratio of y to a second variable x, multiplied by the known total of x.",
        "ratio estimat",
    ),
    "Response class": Term(
        "A group of sampled units in which the respondents' weights are raised to stand for the nonrespondents. It is also called a weighting class."
    ),
    "Response rate": Term(
        "The share of the eligible sampled units that answer. One unit's probability of answering is its response propensity."
    ),
    "Root mean square error (RMSE)": Term(
        "The square root of the average squared error, which is √(variance + bias²). It measures how far an estimate typically is from the true value.",
        r"root mean square|RMSE\b",
    ),
    "Round": Term(
        "One of a series of surveys or censuses that measure the same variable on the same units. A step is the change from one round to the next.",
        "(earlier|latest|next) round",
    ),
    "Safety margin": Term(
        "An allowance for change before the next survey. The sample is sized for a smaller error than the target, by a stated factor."
    ),
    "Sampling frame": Term("The list of units from which the sample is drawn.", "frame"),
    "Sampling weight": Term(
        "The number of population units that a sampled unit represents: 1 divided by its inclusion probability.",
        "weight",
    ),
    "Scatter": Term(
        "The coefficient of variation of y/x, with the units weighted by their size x. It decides how large a PPS sample must be."
    ),
    "Simple random sample (SRS)": Term(
        "A sample drawn so that every set of n units is equally likely.", r"simple random|SRS\b"
    ),
    "Skewness": Term(
        "Lack of symmetry in a distribution. A right-skewed variable has many small values and a few very large ones.",
        "skew",
    ),
    "Spatial balance": Term(
        "How evenly a sample is spread over the map. Every unit gives its inclusion probability to the nearest sampled unit, and the balance is the mean squared difference of those sums from 1. Zero is perfect.",
        "spatial(ly)? balance",
    ),
    "Standard deviation": Term(
        "The square root of a variance. It measures how far values typically lie from their mean, in their own units."
    ),
    "Standard diagonal": Term(
        "The line X̄′ = Ȳ′ in the population space, where x and y have the same coefficient of variation."
    ),
    "Standard error": Term(
        "The standard deviation of an estimate over all possible samples, which is the square root of its variance. A real survey has to estimate it from one sample."
    ),
    "Stratum": Term(
        "One of the groups (strata) into which the sampling frame is divided before sampling. Stratified sampling draws a separate sample from every stratum.",
        "strat(um|a|if)",
    ),
    "Student's t": Term(
        "A distribution like the normal, with heavier tails. An interval uses its quantile in place of 1.96 to allow for a standard error that is estimated from a small sample."
    ),
    "Substitution": Term(
        "Replacing a sampled unit that refuses with another unit from the sampling frame.",
        "substitut",
    ),
    "Systematic sample": Term(
        "Units taken at equal steps down the sampling frame, from a random start.", "systematic"
    ),
    "Two-stage sample": Term(
        "A sample of clusters, followed by a subsample of the units in each selected cluster.",
        "two-stage",
    ),
    "Variance": Term(
        "The average squared distance of values from their mean. The variance of an estimate is taken over all possible samples, and measures how much the estimate changes from one sample to another."
    ),
    "Wilson interval": Term(
        "An interval for a proportion. It includes every true value p that lies within about two standard errors of the estimate, with the standard error computed at p.",
        "Wilson",
    ),
    "Yates-Grundy variance estimator": Term(
        "A sum over pairs of sampled units, for designs of fixed sample size. It is unbiased if every joint inclusion probability is above zero, and is seldom negative.",
        "Yates",
    ),
}


def terms_in(text: str) -> dict[str, str]:
    """Returns the meaning of each term that the text uses, in alphabetical order."""
    return {
        name: term.meaning
        for name, term in TERMS.items()
        if re.search(rf"\b(?:{term.written or name})", text, re.IGNORECASE)
    }
