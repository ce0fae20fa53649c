"""Freezes a release: `python -m tests.freeze COMMIT`, on a checkout of that commit.

It writes tests/releases/COMMIT, which `test_releases.py` then holds every later version to.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import survar_core as sv
from survar_core import (
    designs,
    variance,
)
from survar_core.populations.generators import (
    GamNorm,
    LonelyStrata,
    Quadratic,
)
from survar_core.simulation.settings import Settings
from survar_core.studies.exports import (
    STUDY_FILE,
    to_script,
)
from survar_core.studies.fieldwork import Fieldwork
from survar_core.studies.file import (
    to_json,
    to_link,
)
from survar_core.studies.goal import Precision
from survar_core.studies.sources import (
    Example,
    Generated,
    Source,
    Uploaded,
)
from survar_core.studies.study import (
    TABLES,
    Axis,
    Study,
    Surface,
    Sweep,
)
from tests.catalogue import ESTIMATORS, all_designs

ROOT = Path(__file__).parent.parent
SMALL = Study(
    estimators=(variance.YatesGrundy("overton"), variance.HorvitzThompson("hartley_rao")),
    settings=Settings(400, seed=5),
    surface=Surface(cells=5),
    sweep=Sweep((Axis("n", 6, 10, 2),), 100),
    precision=Precision("cv", 20),
)


def upload(**changes):
    rng = np.random.default_rng(1)
    x = rng.gamma(2, 20, 48).round() + 1
    roles = {
        "y": (x * rng.lognormal(0, 0.4, 48)).round(1),
        "x": x,
        "stratum": np.repeat(["North", "Süd"], 24),
        "ids": [f"{i:03}" for i in range(48)],
        "columns": {"age": rng.integers(1, 90, 48).astype(float)},
        "names": {"y": "turnover", "x": "staff"},
    }
    return Uploaded("firms.csv", sv.Population(**roles | changes))


def fielded(study, rounds=0):
    work = Fieldwork.drawn(study.source, study.designs[0].first, 3).replace(draws=3000)
    for _ in range(rounds):
        work = work.substituted(work.sample[1:2])
    values = ((unit, float(7 * i % 11 + i)) for i, unit in enumerate(work.row_ids))
    return study.replace(fieldwork=work.replace(observed=tuple(values)))


def studies():
    pps, settings = designs.RandomSystematicPPS(8), SMALL.settings
    wheat = Source(Example("wheat_plots", (("cluster", "row"), ("x", "plot"))))
    numbered = Source(Example("nc_counties", (("ids", None),)))
    return {
        "default": Study(surface=SMALL.surface, sweep=SMALL.sweep),
        "every_design": SMALL.replace(source=numbered, designs=tuple(all_designs(9))),
        "every_estimator": SMALL.replace(
            designs=(designs.SystematicPPS(12, sort_by="lon"),), estimators=tuple(ESTIMATORS)
        ),
        "upload": fielded(
            SMALL.replace(
                source=Source(upload()),
                designs=(designs.Stratified(10, "neyman"), pps),
                settings=settings.replace(point="ratio", interval="t", level=0.9),
            )
        ),
        "upload_clusters": fielded(
            SMALL.replace(
                source=Source(upload(cluster=np.arange(48) // 3)),
                designs=(designs.Sampford(5),),
                settings=settings.replace(point="hajek", target="mean"),
            ),
            rounds=1,
        ),
        "upload_stand_in_refusals": fielded(
            SMALL.replace(source=Source(upload(y=None), "floor", 8, 0.7), designs=(pps,)), rounds=2
        ),
        "clusters": fielded(SMALL.replace(source=wheat, designs=(designs.SRS(4), pps))),
        "refusals": fielded(
            SMALL.replace(
                designs=(
                    designs.Substitution(pps, ["Wake", "Durham"], draws=2000),
                    designs.Substitution(designs.SRS(8), refusal_rate=0.2, draws=2000),
                ),
                settings=settings.replace(target="mean"),
            ),
            rounds=1,
        ),
        "moved": SMALL.replace(
            source=Source(Generated(GamNorm(60, 0.9), 4), stream_rho=0.6, x_mean=7, y_mean=5),
            settings=settings.replace(point="regression", truth="simulated"),
            precision=Precision("cv", 4),
        ),
        "averaged": SMALL.replace(
            source=Source(Generated(Quadratic(200))),
            designs=(designs.Systematic(10),),
            estimators=(variance.LocalPolynomial(), variance.Wolter(8)),
            sweep=Sweep((Axis("r_squared", 0.3, 0.6, 2), Axis("n", 10, 20, 2)), 50, 4),
        ),
        "lonely_strata": SMALL.replace(
            source=Source(Generated(LonelyStrata())),
            designs=(designs.OnePerStratum(),),
            estimators=(variance.CollapsedStrata(), variance.Conservative(), variance.Hajek()),
            sweep=Sweep((Axis("icc", 0.1, 0.6, 2),), 100),
        ),
    }


def freeze_study(study, folder):
    folder.mkdir(parents=True)
    (folder / STUDY_FILE).write_text(to_json(study), "utf-8")
    (folder / "script.txt").write_text(to_script(study), "utf-8")
    if link := to_link(study):
        (folder / "link.txt").write_text(link)
    needs = {"estimate": study.fieldwork, "space": study.population.x}
    for which in (name for name in TABLES if needs.get(name, True) is not None):
        table = study.table(which)
        table.to_csv(folder / f"{which}.csv.gz", index=False, float_format="%.12g")


def draws():
    """By the code that makes the population, then by the code that makes the design."""
    frames = {
        "sv.example('nc_counties', ids=None)": all_designs(9),
        "sv.example('nc_counties', cluster='region', stratum=None)": [designs.Sampford(2)],
        "sv.generate('gamnorm', N=30_000, seed=1)": [
            design
            for design in all_designs(6)[:-2]
            if design.name[:7] not in ("Stratif", "One per")
        ],
    }
    return {
        frame: {repr(d): d.draw(eval(frame), 3, seed=11).tolist() for d in chosen}
        for frame, chosen in frames.items()
    }


if __name__ == "__main__":
    commit = sys.argv[1]
    subprocess.run(["git", "diff", "--quiet", commit, "--", "survar_core"], cwd=ROOT, check=True)
    release = ROOT / "tests" / "releases" / commit
    for name, study in studies().items():
        freeze_study(study, release / name)
    (release / "draws.json").write_text(json.dumps(draws()) + "\n")
