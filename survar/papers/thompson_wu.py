"""Thompson and Wu (2008), examples 1 to 5: ten of a city's twenty districts."""

import numpy as np
import pandas as pd

from survar_core.common.randomness import Purpose, stream
from survar_core.common.work import each
from survar_core.designs import RandomSystematicPPS, Substitution
from survar_core.populations.population import Population
from survar_core.variance import YatesGrundy
from survar_core.verbs.compare import compare
from survar_core.verbs.simulate_inclusion import simulate_inclusion

from .published import published, side_by_side

DESIGN = RandomSystematicPPS(10)
REFUSERS = {"large": (9, 13, 19), "small": (5, 6, 16)}
CORRELATIONS = (0.3, 0.5, 0.8)


def districts(rho: float = 0.8) -> Population:
    """The published sizes, with a made-up y at exactly this correlation: the paper's is not given."""
    x = published("thompson_wu_first_order")["pi"].to_numpy()
    scores = (x - x.mean()) / x.std()
    noise = stream(1, Purpose.STAND_IN).standard_normal(len(x))
    noise -= noise.mean() + scores * np.mean(noise * scores)
    y = 1 + x + x.std() * np.sqrt(1 / rho**2 - 1) * noise / noise.std()
    return Population(
        y=y, x=x, ids=np.arange(1, 21), names={"ids": "district", "x": "size", "y": "made-up y"}
    )


def example_1(draws: int = 10**6) -> pd.DataFrame:
    found, table = (
        simulate_inclusion(districts(), DESIGN, draws),
        published("thompson_wu_first_order"),
    )
    columns = {
        "unit": table["unit"],
        "published": table["pi"],
        "computed": found.first,
        "mcse": found.first_se,
    }
    return side_by_side(pd.DataFrame(columns).to_dict("records"))


def example_2(draws: tuple[int, ...] = (10**5, 10**6)) -> pd.DataFrame:
    """The bias and mean square error of the total under simulated weights, over all samples."""
    joint = np.asarray(DESIGN.joint(districts()))
    pi, rows = joint.diagonal(), []
    covariance = joint - np.outer(pi, pi)
    for count in draws:
        simulated = simulate_inclusion(districts(), DESIGN, count).first
        for rho in CORRELATIONS:
            y = districts(rho).y
            z, bias = y / simulated, y @ (pi / simulated - 1)
            variance = (y / pi) @ covariance @ (y / pi)
            rows.append(
                (
                    rho,
                    count,
                    bias / y.sum(),
                    np.sqrt(variance / count) / y.sum(),
                    (z @ covariance @ z + bias**2) / variance,
                )
            )
    return pd.DataFrame(
        rows, columns=["rho", "draws", "point_bias", "point_bias_mcse", "mse_ratio"]
    )


def example_3(draws: int = 10**6) -> pd.DataFrame:
    table = published("thompson_wu_first_order")

    def run(which: str) -> pd.DataFrame:
        design = Substitution(DESIGN, REFUSERS[which])
        found = simulate_inclusion(districts(), design, draws)
        assumed = design.replace(weights="assume_pps").inclusion(districts())
        kinds = [
            ("Simulated", "simulated", found.first, found.first_se),
            ("Assuming PPS", "assuming_pps", assumed, 0.0),
        ]
        return pd.concat(
            table[["unit"]].assign(
                refusers=which,
                quantity=label,
                published=table[f"{which}_refuse_{column}"],
                computed=values,
                mcse=mcse,
            )
            for label, column, values, mcse in kinds
        )

    return side_by_side(pd.concat(each(run, list(REFUSERS))).to_dict("records"))


def example_4(draws: int = 10**6) -> pd.DataFrame:
    table, found = (
        published("thompson_wu_joint"),
        simulate_inclusion(districts(), DESIGN, draws, joint=True),
    )
    at, exact = (table["i"] - 1, table["j"] - 1), np.zeros((20, 20))
    kinds = [
        ("Simulated", "simulated", found.joint, found.joint_se),
        ("Exact, beside the paper's simulated", "simulated", DESIGN.joint(districts()), exact),
        ("Full Hartley-Rao", "hartley_rao", DESIGN.joint(districts(), "hartley_rao_full"), exact),
        ("Short Hartley-Rao", "hartley_rao", DESIGN.joint(districts(), "hartley_rao"), exact),
    ]
    parts = [
        table[["i", "j"]].assign(
            quantity=label,
            published=table[column],
            computed=np.asarray(values)[at],
            mcse=np.asarray(mcse)[at],
        )
        for label, column, values, mcse in kinds
    ]
    return side_by_side(pd.concat(parts).to_dict("records"))


def _noise_of_one_draw(rho: float) -> float:
    """Over √K, the error that K simulated draws of πij leave in the mean of Yates-Grundy."""
    population = districts(rho)
    joint, samples = np.asarray(DESIGN.joint(population)), DESIGN.draw(population, 5000, seed=1)
    pi = joint.diagonal()
    z = population.y / pi
    terms = np.outer(pi, pi) / joint * (z[:, None] - z) ** 2 / 2
    return float(terms[samples[:, :, None], samples[:, None, :]].sum(axis=(1, 2)).std())


def example_5(replicates: int = 10**5) -> pd.DataFrame:
    """Table 1, on populations of our own."""
    table = published("thompson_wu_table1").set_index(["rho", "joint"])
    estimators = {
        "hartley_rao": YatesGrundy("hartley_rao_full"),
        "simulated_1e5": YatesGrundy("simulated", draws=10**5),
        "simulated_1e6": YatesGrundy("simulated", draws=10**6),
    }
    measures = [
        ("Relative bias, %", "relative_bias_percent", "relative_bias", 100),
        ("Instability", "instability", "relative_rmse", 1),
    ]

    def run(rho: float) -> list[dict[str, object]]:
        found = compare(districts(rho), DESIGN, estimators.values(), replicates)
        noise = [
            _noise_of_one_draw(rho) / np.sqrt(e.draws) * (e.joint == "simulated")
            for e in estimators.values()
        ]
        found["relative_bias_mcse"] = np.hypot(
            found["relative_bias_mcse"], noise / found["true_variance"]
        )
        return [
            {
                "quantity": label,
                "rho": rho,
                "estimator": row["estimator"],
                "published": table.loc[(rho, joint), column],
            }
            | {"computed": scale * row[measure], "mcse": scale * row[f"{measure}_mcse"]}
            for label, column, measure, scale in measures
            for joint, row in zip(estimators, found.to_dict("records"), strict=True)
        ]

    return side_by_side([row for rows in each(run, CORRELATIONS) for row in rows])
