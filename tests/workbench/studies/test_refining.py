"""The sharp map, against the surface with every cell simulated."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from survar import designs
from survar.findings.summaries import compact
from survar.studies.refining import JUDGED, allowed_error, simulated_cells
from survar.studies.study import OPENING, Study
from survar.studies.surface import Surface

STUDIES = {
    "the opening study": OPENING,
    "the paper's range, with its edge and its pole": Study(surface=Surface(near=False)),
    "a jagged surface": OPENING.replace(designs=(designs.SystematicPPS(16),)),
}


@pytest.mark.parametrize("name", STUDIES)
def test_simulated_cells_are_the_apis_and_the_others_keep_their_colours(name):
    sharp, whole = STUDIES[name].sharp_map(), STUDIES[name].table("space")
    is_between = sharp["interpolated"]
    pd.testing.assert_frame_equal(simulated_cells(sharp), compact(whole)[~is_between], rtol=1e-9)
    assert sharp[["x_mean", "y_mean"]].equals(whole[["x_mean", "y_mean"]])
    assert name == "a jagged surface" or is_between.mean() > 0.4
    for measure in JUDGED:
        found, right, errors = sharp[measure], whole[measure], whole[f"{measure}_mcse"]
        assert found.isna().equals(right.isna())
        # Two independent simulations would differ by two errors in one cell of six.
        assert np.mean(abs(found - right) > allowed_error(measure, right, errors)) < 0.05, measure


def test_the_map_does_not_depend_on_the_workers():
    study = OPENING.replace(settings=OPENING.settings.replace(replicates=300))
    with ThreadPoolExecutor(3) as pool:
        pd.testing.assert_frame_equal(study.sharp_map(pool), study.sharp_map(), check_exact=True)
