"""The variance under balanced sampling, from the residuals about the balancing variables."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, dot
from ..common.errors import NotApplicable
from ..engine.layout import Layout
from ..engine.scheme import Scheme
from ..engine.variance import StratumSample
from .base import WITHOUT_REPLACEMENT, Estimator, design_warnings


def _variables(scheme: Scheme) -> Floats:
    """Returns x/π for each balancing variable. Any design of fixed size is balanced on π."""
    return np.ones((scheme.N, 1)) if scheme.balanced is None else scheme.balanced


@dataclass(frozen=True)
class DevilleTille(Estimator):
    key = "deville_tille"
    title = "Deville-Tillé"
    family = "balanced"
    formula = r"v = \frac{n}{n - p} \sum_s (1 - \pi_i) r_i^2,\quad r \text{ the residuals of } z \text{ on the } p \text{ balancing variables over } \pi"
    citation = "Deville and Tillé (2005)"
    advice = "For a cube sample, only the part of y that the balancing variables do not explain adds to the variance. The estimator leaves out the error of the balance itself, so it is too small if those variables explain nearly all of y. Under other designs it equals Hájek's."
    needs = (WITHOUT_REPLACEMENT,)
    quadratic = True

    def compute(self, sample: StratumSample) -> Floats:
        X, c = _variables(sample.stratum.scheme)[sample.picks], 1 - sample.pi
        weighted, z = X * c[..., None], sample.deviations
        inverse = np.linalg.pinv(weighted.mT @ X, rtol=1e-12, hermitian=True)
        slopes = inverse @ (weighted.mT @ z[..., None])
        return sample.n / (sample.n - X.shape[2]) * dot(c, (z - (X @ slopes)[..., 0]) ** 2)

    def degrees_of_freedom(self, layout: Layout) -> int:
        spent = sum(_variables(it.scheme).shape[1] - 1 for it in layout.strata)
        return max(layout.degrees_of_freedom - spent, 0)

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        for scheme in (it.scheme for it in layout.strata):
            if scheme.n <= (p := _variables(scheme).shape[1]):
                raise NotApplicable(
                    f"This estimator needs more than {p} sampled units in each stratum: one for each balancing variable, and one for the sample size."
                )
        return notes + design_warnings(layout, knows_balance=True)

    @classmethod
    def example(cls) -> str:
        return 'sv.compare(sv.example("us_lakes"), sv.designs.Cube(50), sv.variance.DevilleTille(), 200)'
