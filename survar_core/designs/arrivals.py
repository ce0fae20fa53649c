"""Conditioned Poisson samples of a large frame, at a cost that grows with n and not with N.

Throw K ~ Poisson(Λ) points at the units, each unit with the rate λ = −log(1 − p). Those hit are a
Poisson sample. Throw instead until n different units are hit, at throw k. The sample would have had
size n if K ≥ k and all the later throws had been repeats, whose chance is Σⱼ P(K = k + j) qʲ, with q
those units' share of Λ. Keeping it with a chance in proportion to that is exact, and keeps most.
"""

import numpy as np
from scipy.special import expit, gammaln

from ..common.arrays import Floats, Indices
from ..common.work import report

_THROWS_AT_ONCE = 2**19


class Arrivals:
    def __init__(self, log_odds: Floats, n: int, is_sampford: bool) -> None:
        rates = np.logaddexp(0, log_odds)
        total, self.n = float(rates.sum()), n
        self.shares, self.ends = rates / total, np.cumsum(rates[:-1]) / total
        # More throws than these have a chance below 1e-22.
        K = np.arange(int(total + 10 * np.sqrt(total) + 50))
        log_chances = K * np.log(total) - gammaln(K + 1)
        self.chances = np.exp(log_chances - log_chances.max())
        # The units of any sample leave at least this share of Λ to the others.
        self.least_left = np.partition(self.shares, -n)[:-n].sum()
        #: Sampford's design has a further factor, Σ(1 − π) over the sample, here scaled to 1 or less.
        self.factors = None
        if is_sampford:
            self.factors = expit(-log_odds) / np.partition(expit(-log_odds), -n)[-n:].sum()

    def draw(self, rng: np.random.Generator, count: int) -> Indices:
        found, lacking, most = [], count, max(1, _THROWS_AT_ONCE // len(self.chances))
        while lacking:
            report()
            found.append(self.attempt(rng, min(2 * lacking, most))[:lacking])
            lacking -= len(found[-1])
        return np.vstack(found)

    def attempt(self, rng: np.random.Generator, tries: int) -> Indices:
        throws = len(self.chances) - 1
        # Sorted points are quicker to look up, and a shuffle then gives each its turn.
        units = np.searchsorted(self.ends, np.sort(rng.random((tries, throws))), side="right")
        turns = rng.permuted(np.tile(np.arange(1, throws + 1), (tries, 1)), axis=1)
        units, turns = np.divmod(np.sort(units * (throws + 1) + turns), throws + 1)
        turns[:, 1:][units[:, 1:] == units[:, :-1]] = throws + 1  # repeats never count
        k = np.partition(turns, self.n - 1)[:, [self.n - 1]]
        samples = units[(turns <= k) & (k <= throws)].reshape(-1, self.n)
        k, q = k[k <= throws], self.shares[samples].sum(axis=1)
        later = np.arange(throws + 1 - k.min(initial=throws))
        chances = np.append(self.chances, 0).take(k[:, None] + later, mode="clip")
        keep = self.least_left * np.sum(chances * q[:, None] ** later, axis=1)
        if self.factors is not None:
            keep *= self.factors[samples].sum(axis=1)
        return samples[rng.random(len(keep)) < keep]
