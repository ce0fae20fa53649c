"""Wolter's eight estimators for systematic samples."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.arrays import Floats, dot, row_sum
from ..common.errors import when
from ..common.parameters import parameter
from ..engine.layout import Layout
from ..engine.variance import StratumSample
from .base import WITHOUT_REPLACEMENT, Estimator, Unsound, design_warnings

NAMES = {
    1: "overall spread",
    2: "successive differences",
    3: "disjoint pairs",
    4: "second differences",
    5: "five-term contrasts",
    6: "nine-term contrasts",
    7: "interleaved subsamples",
    8: "autocorrelation",
}
_CONTRASTS: dict[int, list[float]] = {
    2: [-1, 1],
    3: [-1, 1],
    4: [1, -2, 1],
    5: [0.5, -1, 1, -1, 0.5],
    6: [0.5, -1, 1, -1, 1, -1, 1, -1, 0.5],
}


@dataclass(frozen=True)
class Wolter(Estimator):
    key = "wolter"
    family = "listed"
    title = "Wolter"
    formula = r"v = (1 - \bar\pi)\, n\, \hat S_z^2,\quad \text{such as } \hat S_z^2 = \frac{\sum (z_j - z_{j-1})^2}{2(n-1)} \text{ for number 2}"
    citation = "Wolter (2007), chapter 8"
    advice = "Wolter's eight estimators are for systematic samples. Numbers 2 and 3 suit a sorted list, 4 to 6 a strong smooth trend, 1 and 7 a random order, and 8 an autocorrelated list. None can detect a periodic list."
    needs = (WITHOUT_REPLACEMENT, "a list order")

    number: int = parameter("choice", "Wolter's number", options=NAMES)
    subsamples: int = parameter("whole", "Subsamples p", 2, low=2, high=1000, keyword=True)

    @property
    def name(self) -> str:
        return f"Wolter {self.number} ({NAMES[self.number]})"

    @classmethod
    def variants(cls) -> list[Estimator]:
        return [cls(number) for number in NAMES]

    def uses(self, name: str) -> bool:
        return name != "subsamples" or self.number == 7

    def details(self) -> list[str]:
        return when(self.subsamples != 2, f"p = {self.subsamples}")

    @property
    def quadratic(self) -> bool:  # type: ignore[override]
        return self.number != 8

    @property
    def fewest_units(self) -> int:
        if self.number in _CONTRASTS:
            return len(_CONTRASTS[self.number])
        return self.subsamples if self.number == 7 else 2

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        if self.number == 1:
            return notes + design_warnings(layout)
        if layout.has_frame and not all(stratum.scheme.follows_list for stratum in layout.strata):
            notes.append(
                Unsound(
                    "This estimator assumes a systematic sample in list order, so under this design it can underestimate the variance."
                )
            )
        return notes

    def compute(self, sample: StratumSample) -> Floats:
        return (sample.n - row_sum(sample.pi)) * self.unit_variance(sample)

    def unit_variance(self, sample: StratumSample) -> Floats:
        """What takes the place of s² of z."""
        z, n = sample.deviations, sample.n
        if self.number in _CONTRASTS:
            contrast = np.array(_CONTRASTS[self.number], dtype=float)
            step = 2 if self.number == 3 else 1
            c = dot(sliding_window_view(z, len(contrast), axis=-1)[..., ::step, :], contrast)
            return dot(c, c) / (c.shape[-1] * (contrast @ contrast))
        if self.number == 7:
            p = self.subsamples
            means = np.stack([z[..., a::p].mean(axis=-1) for a in range(p)], axis=-1)
            return n * dot(means, means) / (p * (p - 1))
        s2 = sample.sum_of_squares / (n - 1)
        if self.number == 1:
            return s2
        with np.errstate(divide="ignore", invalid="ignore"):
            r = dot(z[..., 1:], z[..., :-1]) / sample.sum_of_squares
            return s2 * np.where(r > 1e-14, 1 + 2 / np.log(r) + 2 / (1 / r - 1), 1)
