"""`Survey`: a real sample in a pandas table, with its design stated."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import Floats
from ..common.errors import InputError, counted, some, when
from ..common.parameters import is_list, listed
from ..engine.real_sample import (
    positive_weights,
    require_one_per_cluster,
    sample_without_frame,
    units_in_stratum,
)
from ..engine.targets import require_suitable, targets_of
from ..populations.population import Population, finite_numbers, is_blank
from ..variance.base import Estimator
from ..variance.first_order import Brewer, WithReplacement
from .estimate_notes import on_zero_weights
from .one_sample import Observations
from .settings import Settings

#: Without an fpc the first stage's π are this small, so that no correction is left.
_NO_FPC = 1e-13


class Survey:
    """A sample with its design. Nothing about the design is guessed from the weights.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each sampled unit, whether or not it answered. The other parameters name its columns.
    weight : str, optional
        The sampling weights. A row with a weight of zero stays in the design. Without this column
        the weights follow from `fpc`.
    stratum : str, optional
    cluster : str, or a list of two, optional
        The primary sampling units. A label that recurs in another stratum is another cluster.
        A second column names the second-stage units, which must be the rows.
    fpc : str, or a list of two, optional
        The finite population correction, as R's survey reads it: either population sizes or sampling
        fractions. The first is for the units or clusters of a stratum, and the second for the rows
        of a cluster. Without it the first stage counts as drawn with replacement.

    Examples
    --------
    >>> table = pd.DataFrame({"village": [1, 1, 2, 2, 3], "w": 20.0, "cows": [3, 5, 0, None, 4]})
    >>> survey = sv.Survey(table, weight="w", cluster="village")
    >>> survey.estimate("cows")[["estimate", "se", "rows"]].round(1).to_numpy()
    array([[240. , 138.6,   4. ]])
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        weight: str | None = None,
        stratum: str | None = None,
        cluster: str | Sequence[str] | None = None,
        fpc: str | Sequence[str] | None = None,
    ) -> None:
        if not isinstance(table, pd.DataFrame) or table.empty:
            raise InputError("A survey needs a pandas table with at least one row.")
        self._table, self._fpc = table.copy(), _stages(fpc, "fpc")
        if weight is None and not self._fpc:
            raise InputError(
                "A survey needs a weight column or an fpc. For equal weights, add a column of ones."
            )
        design = self._design(stratum, _stages(cluster, "cluster"))
        pi, fractions = self._fractions(design)
        if weight is None and not (pi * fractions).all():
            raise InputError(
                "A sampling fraction of zero gives no weight. Give the weight column too."
            )
        self._weights = 1 / (pi * fractions) if weight is None else self._design_numbers(weight)
        sizes = design.by_unit(positive_weights(design, self._weights))
        tiny = _NO_FPC * (sizes.min() / sizes)[design.unit_of_row]
        self._sample = sample_without_frame(
            design, self._weights, np.where(pi > 0, pi, tiny), fractions.clip(_NO_FPC)
        )
        # Such weights cannot be those of a population that is larger than the sample.
        self._is_relative = (
            self._weights[self._weights > 0].mean() < 1 + 1e-6 and (pi * fractions).min() < 1
        )
        self._remarks = [*design.notes, *on_zero_weights(self._weights)]
        self._remarks += when(
            _varies_in_a_stratum(design, pi),
            "The sampling fractions differ within a stratum, so they are taken as inclusion probabilities.",
        )

    def __repr__(self) -> str:
        layout = self._sample.layout
        parts = [
            counted(len(self._table), "row"),
            *when(layout.has_clusters, counted(layout.n, "cluster")),
            counted(len(layout.all_strata), "stratum", "strata"),
            "with an fpc" if self._fpc else "no fpc",
        ]
        return f"Survey({', '.join(parts)})"

    @property
    def weights(self) -> pd.Series:
        """Each row's weight, with the table's index."""
        return pd.Series(self._weights, self._table.index, name="weight", copy=True)

    def estimate(
        self,
        variables: str | Sequence[str],
        *,
        target: str | None = None,
        denominator: str | None = None,
        domain: str | None = None,
        estimators: Estimator | Iterable[Estimator] | None = None,
        interval: Any = "t",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Estimates, standard errors and intervals for one variable or several.

        Each variable has its own blanks. They stay in the design, and the estimate is that of the
        rows that answered.

        Parameters
        ----------
        variables : str, or a list of them
            Columns of numbers. A proportion needs 0 and 1, or True and False, or else text.
        target : {"total", "mean", "proportion", "ratio"}, optional
            The default is the total, or the ratio if there is a denominator.
        denominator : str, optional
        domain : str, optional
            A column of groups, each of which gets its own estimate.
        estimators : variance.Estimator, or a list of them, optional
            The default gives the variance of R's survey package: `Brewer()` with an fpc, and
            otherwise `WithReplacement()`.
        interval : str, or a list of them
            As in `compare`. The default is Student's t.
        level : float

        Returns
        -------
        pandas.DataFrame
            The table of `estimate` for each variable in turn, with the column `variable`. `rows`
            counts those that answered. The proportions of a text variable have a row for each `answer`.

        Examples
        --------
        >>> table = pd.DataFrame({"w": [10, 10, 20, 20], "owns": ["yes", "no", "yes", "yes"]})
        >>> found = sv.Survey(table, weight="w").estimate("owns", target="proportion")
        >>> dict(zip(found.answer, found.estimate.round(2)))
        {'no': 0.17, 'yes': 0.83}
        """
        target = target or ("total" if denominator is None else "ratio")
        settings = Settings(target=target, interval=interval, level=level)
        if not (names := list(variables) if is_list(variables) else [variables]):
            raise InputError("Choose at least one variable.")
        r = (
            None
            if denominator is None
            else finite_numbers(self._column(denominator), denominator, blanks=True)
        )
        groups = None if domain is None else self._categories(domain)
        targets = targets_of(target, len(self._table), r, groups, knows_N=False)
        if estimators is None:
            estimators = Brewer() if self._fpc else WithReplacement()
        estimators = listed(estimators, Estimator, "variance estimator")
        remarks = self._remarks + when(
            not self._fpc and any(it.has_fpc for it in estimators),
            "The survey has no fpc, so there is no finite population correction.",
        )
        remarks += [
            f"{it.label} does not use the fpc." for it in estimators if self._fpc and not it.has_fpc
        ]
        remarks += when(
            self._is_relative and target == "total",
            "The weights average 1 or less. If they are only relative, this is not the population's total.",
        )
        tables = []
        for name in names:
            for labels, y in self._values(name, target):
                observed = Observations(
                    self._sample,
                    y,
                    remarks,
                    is_relative=self._is_relative,
                    gives_se_without_degrees=True,
                )
                table = observed.table(targets, estimators, settings)
                tables.append(
                    table.assign(**{key: [it] * len(table) for key, it in labels.items()})
                )
        return pd.concat(tables, ignore_index=True)

    def _column(self, name: Any) -> pd.Series:
        columns = list(self._table.columns)
        if not isinstance(name, Hashable):
            raise InputError(f"Give the name of a column, and not a {type(name).__name__}.")
        if name not in columns:
            raise InputError(f"There is no column “{name}”. Choose from {some(columns, 12)}.")
        if columns.count(name) > 1:
            raise InputError(f"Several columns are called “{name}”. Rename them.")
        return self._table[name]

    def _design_numbers(self, name: Any) -> Floats:
        numbers = finite_numbers(self._column(name), name, blanks=True)
        self._require_no_blank(name, "value")
        return numbers

    def _require_no_blank(self, name: Any, what: str) -> None:
        if (blank := is_blank(self._column(name).to_numpy())).any():
            raise InputError(
                f"“{name}” is blank in {counted(blank.sum(), 'row')} (at {some(self._table.index[blank], 3)}). "
                f"Every row needs its {what}."
            )

    def _categories(self, name: Any) -> pd.Categorical:
        """A categorical's unused values are kept, but none that is blank."""
        try:
            found = pd.Categorical(self._column(name))
        except (TypeError, NotImplementedError) as problem:
            raise InputError(
                f"“{name}” must hold plain labels, such as text or whole numbers."
            ) from problem
        return found.remove_categories(found.categories[is_blank(found.categories.to_numpy())])

    def _values(self, name: Any, target: str) -> list[tuple[dict[str, Any], Floats]]:
        """A variable's numbers, or a 0 or 1 for each of its answers; each with its labels in the table."""
        answers = self._categories(name) if target == "proportion" else None
        if answers is not None and not all(
            isinstance(it, Real | np.bool_) for it in answers.categories
        ):
            limits.require_at_most(len(answers.categories), limits.DOMAINS, f"answers in “{name}”")
            return [
                (
                    {"variable": name, "answer": answer},
                    np.where(answers.codes < 0, np.nan, answers.codes == code),
                )
                for code, answer in enumerate(answers.categories)
            ]
        y = finite_numbers(self._column(name), name, blanks=True)
        require_suitable(target, y, name)
        return [({"variable": name}, y)]

    def _design(self, stratum: str | None, clusters: list[Any]) -> Population:
        """The rows, with only their strata and clusters."""
        names = {"stratum": stratum, "cluster": clusters[0] if clusters else None}
        names = {role: name for role, name in names.items() if name is not None}
        labels = {role: self._column(name) for role, name in names.items()}
        for role, name in names.items():
            self._require_no_blank(name, role)
        design = Population(
            None, None, labels.get("stratum"), labels.get("cluster"), np.arange(len(self._table))
        )
        if len(self._fpc) == 2 and not clusters:
            raise InputError("An fpc for two stages needs the cluster column.")
        if (
            clusters[1:]
            and pd.MultiIndex.from_arrays(
                [design.unit_of_row, self._column(clusters[1])]
            ).has_duplicates
        ):
            raise InputError(
                f"The second-stage units must be the rows, but “{clusters[1]}” repeats within a cluster. "
                f"Add up the rows of each, or give only “{clusters[0]}” and the first stage's fpc."
            )
        return design

    def _fractions(self, design: Population) -> list[Floats]:
        """By row, each stage's sampling fraction. Without an fpc the first is 0, and the second 1."""
        found: list[Any] = [np.zeros(len(design)), np.ones(len(design))]
        given = [self._design_numbers(name) for name in self._fpc]
        are_sizes = any(values.max() > 1 for values in given)
        sampled = [units_in_stratum(design), design.unit_sizes[design.unit_of_row]]
        for stage, (name, values) in enumerate(zip(self._fpc, given, strict=True)):
            require_one_per_cluster(design, values, f"“{name}”")
            if (wrong := values < (sampled[stage] if are_sizes else 0)).any():
                raise InputError(
                    "An fpc is either all sampling fractions, from 0 to 1, or all population sizes, each at "
                    f"least its sample's. But “{name}” is {values[wrong][0]:g} where {sampled[stage][wrong][0]:,.0f} were sampled."
                )
            if are_sizes and stage == 0 and _varies_in_a_stratum(design, values):
                raise InputError(
                    f"“{name}” gives a stratum's population size, but differs within a stratum. Give the stratum column too."
                )
            found[stage] = sampled[stage] / values if are_sizes else values
        return found


def _varies_in_a_stratum(design: Population, values: Floats) -> bool:
    by_stratum = pd.Series(values).groupby(design.stratum_of_row)
    return not np.allclose(by_stratum.min(), by_stratum.max(), 1e-9, 0)


def _stages(names: Any, what: str) -> list[Any]:
    """The names of one stage's column or two, as a list."""
    found = [] if names is None else list(names) if isinstance(names, list | tuple) else [names]
    if len(found) > 2:
        raise InputError(f"“{what}” is the name of a column, or for two stages a list of two.")
    return found
