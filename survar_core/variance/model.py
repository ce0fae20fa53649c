"""Model-based estimators for systematic samples (Li and Opsomer).

Under y = m + ε with Var ε = σ²ω, the anticipated variance of the total is

    V(m) + σ² Σ ω(1/π − 1)                                        equations (4) and (10)

where V(m) is the design variance of the estimated total of m. Each estimator fits m and σ² on the
sample, and evaluates m̂ at every unit of the frame.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Floats, Indices, dot, slices
from ..designs.layout import Layout, Stratum
from ..designs.systematic import ListScheme
from ..errors import InputError, NotApplicable, when
from ..parameters import parameter
from ..population import Population, finite_numbers
from ..work import report
from .base import FRAME, Estimator, Sample
from .smoothing import KERNEL_BLOCK, local_weights, neighbour_variance

_MOST_SMOOTHER_ENTRIES = 20_000_000


@dataclass(frozen=True)
class ModelBased(Estimator):
    needs = ("a systematic sample in list order", FRAME)
    quadratic = True

    error_variances: str | None = parameter(
        "column",
        "Error variances ω",
        None,
        help="A column in proportion to each unit's error variance. Empty means equal.",
        keyword=True,
    )

    def fitted(self, sample: Sample) -> Floats:
        """m̂ at every unit of the stratum, a row for each sample."""
        raise NotImplementedError

    def omega(self, units: Population, stratum: Stratum) -> Floats:
        if self.error_variances is None:
            return np.ones(len(stratum.rows))
        omega = _numbers(units, self.error_variances, stratum)
        if omega.min() <= 0:
            raise NotApplicable(f"Error variances “{self.error_variances}” must be above zero.")
        return omega

    def trace(self, sample: Sample) -> float:
        """Σ ω(1/π − 1), the paper's tr(NΩ) on the scale of the total."""
        return float(self.omega(sample.units, sample.stratum) @ (1 / sample.stratum.scheme.pi - 1))

    def review(self, layout: Layout) -> list[str]:
        if layout.has_frame and not all(isinstance(s.scheme, ListScheme) for s in layout.strata):
            raise NotApplicable("Needs a systematic sample in list order.")
        notes = super().review(layout)
        for stratum in layout.strata:
            self.omega(layout.units, stratum)
        return notes

    def details(self) -> list[str]:
        return when(self.error_variances, f"ω = {self.error_variances}")


def _numbers(units: Population, name: str, stratum: Stratum) -> Floats:
    try:
        return stratum.keep(
            ("column", name), lambda: finite_numbers(units.column(name)[stratum.rows], name)
        )
    except InputError as problem:
        raise NotApplicable(str(problem)) from problem


def covariate(units: Population, stratum: Stratum) -> Floats:
    """x, or the place in the list where there is no x."""
    return np.arange(1.0, len(stratum.rows) + 1) if units.x is None else units.x[stratum.rows]


def _deviations(stratum: Stratum, values: Floats) -> Floats:
    """Columns whose sums of squares are the design variances of the columns of `values`."""
    scheme: Any = stratum.scheme
    return scheme.deviations(values / scheme.pi[:, None])


@dataclass(frozen=True)
class LinearModel(ModelBased):
    key = "linear_model"
    title = "Linear model"
    formula = r"v = V(X\hat\beta) - t\,\hat\sigma^2 + \hat\sigma^2 \sum_U \omega_i (1/\pi_i - 1)"
    citation = "Bartolucci and Montanari (2005); Li and Opsomer, equation (5)"
    advice = "For a systematic sample when y follows a straight line in the covariates. A bend that it misses is counted as noise."

    covariates: tuple[str, ...] = parameter(
        "columns", "Covariates", (), help="Empty uses x, or the place in the list if there is no x."
    )

    @property
    def fewest_units(self) -> int:
        return max(1, len(self.covariates)) + 2

    def details(self) -> list[str]:
        return when(self.covariates, " + ".join(self.covariates)) + super().details()

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        for stratum in layout.strata:
            self.model(layout.units, stratum)
        uses_place = layout.units.x is None and not self.covariates
        return notes + when(uses_place, "With no x, the covariate is the place in the list.")

    def model(self, units: Population, stratum: Stratum) -> tuple[Floats, Floats, float]:
        """X, the design covariance C of its totals, and the correction factor t."""

        def build() -> tuple[Floats, Floats, float]:
            columns = [_numbers(units, name, stratum) for name in self.covariates]
            X = np.column_stack(columns or [covariate(units, stratum)])
            X = np.column_stack(
                [np.ones(len(X)), (X - X.mean(0)) / np.where(X.std(0), X.std(0), 1)]
            )
            if np.linalg.matrix_rank(X, tol=1e-7 * np.sqrt(len(X))) < X.shape[1]:
                raise NotApplicable("A covariate is constant, or a mix of the others. Remove it.")
            spread, omega = _deviations(stratum, X), self.omega(units, stratum)
            C, listing = spread.T @ spread, stratum.scheme.listing()
            assert listing is not None
            p = listing.probabilities
            t = np.empty(len(p))
            for part in slices(len(p), 2**18 // stratum.scheme.n):
                report()
                picks = listing.samples(np.arange(part.start, part.stop))
                t[part] = np.einsum("ab,rba->r", C, _inverse_information(X[picks], omega[picks]))
            fits = np.isfinite(t)
            return X, C, float(t[fits] @ p[fits] / p[fits].sum()) if fits.any() else np.nan

        return stratum.keep(self, build)

    def coefficients(self, sample: Sample) -> Floats:
        X = self.model(sample.units, sample.stratum)[0][sample.picks]
        omega = self.omega(sample.units, sample.stratum)[sample.picks]
        P = _inverse_information(X, omega) @ np.swapaxes(X / omega[..., None], 1, 2)
        if np.isnan(P).any():
            sample.notes.append("Undefined for a sample in which a covariate does not vary.")
        level = sample.y[..., :1]  # taken out first, to keep the digits of a large y
        beta = dot(P, (sample.y - level)[..., None, :])
        beta[..., :1] += level
        return beta

    def fitted(self, sample: Sample) -> Floats:
        return self.coefficients(sample) @ self.model(sample.units, sample.stratum)[0].T

    def compute(self, sample: Sample) -> Floats:
        X, C, t = self.model(sample.units, sample.stratum)
        beta = self.coefficients(sample)
        residuals = sample.y - dot(X[sample.picks], beta[..., None, :])
        omega = self.omega(sample.units, sample.stratum)[sample.picks]
        sigma2 = dot(residuals, residuals / omega) / (sample.n - X.shape[1])
        return dot(beta @ C, beta) + (self.trace(sample) - t) * sigma2


def _inverse_information(X: Floats, omega: Floats) -> Floats:
    """(XᵀΩ⁻¹X)⁻¹ for each sample; NaN where it is singular."""
    values, vectors = np.linalg.eigh(np.swapaxes(X / omega[..., None], 1, 2) @ X)
    values[values[:, 0] < 1e-11 * values[:, -1]] = np.nan
    return vectors / values[:, None, :] @ np.swapaxes(vectors, 1, 2)


@dataclass(frozen=True)
class LocalPolynomial(ModelBased):
    """`sigma2` is "difference", "residual" (the paper's equations as printed) or a known number."""

    key = "local_polynomial"
    title = "Local polynomial"
    formula = r"v = V(\hat m) - t\,\hat\sigma^2 + \hat\sigma^2 \sum_U \omega_i (1/\pi_i - 1),\quad \hat m \text{ a kernel-weighted local fit}"
    citation = "Li and Opsomer, equations (11) to (14); Gasser, Sroka and Jennen-Steinmetz (1986)"
    advice = "For a systematic sample when y follows any smooth curve in x, with even or known scatter. It cannot see a cycle."

    bandwidth: float | None = parameter(
        "real",
        "Bandwidth h",
        None,
        low=1e-30,
        help="Half the width of the window, in the units of x. Empty chooses one from x and n.",
    )
    degree: int = parameter("whole", "Degree", 1, low=0, high=3)
    sigma2: Any = parameter(
        "choice",
        "Error variance σ²",
        "difference",
        options={"difference": "from neighbours", "residual": "from residuals"},
        other=(float, int),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.sigma2, str) and not 0 <= self.sigma2 < 1e300:
            raise InputError(f"A known error variance must be 0 or more, not {self.sigma2}.")

    @property
    def fewest_units(self) -> int:
        return max(3, self.degree + 2)

    def details(self) -> list[str]:
        told = [f"h = {self.bandwidth:g}"] if self.bandwidth else []
        told += when(self.degree != 1, f"degree {self.degree}")
        if self.sigma2 != "difference":
            told.append("residual σ²" if self.sigma2 == "residual" else f"σ² = {self.sigma2:.4g}")
        return told + super().details()

    def review(self, layout: Layout) -> list[str]:
        notes = super().review(layout)
        for stratum in layout.strata:
            if stratum.scheme.N * stratum.scheme.n > _MOST_SMOOTHER_ENTRIES:
                raise NotApplicable(
                    f"The limit is {_MOST_SMOOTHER_ENTRIES:,} for N × n. Use the linear model, "
                    "or Wolter 2 or 4."
                )
            if len(np.unique(covariate(layout.units, stratum))) <= max(self.degree, 1):
                raise NotApplicable("x has too few distinct values for this degree. Lower it.")
        if layout.units.x is None:
            notes.append("With no x, the covariate is the place in the list.")
        return notes

    def smoother(self, sample: Sample, picks: Indices) -> Array:
        """S[j, r, i]: the weight of sample r's unit i in m̂ at unit j."""
        x = covariate(sample.units, sample.stratum)
        h = self.bandwidth or np.ptp(x) * sample.n ** (-1 / 5) / 2
        S, was_widened = local_weights(x, x[picks], h, self.degree)
        if was_widened:
            sample.notes.append(
                f"A window with fewer than {self.degree + 1} distinct x was widened to hold them."
            )
        if np.isnan(S[0]).any():
            sample.notes.append("Undefined for a sample with too few distinct x for this degree.")
        return S

    def fitted(self, sample: Sample) -> Floats:
        return np.einsum("jri,ri->rj", self.smoother(sample, sample.picks), sample.y)

    def compute(self, sample: Sample) -> Floats:
        stratum, n, trace = sample.stratum, sample.n, self.trace(sample)
        x, omega = covariate(sample.units, stratum), self.omega(sample.units, stratum)
        v, constant = np.empty(sample.y.shape[:-1]), _deviations(stratum, np.ones((len(x), 1)))
        for part in slices(len(sample.picks), KERNEL_BLOCK // (len(x) * n)):
            report()
            picks, level = sample.picks[part], sample.y[..., part, :1]
            y, S = sample.y[..., part, :] - level, self.smoother(sample, picks)
            # G maps a sample's y to the deviations of the totals of m̂ over all possible samples.
            G = np.moveaxis(
                _deviations(stratum, S.reshape(len(x), -1)).reshape(-1, *picks.shape), 0, 1
            )
            spread = (G @ y[..., None])[..., 0] + level * constant[:, 0]
            if self.sigma2 == "difference":
                t = dot(np.einsum("rki,rki->ri", G, G), omega[picks])
                noise = (trace - t) * neighbour_variance(x[picks], y, omega[picks])
            elif self.sigma2 == "residual":
                residuals = y - (S[picks, np.arange(len(picks))[:, None]] @ y[..., None])[..., 0]
                noise = trace * dot(residuals, residuals / omega[picks]) / n
            else:
                noise = trace * self.sigma2
            v[..., part] = dot(spread, spread) + noise
        return v
