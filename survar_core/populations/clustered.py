"""Made-up rows for clusters, with a given spread and intra-cluster correlation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from ..common import limits
from ..common.arrays import Floats, Indices, group_rows
from ..common.errors import InputError, counted, some, when
from ..common.parameters import Parameterised, parameter
from ..common.randomness import Purpose, stream
from ..common.work import report
from .population import Population

_QUANTILES, _MOST_STAND_IN_ROWS, _MOST_STAND_IN_CELLS = 2001, 0.98 * limits.ROWS, 8_000_000
#: The column, and the value in it, that stand in for a domain of a guessed share.
DOMAIN, SMALLEST = "domain", "the smallest domain"
THINNED = "The list is too long to stand in whole, so comparisons and plans use an even part of it, and their totals are of that part. The draw uses it all."


@dataclass(frozen=True)
class Guess(Parameterised):
    """What y is like: 0 or 1 with a prevalence, or else a positive amount."""

    icc: float = parameter(
        "real",
        "Intra-cluster correlation",
        0.1,
        low=0.0,
        high=0.999,
        help="How alike the rows of one cluster are. Take it from an earlier survey: often 0.02 to 0.1 for health, and 0.2 to 0.5 for water or sanitation.",
    )
    prevalence: float | None = parameter(
        "real", "Prevalence", None, low=1e-6, high=1 - 1e-6, help="The share of rows with y = 1."
    )
    mean: float = parameter("real", "Mean of y", 100.0, low=1e-9, high=1e20)
    cv: float = parameter("real", "CV of y", 0.5, low=0.001, high=5.0)
    domain_share: float | None = parameter(
        "real",
        "Share of the smallest domain",
        None,
        low=0.001,
        high=0.5,
        help="For a group that is spread through the clusters, such as 0.2 for a fifth of the rows.",
    )

    def uses(self, name: str) -> bool:
        return name not in ("mean", "cv") or self.prevalence is None

    @property
    def target(self) -> str:
        return "mean" if self.prevalence is None else "proportion"

    @property
    def phrase(self) -> str:
        y = f"mean {self.mean:,.7g}, CV {self.cv:g}"
        return f"{y if self.prevalence is None else f'prevalence {self.prevalence:g}'}, ICC {self.icc:g}"

    def shortfall(self, y: Floats, cluster: Indices) -> list[str]:
        found = homogeneity(y, np.unique(cluster, return_inverse=True)[1])
        return when(
            abs(found - self.icc) > 0.01 + self.icc / 20,
            f"These values and clusters allow an intra-cluster correlation of only {found:.2g}, and not {self.icc:g}.",
        )

    def y(self, cluster: Indices, rng: np.random.Generator) -> Floats:
        if self.prevalence is None:
            return dealt(gamma_values(len(cluster), self.mean, self.cv), cluster, self.icc, rng)
        return dealt(yes_or_no(len(cluster), self.prevalence), cluster, self.icc, rng)


def rows_in(clusters: Population) -> Floats:
    """Of a list of clusters, whose x counts their rows."""
    if clusters.x is None or clusters.cluster is not None:
        raise InputError(
            "A list of clusters has one row for each, with its count of rows as x and no cluster column."
        )
    if (empty := clusters.x < 0.5).any():
        raise InputError(
            f"{counted(empty.sum(), 'cluster has', 'clusters have')} no rows by “{clusters.name('x')}” "
            f"({some(clusters.ids[empty])}). Drop them, or set a floor."
        )
    return np.floor(clusters.x + 0.5)


def with_stand_in_rows(clusters: Population, guess: Guess) -> Population:
    """A row for each that the list counts. A very long list is thinned, evenly by size."""
    M, rng = rows_in(clusters), stream(1, Purpose.STAND_IN)
    step = int(np.ceil(M.sum() / _MOST_STAND_IN_ROWS))
    strata = (
        np.zeros(len(M), int) if clusters.stratum is None else pd.factorize(clusters.stratum)[0]
    )
    by_size = (rows[np.argsort(M[rows], kind="stable")] for rows in group_rows(strata))
    # A small stratum keeps two clusters, so that it can still be sampled.
    steps = ((rows, max(1, min(step, len(rows) // 2))) for rows in by_size)
    kept = np.sort(np.concatenate([rows[k // 2 :: k] for rows, k in steps]))
    if not 2 <= M[kept].sum() <= limits.ROWS or (step > 1 and len(kept) < 100):
        raise InputError(
            f"“{clusters.name('x')}” counts {M.sum():,.0f} rows in {counted(len(M), 'cluster')}, "
            "which a stand-in cannot hold. Use smaller clusters, or the textbook size on the Plan page."
        )
    at = np.repeat(kept, M[kept].astype(int))
    labels = [
        name
        for name, it in clusters.columns.items()
        if it.dtype == object or name in clusters.groupings
    ]
    columns = {
        name: clusters.columns[name][at] for name in labels[: _MOST_STAND_IN_CELLS // len(at)]
    }
    y = guess.y(np.searchsorted(kept, at), rng)
    if guess.domain_share is not None:
        # Evenly by y, so that the domain has the guessed prevalence too.
        order, is_in = np.lexsort((rng.random(len(y)), y)), np.empty(len(y), dtype=bool)
        is_in[order] = np.diff(np.floor(guess.domain_share * np.arange(len(y) + 1) + 0.5)) > 0
        columns[DOMAIN] = np.where(is_in, SMALLEST, "the rest")
    return Population(
        y,
        stratum=None if clusters.stratum is None else clusters.stratum[at],
        cluster=clusters.ids[at],
        columns=columns,
        names={"y": "stand-in y", "x": clusters.name("x"), "ids": "row"}
        | {"cluster": clusters.name("ids"), "stratum": clusters.name("stratum")},
        left_out=clusters.left_out,
        notes=(*clusters.notes, *when(step > 1, THINNED), *guess.shortfall(y, at)),
        y_is_stand_in=True,
    )


def dealt_again(population: Population, seed: int, icc: float | None = None) -> Population:
    """The same values of y on other rows, with the same homogeneity unless another is given."""
    y, cluster = population.y, population.unit_of_row
    icc = homogeneity(y, cluster) if icc is None else icc
    return population.replace(y=dealt(np.sort(y), cluster, icc, stream(seed, Purpose.STAND_IN)))


def homogeneity(y: Floats, cluster: Indices) -> float:
    """The intra-cluster correlation δ = 1 − S²(within)/S². NaN if there is no spread to divide."""
    sizes = np.bincount(cluster)
    within = y - (np.bincount(cluster, y) / sizes)[cluster]
    if len(y) == len(sizes) or np.ptp(y) == 0:
        return np.nan
    return float(1 - within @ within / (len(y) - len(sizes)) / y.var(ddof=1))


def gamma_values(count: int, mean: float, cv: float) -> Floats:
    """Evenly spaced quantiles of a gamma distribution, ascending, with exactly this mean."""
    shares = (np.arange(count) + 0.5) / count
    if cv < 1e-6:
        return np.full(count, float(mean))
    # Closer together in the tails, where the quantiles bend.
    nodes = shares[0] + np.ptp(shares) * np.sin(np.linspace(0, np.pi / 2, _QUANTILES)) ** 2
    values = np.interp(shares, nodes, gammaincinv(cv**-2, nodes))
    return mean * values / values.mean()


def yes_or_no(count: int, prevalence: float) -> Floats:
    """Ascending, with at least one of each."""
    cases = np.clip(round(count * prevalence), 1, count - 1)
    return (np.arange(count) >= count - cases).astype(float)


def dealt(values: Floats, cluster: Indices, icc: float, rng: np.random.Generator) -> Floats:
    """The ascending values, dealt to the rows so that their homogeneity is as near `icc` as may be.

    They go by the rank of a normal score, whose part between the clusters is found by halving.
    """
    sizes, noise = np.bincount(cluster), rng.standard_normal(len(cluster))
    noise -= (np.bincount(cluster, noise) / sizes)[cluster]
    effects, y = rng.standard_normal(len(sizes))[cluster], np.empty(len(cluster))
    low, high = 0.0, np.pi / 2
    for _ in range(14):
        report()
        angle = (low + high) / 2
        y[np.argsort(np.cos(angle) * noise + np.sin(angle) * effects)] = values
        if abs(gap := homogeneity(y, cluster) - icc) <= 2e-4 + icc / 500:
            break
        low, high = (low, angle) if gap > 0 else (angle, high)
    return y
