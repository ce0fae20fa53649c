"""Bands of colour, centred on a measure's target and no finer than its Monte Carlo error."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale
from scipy.ndimage import correlate1d

from survar_core.common.arrays import Floats

from ..findings.glossary import GLOSSARY
from ..wording import formats
from .colours import TEXT
from .panels import Spec

_NEUTRAL = "rgb(244,244,240)"
_WARM = [[0, "rgb(254,232,200)"], [0.5, "rgb(241,142,48)"], [1, "rgb(127,45,4)"]]
_COOL = [[0, "rgb(214,231,243)"], [0.5, "rgb(94,160,205)"], [1, "rgb(16,66,128)"]]


class Bands(NamedTuple):
    """Borders in rising order, and one more colour than borders."""

    borders: list[float]
    colours: list[str]
    labels: list[str]
    #: The middle of the neutral band, if the measure has a target.
    aim: float | None = None

    def position(self, values: np.ndarray) -> np.ndarray:
        """On a scale where the borders are 0, 1, 2 and so on."""
        b = self.borders
        gaps = np.diff(b) if b[1:] else [abs(b[0]) or 1]
        padded = [b[0] - gaps[0], *b, b[-1] + gaps[-1]]
        return np.interp(values, padded, [-0.5, *range(len(b)), len(b) - 0.5]).astype(np.float32)

    def steadied(self, values: Floats, errors: Floats) -> Floats:
        """Positions for a map, as (…, y, x). Noise is smoothed away, though by no more than two
        errors, and a value within two errors of its target is neutral."""
        reach, is_known = 2 * np.nan_to_num(errors), np.isfinite(values)
        smooth = np.array([np.where(is_known, values, 0), is_known], dtype=float)
        for axis in (-1, -2):
            smooth = correlate1d(smooth, [1, 2, 1], axis, mode="nearest")
        shown = values + np.clip(smooth[0] / np.maximum(smooth[1], 1) - values, -reach, reach)
        positions = self.position(shown)
        if self.aim is None:
            return positions
        middle = self.colours.index(_NEUTRAL) - 0.5
        is_on_target = np.abs(shown - self.aim) <= reach
        return np.where(is_on_target, positions.clip(middle - 0.4, middle + 0.4), positions)

    def scale(self) -> list[list[object]]:
        return [[i / len(self.borders), colour] for i, colour in enumerate(self.colours)]

    def bar(self) -> Spec:
        return {
            "tickvals": list(range(len(self.borders))),
            "ticktext": self.labels,
            "thickness": 14,
            "outlinewidth": 0,
            "lenmode": "pixels",
            "len": 280,
            "y": 1,
            "yanchor": "top",
            "ypad": 0,
            "tickfont": {"size": 13, "color": TEXT},
        }


def bands(name: str, level: float, values: pd.Series, error: float = 0.0) -> Bands:
    """Warm is the worse side: too little coverage, too small a variance estimate, too large a ratio.

    `error` is a typical Monte Carlo error.
    """
    is_share, is_signed = GLOSSARY[name].is_share, GLOSSARY[name].is_signed
    is_low_bad = name == "coverage" or is_signed
    if name == "coverage":
        below = [b for k in (10, 6, 4, 2, 1.5, 1.2) if (b := 1 - k * (1 - level)) > 0]
        above = [1 - k * (1 - level) for k in (0.8, 0.6, 0.4, 0.2)]
    elif is_signed:
        below, above = [-0.75, -0.5, -0.25, -0.1, -0.03], [0.03, 0.1, 0.25, 1, 10]
    elif tail := formats.aim(name, level) if is_share else None:
        below, above = (
            [0.2 * tail, 0.6 * tail],
            [b for k in (1.4, 2, 3, 4, 8) if (b := k * tail) < 1],
        )
    elif is_share:
        below, above = [], [0.005, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6]
    elif name in ("design_effect", "rmse_ratio"):
        below, above = [0.1, 0.25, 0.5, 0.8, 0.95], [1.05, 1.25, 2, 5, 20]
    else:
        cuts = (
            np.quantile(values.dropna(), np.linspace(0.1, 0.95, 7)) if values.notna().any() else []
        )
        below, above = [], sorted({float(f"{cut:.2g}") for cut in cuts})
        above = (
            above
            if len(above) > 1
            else [*above[:1], *(2 * abs(b) + 1 for b in above[:1])] or [0, 1]
        )
    aim = 1 if name == "rmse_ratio" else formats.aim(name, level)
    if aim is not None:
        below, above = _spaced(below[::-1], aim, error)[::-1], _spaced(above, aim, error)
    labels = [
        f"{100 * b:{'+' if is_signed else ''},.4g}%" if is_share else f"{b:,.10g}"
        for b in below + above
    ]
    return _coloured(below, above, is_low_bad, labels, aim)


def bands_of_a_difference(name: str, values: pd.Series, error: float) -> Bands:
    """Cool where the first is the greater."""
    largest = max(values.abs().quantile(0.98), 4 * error, 1e-9) if values.notna().any() else 1
    round_numbers = np.outer(10.0 ** np.arange(-10, 15), [1, 2, 5]).ravel()
    steps = _spaced(round_numbers[round_numbers <= largest][-4:].tolist(), 0, error)
    borders = [-it for it in steps[::-1]]
    labels = [
        f"{100 * b:+.4g}" if GLOSSARY[name].is_share else f"{b:+,.10g}" for b in borders + steps
    ]
    return _coloured(borders, steps, True, labels, 0)


def _spaced(outwards: list[float], aim: float, error: float) -> list[float]:
    """Without the borders that lie within two errors of the last. The outermost always stays."""
    kept = [aim]
    for border in outwards:
        if abs(border - kept[-1]) >= 2 * error:
            kept.append(border)
    return kept[1:] or outwards[-1:]


def _coloured(
    below: list[float], above: list[float], is_low_warm: bool, labels: list[str], aim: Any
) -> Bands:
    low, high = (_WARM, _COOL) if is_low_warm else (_COOL, _WARM)
    colours = sample_colorscale(low, np.linspace(0, 1, len(below))[::-1]) if below else []
    colours += [_NEUTRAL, *sample_colorscale(high, np.linspace(0, 1, len(above)))]
    return Bands(below + above, colours, [label.replace("-", "−") for label in labels], aim)
