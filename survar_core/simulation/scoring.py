"""From the outcomes of many samples to measures of quality, each with its Monte Carlo error.

Arrays have a row for each population and a column for each sample.
"""

from typing import Any

import numpy as np

from ..common.arrays import Array, Floats, dot, row_sum


def ratio(a: Any, b: Any) -> Floats:
    """a/b, undefined where b is zero."""
    return a / np.where(b == 0, np.nan, b)


class Averager:
    """Averages over simulated samples, or over all samples with their probabilities."""

    def __init__(
        self, count: int, probabilities: Floats | None, defined: Array | None = None
    ) -> None:
        self.is_exact = probabilities is not None
        self.weights, self.count = probabilities, count
        if defined is not None:  # the others must be zero in whatever is averaged
            weights = defined * (1.0 if probabilities is None else probabilities)
            self.weights, self.count = (
                ratio(weights, row_sum(weights)[:, None]),
                defined.sum(axis=1),
            )

    def mean(self, a: Array, b: Array | None = None) -> Floats:
        """Of a, or of a·b."""
        if self.weights is not None:
            return dot(a if b is None else a * b, self.weights)
        return (row_sum(a) if b is None else np.vecdot(a, b)) / self.count

    def share(self, is_true: Array) -> Floats:
        if self.weights is not None:
            return np.where(is_true.all(axis=1), 1.0, dot(is_true, self.weights))
        return np.bitwise_count(np.packbits(is_true, axis=1)).sum(axis=1) / self.count

    def error(self, variance: Floats, count: Array | None = None) -> Floats:
        """The Monte Carlo error of a mean of values with this variance."""
        if self.is_exact:
            return 0 * variance
        return np.sqrt(ratio(np.maximum(variance, 0), (self.count if count is None else count) - 1))


class Scorer:
    """Holds what is true of a design's estimates, and scores variance estimates against it."""

    def __init__(
        self,
        errors: Floats,
        probabilities: Floats | None,
        exact_variance: Floats | None,
        multiplier: float,
        rounding: Floats,
    ) -> None:
        self.probabilities, self.multiplier = probabilities, multiplier
        self.all = Averager(errors.shape[1], probabilities)
        self.is_simulated = exact_variance is None and probabilities is None
        #: The least v whose interval covers.
        self.needed = (errors / multiplier) ** 2
        errors, over = self.where_defined(errors)
        self.bias = over.mean(errors)
        self.squares = (errors - self.bias[:, None]) ** 2
        spread = over.mean(self.squares)
        self.bias_error = over.error(spread)
        self.bias[np.abs(self.bias) <= rounding] = 0
        self.spread = spread
        self.spread_variance = over.mean(self.squares, self.squares) - spread**2
        self.V_error = over.error(self.spread_variance) * self.is_simulated
        if exact_variance is not None:
            self.V = exact_variance
        else:
            V = spread * ratio(over.count, over.count - 1) if self.is_simulated else spread
            self.V = np.where(spread <= rounding**2, 0, V)
            self.V_error[self.V == 0] = 0
        is_exactly_right = (self.V == 0) & (np.abs(self.bias) <= 10 * rounding)
        self.needed[is_exactly_right] *= 0

    def where_defined(self, values: Floats) -> tuple[Floats, Averager]:
        if not np.isnan(values.sum()):
            return values, self.all
        defined = ~np.isnan(values)
        return np.where(defined, values, 0), Averager(0, self.probabilities, defined)

    def design_columns(self, target: Floats, srs_variance: Floats) -> dict[str, Floats]:
        return {
            "true_variance": self.V,
            "true_variance_mcse": self.V_error,
            "design_effect": ratio(self.V, srs_variance),
            "design_effect_mcse": ratio(self.V_error, srs_variance),
            "point_bias": ratio(self.bias, np.abs(target)),
            "point_bias_mcse": ratio(self.bias_error, np.abs(target)),
            "point_mse": self.V + self.bias**2,
            "ideal_width": 2 * self.multiplier * np.sqrt(self.V),
            "target": target,
        }

    def score(self, v: Floats, dust: float = 0.0) -> dict[str, Floats]:
        """`dust` is how far below zero rounding can have pushed a zero."""
        everyone, V = self.all, self.V
        defined_v, over, mean_v = v, everyone, everyone.mean(v)
        none: Floats = np.zeros(len(v))
        shares = {"share_negative": none, "share_undefined": none}
        if np.isnan(mean_v).any():
            defined_v, over = self.where_defined(v)
            mean_v, shares["share_undefined"] = over.mean(defined_v), everyone.share(np.isnan(v))
        positive = defined_v
        if defined_v.min() < 0:
            positive, is_negative = np.maximum(defined_v, 0), v < -dust
            shares["share_negative"] = everyone.share(is_negative)
            if np.count_nonzero(v < 0) > np.count_nonzero(is_negative):
                v = np.where(is_negative, v, np.abs(v))
        shares["coverage"] = everyone.share(v >= self.needed)
        columns: dict[str, Floats] = {}
        for name, share in shares.items():
            columns |= {name: share, f"{name}_mcse": everyone.error(share * (1 - share))}

        # Width, over the samples that give an interval.
        with_interval = np.maximum(
            1 - shares["share_negative"] - shares["share_undefined"], 0
        ).round(12)
        mean_positive = mean_v if positive is v else everyone.mean(positive)
        root = ratio(everyone.mean(np.sqrt(positive)), with_interval)
        root_variance = ratio(mean_positive, with_interval) - root**2
        root_error = everyone.error(root_variance, with_interval * v.shape[1])

        # Bias and RMSE. Where V is simulated, its error joins theirs by the delta method.
        gap = defined_v - V[:, None]
        squared = gap * gap
        bias, mse = mean_v - V, over.mean(squared)
        rmse, gap_variance = np.sqrt(mse), mse - bias**2
        by_square = 0.5 / np.where(rmse > 0, rmse, np.inf)
        bias_variance = gap_variance
        rmse_variance = by_square**2 * (over.mean(squared, squared) - mse**2)
        if self.is_simulated:
            pull = ratio(bias + V, V)
            with_gap = over.mean(gap, self.squares) - bias * self.spread
            bias_variance = gap_variance - 2 * pull * with_gap + pull**2 * self.spread_variance
            pull = 2 * by_square * bias + ratio(rmse, V)
            with_square = over.mean(squared, self.squares) - mse * self.spread
            rmse_variance += pull * (pull * self.spread_variance - 2 * by_square * with_square)
        return columns | {
            "mean_variance": mean_v,
            "mean_variance_mcse": over.error(gap_variance),
            "relative_bias": ratio(bias, V),
            "relative_bias_mcse": ratio(over.error(bias_variance), V),
            "relative_rmse": ratio(rmse, V),
            "relative_rmse_mcse": ratio(over.error(rmse_variance), V),
            "mean_width": 2 * self.multiplier * root,
            "mean_width_mcse": 2 * self.multiplier * root_error,
        }


def srs_variance(y: Floats, n: float) -> float:
    """The variance of the estimated total under simple random sampling."""
    N = len(y)
    return float(N**2 * max(1 - n / N, 0) * y.var(ddof=1) / n) if np.ptp(y) else 0.0
