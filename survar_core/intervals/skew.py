"""The skew-corrected interval: Hall's cubic transformation of T, with design-based moments."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, dot, row_sum
from ..common.errors import when
from ..engine.adjustment import Adjustment
from ..engine.interval import Interval, IntervalInputs, Limits
from ..engine.layout import Layout
from ..engine.targets import Target
from ..engine.variance import StratifiedSample


@dataclass(frozen=True)
class SkewCorrected(Interval):
    key = "skew"
    title = "Skew-corrected"
    formula = r"g^{-1}(u) = \frac{\sqrt[3]{1 + 3a(u - b)} - 1}{a},\quad \text{from } \hat T - \max(g^{-1}(q), q) \sqrt v \text{ to } \hat T - \min(g^{-1}(-q), -q) \sqrt v,\quad a, b \text{ from the sample's third moments}"
    citation = "Hall (1992), adapted to unequal probabilities and strata"
    advice = "Student's t interval is extended on the side of the long tail, according to the sample's skewness. Only the sample is used, so the interval cannot allow for a very large unit that the sample missed."
    cubic = True

    def review(self, layout: Layout, point: Adjustment, target: Target) -> list[str]:
        is_too_small = layout.strata and all(stratum.scheme.n < 3 for stratum in layout.strata)
        return when(
            is_too_small,
            "Estimating skewness needs three sampled units in a stratum, so this interval equals Student's t interval.",
        )

    def statistics(self, whole: StratifiedSample) -> Floats:
        """Estimates of the total's variance v, its third moment K, and its covariance M with v."""
        v, K, M = moments = np.zeros((3, *whole.y.shape[:-1]))
        for sample in whole.strata:
            n, z = sample.n, sample.deviations
            pi = np.zeros_like(sample.pi) if sample.stratum.scheme.with_replacement else sample.pi
            c = 1 - pi
            if n >= 2:
                e = z - (dot(c, z) / row_sum(c))[..., None]
                squares = e * e
                v += n / (n - 1) * dot(c, squares)
            if n >= 3:
                cubes, factor = squares * e, n**2 / ((n - 1) * (n - 2))
                K += factor * dot(c * (1 - 2 * pi), cubes)
                M += factor * dot(c**2, cubes)
        return moments

    def limits(self, inputs: IntervalInputs) -> Limits:
        q = self.multiplier(inputs.level, inputs.degrees_of_freedom)
        key = self, np.asarray(q).tobytes()
        if key not in inputs.shared:
            v, K, M = np.asarray(inputs.statistics)
            v = np.where(v > 0, v, np.inf)  # a sample with no spread shows no skew
            scale = v * np.sqrt(v)
            b = K / (6 * scale)
            a = M / (2 * scale) - b
            # Never inside t's own limits: that would cost up to two points under PPS. Only the
            # limit whose sign is opposite to that of aq² + b can move out.
            moved = _inverse(np.copysign(q, -a * q**2 - b), a, b)
            inputs.shared[key] = Limits(np.fmin(moved, -q), np.fmax(moved, q))
        return inputs.shared[key]


def _inverse(u: Floats, a: Floats, b: Floats) -> Floats:
    """(r − 1)/a with r = ∛(1 + 3a(u − b)), in a form that also holds at a = 0."""
    step = 3 * (u - b)
    r = np.cbrt(1 + a * step)
    return step / (r * (r + 1) + 1)
