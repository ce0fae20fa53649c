"""Spare sites: their probabilities, their spread, the estimates after their use, and their files."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survar as sv
from survar import designs, variance
from survar.fieldwork.field_lists import HEADINGS, waypoints
from survar.fieldwork.observed_sample import Fieldwork
from survar.fieldwork.spare_sites import WithSpares, draw_with_spares, reverse_hierarchical
from survar.findings.spread import spatial_balance
from survar.reading.sources import Example, Source, Uploaded
from survar.studies.file import from_json, to_json
from survar.studies.study import Study
from tests.support.studies import brought

LAKES = Source(Example("us_lakes"))
RNG = np.random.default_rng(4)
SMALL = sv.Population(
    x=np.append(RNG.gamma(2, size=22) + 0.2, [9, 40]),
    stratum=np.repeat(["a", "b"], 12),
    east=RNG.random(24),
    north=RNG.random(24),
)


def test_the_order_is_that_of_reversed_base_four_digits():
    assert reverse_hierarchical(16).tolist() == [4 * (k % 4) + k // 4 for k in range(16)]
    assert all(sorted(reverse_hierarchical(m)) == list(range(m)) for m in range(1, 70))


@pytest.mark.parametrize(
    "design",
    [
        designs.GRTS(6, pps=True),
        designs.LocalPivotal(6),
        designs.Stratified(8, within=designs.GRTS(1, pps=True)),
    ],
    ids=lambda it: it.label,
)
def test_the_inclusion_probabilities_are_exact_after_any_number_of_spare_sites(design):
    layout, rng, count = design.layout(SMALL), np.random.default_rng(1), 700
    draws = [draw_with_spares(layout, 4, rng) for _ in range(count)]
    strata = len(layout.strata)
    for used in (0, 1, 3, 4):
        rows = [np.concatenate([main, *(it[:used] for it in spares)]) for main, spares in draws]
        found = np.bincount(np.concatenate(rows), minlength=24) / count
        pi = WithSpares(design, (4,) * strata, (used,) * strata).inclusion(SMALL)
        assert pi.sum() == pytest.approx(design.size + used * strata)
        assert (np.abs(found - pi) <= 4 * np.sqrt(pi * (1 - pi) / count) + 1e-9).all()


def test_the_sample_stays_spread_however_many_spare_sites_are_used():
    lakes, rng = LAKES.population, np.random.default_rng(2)
    draws = [draw_with_spares(designs.GRTS(50).layout(lakes), 50, rng) for _ in range(60)]

    def balance(used, order=lambda it: it):
        pi = np.full(len(lakes), (50 + used) / len(lakes))
        samples = (np.append(main, order(spares)[:used]) for main, (spares,) in draws)
        return np.mean([spatial_balance(lakes.points, pi, it) for it in samples])

    # Simple random samples of these lakes have about 0.43, and GRTS without spare sites 0.21.
    assert all(balance(used) < 0.29 for used in (0, 10, 25, 50))
    assert balance(25) < balance(25, rng.permutation)


@pytest.mark.slow
def test_a_crew_that_stops_at_its_target_gets_an_unbiased_estimate_that_covers():
    lakes = sv.example("us_lakes", y="zooplankton")
    design, rng, rows = designs.GRTS(50), np.random.default_rng(3), []
    is_eligible = lakes.points[:, 0] + 2e6 * rng.normal(size=len(lakes)) > -1e6  # fewer in the west
    y = lakes.y * is_eligible
    for _ in range(600):
        main, (spares,) = draw_with_spares(design.layout(lakes), 60, rng)
        used = int(np.searchsorted(is_eligible[np.append(main, spares)].cumsum(), 50)) + 1 - 50
        sample, grown = np.append(main, spares[:used]), WithSpares(design, (60,), (used,))
        found = sv.estimate(lakes, grown, sample, variance.NearestNeighbours(), y=y[sample])
        rows.append(found[["estimate", "lower", "upper"]].iloc[0].to_numpy(float))
    estimate, lower, upper = np.transpose(rows) / y.sum()
    # Stopping at a target of eligible sites is inverse sampling, whose bias is about (1 − p)/50.
    bias = (1 - is_eligible.mean()) / 50
    assert abs(estimate.mean() - 1) < bias + 3 * estimate.std() / np.sqrt(600)
    assert np.mean((lower < 1) & (upper > 1)) > 0.93


def test_the_list_gives_weights_to_the_spare_sites_that_were_used_and_to_no_others():
    work = Fieldwork.drawn(LAKES, designs.GRTS(20), 5, spares=10).replace(spares_used=(3,))
    table = work.field_list()
    assert table[HEADINGS.spare].dropna().tolist() == list(range(1, 11)) and len(table) == 30
    assert_allclose(table[HEADINGS.weight], [1003 / 23] * 23 + [np.nan] * 7)
    assert list(work.sample) == table["lake"][:23].astype(str).tolist()
    assert from_json(to_json(study := Study(LAKES, fieldwork=work))) == study
    assert work.having_visited([work.spares[0][6]]).spares_used == (7,)


def test_without_its_frame_a_list_drops_its_unused_spare_sites_and_refuses_stale_weights():
    table = (
        Fieldwork.drawn(LAKES, designs.GRTS(20), 5, spares=10)
        .replace(spares_used=(3,))
        .field_list()
    )
    sample = brought(table.assign(answer=[1] * 23 + [None] * 7).to_csv(index=False))
    assert (
        sample.stated.weights.sum() == pytest.approx(1003) and len(sample.file.data.left_out) == 7
    )
    with pytest.raises(sv.InputError, match=r"do not allow for the spare sites .* \(row 25\)"):
        brought(table.assign(answer=[1] * 24 + [None] * 6).to_csv(index=False))


def test_clusters_have_spare_sites_with_their_own_subsamples():
    homes, design = Source(Example("lucas_homes")), designs.TwoStage(designs.GRTS(8), 3)
    work = Fieldwork.drawn(homes, design, 1, spares=4).replace(spares_used=(2,))
    table, sizes = work.field_list(), homes.population.unit_sizes[work.sampled]
    assert len(work.cluster_list()) == 12
    assert table[HEADINGS.weight].sum() == pytest.approx(sizes.sum() * len(homes.frame.units) / 10)


@pytest.mark.parametrize("change", [{"spares_used": (11,)}, {"spares_used": ()}])
def test_a_file_with_impossible_spare_sites_is_refused(change):
    work = Fieldwork.drawn(LAKES, designs.GRTS(20), 5, spares=10)
    with pytest.raises(sv.InputError):
        from_json(to_json(Study(LAKES, fieldwork=work.replace(**change))))


def test_only_a_spread_design_has_spare_sites():
    with pytest.raises(sv.InputError, match="need the local pivotal method or GRTS"):
        Fieldwork.drawn(LAKES, designs.Cube(20), 1, spares=5)


def test_geojson_and_gpx_have_each_site_where_the_frame_has_it():
    lon, lat = [179.5, 181, 200, 170, 175, 185], [-10, -12, -14, -9, -11, -13]
    frame = sv.Population(ids=list("abcde") + ["<f&\x01>"], lon=lon, lat=lat)
    work = Fieldwork.drawn(Source(Uploaded("reefs", frame)), designs.LocalPivotal(4), 1, spares=2)
    places = waypoints(work, table := work.field_list())
    rows = frame.positions(table["unit"])
    right = np.column_stack([(np.add(lon, 180) % 360 - 180)[rows], np.take(lat, rows)])
    features = json.loads(places.geojson())["features"]
    assert_allclose([it["geometry"]["coordinates"] for it in features], right)
    assert [it["properties"][HEADINGS.spare] for it in features] == [None] * 4 + [1, 2]
    points = list(ElementTree.fromstring(places.gpx()))
    assert_allclose([[float(it.get("lon")), float(it.get("lat"))] for it in points], right)
    assert [it[1].text for it in points][3:] == ["Main site", "Spare site 1", "Spare site 2"]
