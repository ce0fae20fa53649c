"""Where nonresponse bias is what keeps every survey from qualifying: how large it is, and what is left."""

from typing import NamedTuple

import numpy as np

from survar_core.common.errors import when

from ..reading.nouns import nouns_of
from . import phrases
from .formulas import Candidate, Figures
from .judging import Assessment
from .search import Search
from .specification import Specification

#: In standard errors. These biases cost a 95% interval half a point of coverage, and nearly one.
_HARMLESS, _TOLERABLE = 0.2, 0.27


class Obstacle(NamedTuple):
    """The least biased candidate, at the size that its variance alone would need."""

    assessment: Assessment
    figures: Figures

    @property
    def error_ratio(self) -> float:
        """The least at which its bias leaves enough coverage."""
        return max(self.figures.bias / _TOLERABLE, 1.15 * self.figures.standard_errors.max())

    def in_words(self, spec: Specification) -> str:
        assessment, worst = self.assessment, int(self.figures.bias_ratios.argmax())
        how = phrases.how_to_adjust(assessment.candidate.point, spec.drawn_from)
        contacts = nouns_of(spec.population).row.counted(
            spec.layout(assessment.design).expected_rows
        )
        return (
            f"The least bias that Plan found is {bias_in_words(spec, self.figures, worst)}, after {how}. "
            f"With {contacts} contacted, the interval covers the true value in only {phrases.share(assessment.results[0].coverage)} of samples. "
            "A larger sample will not remove the bias, and its narrower interval would cover less. "
            "Raise the response rate, follow up the nonrespondents, or weight by columns that explain more of who answers."
        )


def obstacle(search: Search) -> Obstacle | None:
    """Returns None if a census, or the size that was given, would have a harmless bias."""
    spec, formulas = search.spec, search.formulas

    def size(candidate: Candidate) -> int:
        """Where its variance alone would need a census, half of one shows the bias as well."""
        n = search.starts[candidate] or spec.N
        return n if spec.n or n < spec.N else max(2, spec.N // 2)

    def at_its_size(candidate: Candidate) -> Figures:
        return formulas.figures(candidate, size(candidate))

    usable = [it for it in search.candidates if not at_its_size(it).problem]
    largest = (at_its_size(it) if spec.n else formulas.figures(it, spec.max_n) for it in usable)
    if not usable or any(it.bias_ratios.max() <= _HARMLESS for it in largest if not it.problem):
        return None
    best = min(usable, key=lambda it: at_its_size(it).bias)
    found = search.find(best, size(best))
    is_short = found.results and found.results[0].coverage < search.judge.min_coverage
    return Obstacle(found, at_its_size(best)) if is_short else None


def bias_in_words(spec: Specification, figures: Figures, version: int) -> str:
    """Returns such words as "about +4.8% of the true value"."""
    bias, (place, _) = figures.biases[version] * spec.allowed_se[version], spec.versions[version]
    sign = "−" if bias < 0 else "+"
    if spec.is_proportion:
        size = f"{phrases.share(abs(bias)).removesuffix('%')} percentage points"
    elif spec.is_zero(version):
        size = phrases.figure(abs(bias) / spec.divisor)
    else:
        size = f"{phrases.share(np.abs(bias / spec.truths[version]))} of the true value"
    return " ".join([f"about {sign}{size}", *when(spec.aims[1:], f"for {spec.name(place)}")])
