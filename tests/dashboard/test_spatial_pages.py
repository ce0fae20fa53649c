"""The pages on a frame with coordinates."""

import json

import numpy as np
import pandas as pd
import pytest

import survar as sv
from survar import designs, variance
from survar.fieldwork.observed_sample import Fieldwork
from survar.findings.standing import standing
from survar.reading.sources import Example, Source
from survar.studies.adapting import adapted
from tests.support.headless import QUICK, app, assert_shows_a_result, assert_sound, labelled, words

pytestmark = pytest.mark.usefixtures("validated_charts")
LAKES = QUICK.replace(
    source=Source(Example("us_lakes")), estimators=(variance.NearestNeighbours(),)
)


def test_design_opens_on_the_map_draws_again_and_explains_its_other_tabs():
    test = app(LAKES.replace(designs=(designs.LocalPivotal(50),)), "explore/design")
    assert_shows_a_result(test)
    first = words(test)
    assert "spatial balance of 0.1" in first
    assert words(labelled(test.button, "Draw again").click().run()) != first
    for tab, phrase in (("Pairs", "are unknown"), ("Refusals", "spare sites")):
        test.session_state["design view"] = tab
        assert_sound(test.run())
        assert phrase in words(test) and not test.error


def test_the_sidebar_edits_the_design_within_the_strata():
    source = Source(Example("us_lakes", (("x", "hectares"),)))
    study = LAKES.replace(source=source, designs=(designs.Stratified(45, within="grts"),))
    test = app(study, "explore/design")
    labelled(test.sidebar.toggle, "With probability proportional to x").set_value(True).run()
    assert test.run().session_state.study.designs[0].inner == designs.GRTS(1, pps=True)
    labelled(test.sidebar.selectbox, "Within each stratum").set_value("srs").run()
    assert test.session_state.study.designs == (designs.Stratified(45),)


def test_draw_stays_on_the_kept_design_and_lists_spare_sites_last_for_typing():
    work = Fieldwork.drawn(LAKES.source, designs.GRTS(20), 1, spares=5).replace(spares_used=(2,))
    study = LAKES.replace(designs=(designs.SRS(20), designs.GRTS(20)), fieldwork=work)
    test = app(study, "field/draw")
    assert labelled(test.main.selectbox, "Design").value == "GRTS" and not test.main.info
    parts = test.switch_page("pages/field/estimate.py").run().main.get("bidi_component")
    sheet = next(
        json.loads(it.proto.json) for it in parts if it.proto.component_name == "answer_sheet"
    )
    assert sheet["units"] == work.field_list()["lake"][:22].tolist()
    assert sheet["marks"][19:] == ["", " (spare 1)", " (spare 2)"]


def test_the_headline_leaves_out_an_estimator_that_is_there_for_another_design():
    both = (designs.SRS(50), designs.GRTS(50)), (variance.Hajek(), variance.NearestNeighbours())
    table = sv.compare(sv.example("us_lakes", y="zooplankton"), *both, 1000, interval="t")
    assert table.coverage.min() < 0.92 and not standing(table, 0.95).short.unsound.any()


def test_leaving_the_map_says_that_the_coordinates_are_lacking():
    notes = adapted(
        LAKES.replace(designs=(designs.GRTS(20),)), Source(Example("midwest_counties"))
    )[1]
    assert "because the population has no coordinates" in notes[0]


@pytest.mark.slow
def test_a_geojson_goes_from_upload_to_a_field_list_and_an_estimate(window, running, tmp_path):
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform([29, -3], [31, -1], (300, 2)).round(5).T
    features = [
        {
            "type": "Feature",
            "properties": {"well": f"W{k}"},
            "geometry": {"type": "Point", "coordinates": [lon[k], lat[k]]},
        }
        for k in range(300)
    ]
    file = tmp_path / "wells.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    visitor = window(running[0]).open("population").click("Upload").upload("Your frame", file)
    assert "has 300" in visitor.finding and "km east of the centre" in visitor.text

    visitor.go("Draw").choose("Designs", "Local pivotal").choose("Design", "Local pivotal")
    visitor.type("Sample size n", 30).type("Spare sites", 8).type("Seed of the draw", 1)
    visitor.click("Keep this sample")
    sites = json.loads(visitor.download("Sites as GeoJSON", tmp_path).read_text())["features"]
    assert visitor.download("Sites as GPX", tmp_path).read_text().count("<wpt") == len(sites) == 38

    # Three wells are dry, and the crew goes on to three spare sites.
    field = pd.DataFrame([it["properties"] for it in sites])
    depth = (40 * (field["longitude"] - 29) + rng.normal(20, 3, 38)).round(1)
    field["answer"] = depth.where((field.index >= 3) & (field.index < 33))
    field.loc[:2, "fieldwork outcome"] = "ineligible"
    field.to_csv(tmp_path / "back.csv", index=False)
    visitor.go("Estimate").upload("A file with the identifiers", tmp_path / "back.csv")
    assert "3 spare sites used" in visitor.text
    finding = visitor.click("Use these answers").finding
    found = pd.read_csv(visitor.download("Download the estimates", tmp_path), index_col="target")

    frame, y = sv.Population(lon=lon, lat=lat), field["answer"][:33].fillna(0).to_numpy()
    rows = field["well"][:33].str[1:].astype(int).to_numpy()
    right = sv.estimate(frame, designs.LocalPivotal(33), rows, variance.NearestNeighbours(), y=y)
    assert found.estimate["total"] == pytest.approx(y.sum() * 300 / 33)
    assert found.se["total"] == pytest.approx(right.se[0])
    assert visitor.reload().finding == finding
