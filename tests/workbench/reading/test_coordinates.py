"""Coordinates as roles of a file's columns."""

import json

import pytest

import survar as sv
from survar.reading.guessing import doubt_about_coordinates, guess_coordinates
from survar.reading.sources import Example, Source, Uploaded
from survar.reading.table import read_table
from survar.studies.file import from_json, to_json
from survar.studies.study import Study

ROWS = "\n1,-80.5,35.1\n2,-81.5,36.2\n3,-79.25,34.3\n"


@pytest.mark.parametrize(
    ("content", "roles"),
    [
        ("id,Longitude,Latitude" + ROWS, {"lon": "Longitude", "lat": "Latitude"}),
        ("id,INTPTLONG,INTPTLAT" + ROWS, {"lon": "INTPTLONG", "lat": "INTPTLAT"}),
        ("id,LON_DD83,LAT_DD83" + ROWS, {"lon": "LON_DD83", "lat": "LAT_DD83"}),
        ("id,xcoord,ycoord" + ROWS, {"east": "xcoord", "north": "ycoord"}),
        ("id,lon,lat" + ROWS + "4,,\n", {}),
        ("id,lon,lat" + ROWS + "4,-80,350\n", {}),
        ("id,long_stay,latrine" + ROWS, {}),
        ("id,east,north\n1,0,1\n2,1,0\n3,0,0\n", {}),
    ],
)
def test_only_a_whole_and_possible_pair_is_guessed(content, roles):
    assert guess_coordinates(read_table(content.encode())) == roles


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("4,,\n", "blank in 1 row (row 5)"),
        ("4,-100,350\n", "(350), at row 5"),
        ("4,1,?\n", "in row 5"),
    ],
)
def test_a_pair_that_is_passed_over_is_explained_by_its_rows(last, words):
    assert words in doubt_about_coordinates(read_table(f"id,lon,lat{ROWS}{last}".encode()))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_points_of_a_geojson_become_a_frame_that_a_study_keeps():
    features = [
        {
            "type": "Feature",
            "properties": {"site": k},
            "geometry": {"type": "Point", "coordinates": [k, 50 + k]},
        }
        for k in range(5)
    ]
    file = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    frame = sv.read_population(file, ids="site", **guess_coordinates(read_table(file)))
    assert frame.lat.tolist() == [50, 51, 52, 53, 54]
    study = Study(Source(Uploaded("sites", frame)))
    assert from_json(to_json(study)) == study


def test_a_row_without_a_place_is_listed_and_an_impossible_one_is_named():
    with pytest.warns(UserWarning, match="no value for “lon”"):
        frame = sv.read_population(f"id,lon,lat{ROWS}4,,\n".encode(), lon="lon", lat="lat")
    assert len(frame) == 3 and frame.left_out[0][0] == 5
    with pytest.raises(sv.InputError, match=r"\(350\), at row 5"):
        sv.read_population(f"id,lon,lat{ROWS}4,-100,350\n".encode(), lon="lon", lat="lat")


@pytest.mark.parametrize("name", ["nc_counties", "wheat_plots", "lucas_homes"])
def test_the_pages_examples_have_their_coordinates_and_the_released_ones_do_not(name):
    plain, on_a_page = sv.example(name), Example(name).population()
    assert plain.points is None and on_a_page.points.shape == (len(plain), 2)
    assert on_a_page.to_frame().equals(plain.to_frame())
