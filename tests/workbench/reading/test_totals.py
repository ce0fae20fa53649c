"""Totals are never counted twice in silence, and real units are never dropped as totals."""

import numpy as np
import pandas as pd
import pytest

from survar.reading.totals import find_totals


def found(table):
    labels = [table[name].astype("str") for name in table.select_dtypes(exclude="number")]
    return find_totals(labels, table.select_dtypes("number").to_numpy(float))


def ledger(rng):
    N, step = rng.choice([5, 8, 12, 30, 100, 300]), rng.choice([0.01, 1, 50, 100, 500, 1000])
    book = (np.ceil(rng.lognormal(7.5, rng.uniform(0.3, 1.5), N) / step) * step).round(2)
    if rng.random() < 0.3:  # a price list, with a bundle
        prices = rng.integers(500, 30_000, 4) / 100
        book = rng.choice([*prices, prices[0] + prices[1], 2 * prices[2]], N).round(2)
    vendors = rng.choice(
        ["Alder", "Birch", "", "Total", "Total Gas", "Sum Ltd"],
        N,
        p=[0.5, 0.3, 0.14, 0.02, 0.02, 0.02],
    )
    columns = {
        "number": np.arange(1, N + 1),
        "audited": np.where(rng.random(N) < 0.1, np.maximum(book - 500, 0), book),
        "tax": (0.2 * book).round(2),
        "gross": book + (0.2 * book).round(2),
    }
    chosen = {name: values for name, values in columns.items() if rng.random() < 0.6}
    return pd.DataFrame({"vendor": vendors, "book": book} | chosen)


def households(rng):
    N = rng.choice([4, 6, 10, 25, 100, 400])
    adults, children = rng.integers(1, 4, N), rng.poisson(1.5, N)
    return pd.DataFrame(
        {
            "id": np.arange(1, N + 1),
            "job": rng.choice(["farm", "trade", ""], N, p=[0.5, 0.35, 0.15]),
            "adults": adults,
            "children": children,
            "members": adults + children,
            "cattle": rng.poisson(3, N),
            "income": np.ceil(rng.lognormal(1, 0.8, N) * adults) * rng.choice([100, 500]),
        }
    )


@pytest.mark.parametrize("make", [ledger, households])
def test_a_list_of_real_units_loses_no_row(make):
    rng, suspected = np.random.default_rng(1), 0
    for _ in range(300):
        is_total, is_suspect = found(table := make(rng))
        assert not is_total.any(), table.assign(dropped=is_total)
        has_the_word = table.select_dtypes(exclude="number").iloc[:, 0].str.contains("Total|Sum")
        suspected += (is_suspect & ~has_the_word).any()
    assert suspected < 90


def hierarchy(rng, scale):
    """A table with totals among its units, and which rows they are."""
    above, labelled, rounding = rng.random() < 0.5, rng.random() < 0.3, rng.choice([1, 1, 10])
    width, splits = rng.integers(1, 4), rng.random() < 0.2

    def group(depth, is_top=False):
        if depth == 0:
            size = scale * rng.lognormal(0, 0.8)
            return [("unit", np.ceil(size * rng.uniform(0.7, 1.3, width)), False)]
        members = rng.integers(2 if is_top or rng.random() < 0.9 else 1, 7)
        parts = [row for _ in range(members) for row in group(depth - 1)]
        total = sum(values for _, values, is_total in parts if not is_total)
        if is_top and depth > 1 and rng.random() < 0.5:
            return parts
        own = [("Total" if labelled else "group", total, True)]
        if is_top and splits and sum(not row[2] for row in parts) > 2:
            urban = np.round(total * rng.uniform(0.3, 0.7, width))
            own += [("urban", urban, True), ("rural", total - urban, True)]
        return own + parts if above else parts + own

    names, values, is_total = zip(*group(rng.integers(1, 4), True), strict=True)
    table = pd.DataFrame(np.round(np.array(values) / rounding)).assign(name=names)
    if rng.random() < 0.5:
        codes = {
            "level": np.where(is_total, 10, 20),
            "state": 7,
            "code": rng.integers(1000, 57_000, len(table)),
        }
        table = pd.concat([pd.DataFrame(codes), table], axis=1)
    return table, np.array(is_total)


@pytest.mark.parametrize(("scale", "least_dropped"), [(300, 0.7), (50_000, 0.9)])
def test_a_hierarchy_is_never_counted_twice_in_silence(scale, least_dropped):
    rng, dropped = np.random.default_rng(2), []
    for _ in range(150):
        table, truth = hierarchy(rng, scale)
        is_total, is_suspect = found(table)
        shown = table.assign(truth=truth, dropped=is_total, suspect=is_suspect).to_string()
        amounts = table[0].to_numpy()
        # Which of two equal rows goes makes no difference to the sum.
        assert amounts[~is_total].sum() >= 0.999 * amounts[~truth].sum() - len(table), shown
        is_clean = is_total.sum() == truth.sum()
        assert is_clean or (is_suspect & truth).any(), shown
        dropped.append(is_clean)
    assert np.mean(dropped) > least_dropped
