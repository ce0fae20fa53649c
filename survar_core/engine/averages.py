"""Averages over samples and their Monte Carlo errors. Arrays have a column for each sample."""

import numpy as np

from ..common.arrays import Array, Floats, dot, ratio, row_sum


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
            return np.where(is_true.all(axis=-1), 1.0, dot(is_true, self.weights))
        counts = np.bitwise_count(np.packbits(is_true, axis=-1))
        return counts.sum(axis=-1, dtype=np.uint32) / self.count

    def error(self, variance: Floats, count: Array | None = None) -> Floats:
        """The Monte Carlo error of a mean of values with this variance."""
        if self.is_exact:
            return 0 * variance
        return np.sqrt(ratio(np.maximum(variance, 0), (self.count if count is None else count) - 1))

    def mean_where_defined(self, values: Floats) -> tuple[Floats, "Averager", Floats]:
        """The values with zero for NaN, an average over the others, and their mean."""
        if not np.isnan(mean := self.mean(values)).any():
            return values, self, mean
        defined = ~np.isnan(values)
        values, over = np.where(defined, values, 0), Averager(0, self.weights, defined)
        return values, over, over.mean(values)
