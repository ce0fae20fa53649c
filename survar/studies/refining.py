"""A sharp map from a fraction of its columns.

Each column needs samples of its own, and its cells then cost little. So every fourth column is
simulated, and then those of any gap where interpolation could change a colour.
"""

import numpy as np
import pandas as pd

from survar_core.common.arrays import Array, Floats, Indices
from survar_core.common.work import portion
from survar_core.verbs.space import Space

_SHARES = ("coverage", "share_too_low", "share_too_high", "share_negative")
#: These are smooth in their logarithms.
_POSITIVE = ("mean_width", "relative_rmse", "design_effect", "point_rmse")
#: The measures that a map can show, and so those that decide where to simulate.
JUDGED = (*_SHARES, *_POSITIVE, "relative_bias")
_NOT_MEASURES = ("x_mean", "y_mean", "rho", "n", "degrees_of_freedom", "samples")
_FIRST_STEP, _FEWEST_COLUMNS = 4, 17


def refined(space: Space, y_means: Floats, places: Floats, own: float) -> pd.DataFrame:
    """Returns the table of the whole grid, with a column `interpolated`. The other rows are those of
    `population_space`. `places` are the columns' on the screen, and `own` is the star's."""
    start, last = int((~space.is_feasible(space.x_means)).sum()), len(places) - 1
    star, step = (
        np.abs(places - own).argmin(),
        _FIRST_STEP if last - start >= _FEWEST_COLUMNS else 1,
    )
    inside = [
        it for it in range(start + step // 2, last + 1 - step // 2) if (it - star) % step == 0
    ]
    wanted = np.unique(
        [*range(min(start, last) + 1), *inside, star, last]
    )  # infeasible ones are free
    with portion(0, 0.6):
        table = space.table(space.x_means[wanted], y_means)
    if len(more := _Columns(table, wanted, places, start).doubtful()):
        with portion(0.6, 1):
            table = pd.concat([table, space.table(space.x_means[more], y_means)], ignore_index=True)
    return _Columns(table, np.append(wanted, more), places, start).filled(space.x_means)


def simulated_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Returns a map's table without the cells that were interpolated."""
    if "interpolated" not in table:
        return table
    return table[~table["interpolated"]].drop(columns="interpolated")


def allowed_error(name: str, values: Floats, errors: Floats) -> Floats:
    """Returns two Monte Carlo errors, or about half a band of colour if that is more."""
    if name in _SHARES:
        half_a_band = np.maximum(0.15 * np.minimum(values, 1 - values), 0.0025)
    elif name in ("design_effect", "relative_bias"):
        half_a_band = 0.15 * np.abs(values) + 0.02
    else:  # the lowest tenth of the map has one colour
        known = values[np.isfinite(values)]
        half_a_band = 0.15 * np.maximum(values, np.quantile(known, 0.1) if len(known) else 0)
    return np.fmax(2 * errors, half_a_band)


class _Columns:
    """The simulated columns. Arrays have a row for each, from left to right."""

    def __init__(self, table: pd.DataFrame, known: Indices, places: Floats, start: int) -> None:
        self.table, self.places, self.start, self.known = table, places, start, np.sort(known)
        self.rows = np.arange(len(table)).reshape(len(known), -1)[np.argsort(known)]

    def values(self, name: str) -> Floats:
        return self.table[name].to_numpy(float)[self.rows]

    def weights(self, columns: Indices, count: int, offset: int = 0) -> Floats:
        """Returns, for each column, the weights of the known ones in the polynomial through the
        nearest `count`. With three, two lie before the column, or with an `offset` of 1 after it."""
        count = min(count, len(self.known) - self.start)
        first = np.searchsorted(self.known, columns, "right") - 1 - (count - 1) // 2 + offset
        used = first.clip(self.start, len(self.known) - count)[:, None] + np.arange(count)
        nodes, weights = self.places[self.known[used]], np.zeros((len(columns), len(self.known)))
        spans = nodes[:, :, None] - nodes[:, None, :] + np.eye(count)
        factors = (self.places[columns, None, None] - nodes[:, None, :]) / spans
        np.put_along_axis(weights, used, np.where(np.eye(count), 1, factors).prod(axis=2), axis=1)
        return weights

    def between(self, name: str, weights: Floats) -> Floats:
        """Returns the interpolated values, which are blank beside a blank, and never new extremes."""
        values = self.values(name)
        is_blank = ~np.isfinite(values)
        is_log = name in _POSITIVE and not (values <= 0).any()
        found = weights @ np.where(is_blank, 0, np.log(values) if is_log else values)
        found = np.where(
            (weights != 0) @ is_blank.astype(float) > 0, np.nan, np.exp(found) if is_log else found
        )
        return found.clip(np.fmin.reduce(values), np.fmax.reduce(values))

    def doubtful(self) -> Indices:
        """Returns the columns of each gap where the parabolas from its two sides differ too much from
        the cubic, or where a measure is blank on one side only."""
        gaps = np.flatnonzero(np.diff(self.known) > 1)
        if not len(gaps):
            return gaps
        middles = (self.known[gaps] + self.known[gaps + 1]) // 2
        cubic, *parabolas = (self.weights(middles, *it) for it in ((4, 0), (3, 0), (3, 1)))
        is_doubtful: Array = np.zeros(len(gaps), dtype=bool)
        for name in JUDGED:
            found, errors = self.between(name, cubic), self.values(f"{name}_mcse")
            allowed = allowed_error(name, found, np.fmax(errors[gaps], errors[gaps + 1]))
            off = np.fmax(*(np.abs(self.between(name, it) - found) for it in parabolas))
            is_known = np.isfinite(self.values(name))
            is_lost = np.isnan(found) & (is_known[gaps] | is_known[gaps + 1])
            is_doubtful |= ((off > allowed) | is_lost).any(axis=1)
        others = np.setdiff1d(np.arange(len(self.places)), self.known)
        return others[np.isin(np.searchsorted(self.known, others) - 1, gaps[is_doubtful])]

    def filled(self, x_means: Floats) -> pd.DataFrame:
        """A column that is not simulated has the names and notes of its nearest simulated one."""
        columns = np.arange(len(x_means))
        nearest = self.rows[np.abs(columns[:, None] - self.known).argmin(axis=1)]
        whole = {name: it.array.take(nearest.ravel()) for name, it in self.table.items()}
        if len(others := np.setdiff1d(columns, self.known)):
            cubic, straight = self.weights(others, 4), self.weights(others, 2)
            for name in self.table.select_dtypes(float).columns.difference(_NOT_MEASURES):
                values = self.table[name].to_numpy()[nearest]
                values[others] = self.between(name, straight if name.endswith("_mcse") else cubic)
                whole[name] = values.ravel()
        whole["x_mean"] = np.repeat(x_means, nearest.shape[1])
        return pd.DataFrame(
            whole | {"interpolated": np.repeat(np.isin(columns, others), nearest.shape[1])}
        )
