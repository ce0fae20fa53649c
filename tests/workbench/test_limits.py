"""Each limit is refused before the memory is taken, from the API, a study file and a link."""

import base64
import json
import subprocess
import sys
import zlib

import numpy as np
import pandas as pd
import pytest

import survar as sv
from survar.reading.sources import Generated, Source, Uploaded
from survar.studies.file import from_json, from_link, to_json
from survar.studies.study import Study
from survar_core.common import limits
from survar_core.populations.generators import GamNorm
from tests.support import ROOT

REQUESTS = {
    "sv.read_population(sparse_file(201 * 2**20), y='y')": "200 MB",
    "sv.read_population(b'y\\n' + b'1\\n' * 20_000_000, y='y')": "1,000,000 rows",
    "sv.read_population(b'y\\n' + b'\"1\"\\n' * 1_100_000, y='y')": "1,000,000 rows",
    "sv.read_population(b'y\\n' + b'1\\n' * 1_000_001, y='y')": "1,000,000 rows",
    "sv.read_population((b'1,' * 2500 + b'\\n') * 10, y='y')": "2,000 columns",
    "sv.read_population(b'1,' * 40_000_000, y='y')": "2,000 columns",
    "sv.read_population(far_apart_cells(), y='y')": "2,000 columns",
    "sv.open_study(sparse_file(201 * 2**20))": "200 MB",
    "sv.generate('gamnorm', N=10**10)": "1,000,000",
    "sv.Population(y=range(10**10))": "1,000,000 rows",
    "d.joint(big)": "5,000 units in a joint matrix",
    "sv.simulate_inclusion(big, d, 10, joint=True)": "5,000 units in a joint matrix",
    "sv.population_space(big, d, v, range(102), [1])": "101 cells",
    "sv.compare(big, d, v, 1_000_001)": "1,000,000",
    "d.draw(big, 10**9)": "1,000,000",
    "sv.simulate_inclusion(big, d, 100_000_001)": "100,000,000",
}
PROGRAM = """
import io, json, re, resource, sys, openpyxl, survar as sv

def sparse_file(size):
    with open("big", "wb") as file:
        file.truncate(size)
    return "big"

def far_apart_cells():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "y", 1
    book.save(file)
    return file.getvalue()

big, d, v = sv.generate("gamnorm", N=200_000, seed=1), sv.designs.RandomSystematicPPS(9), sv.variance.Hajek()
used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + 1500 * 2**20,) * 2)
message = {}
for request in json.loads(sys.argv[1]):
    try:
        eval(request)
    except sv.InputError as refusal:
        message[request] = str(refusal)
print(json.dumps([message, int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) // 1024]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
def test_the_api_refuses_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, json.dumps(list(REQUESTS))],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    message, peak_megabytes = json.loads(done.stdout)
    for request, limit in REQUESTS.items():
        assert "limit" in message[request] and limit in message[request], request
    assert peak_megabytes < 600


def as_link(text):
    return base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()


@pytest.mark.parametrize(
    "load", [from_json, lambda text: from_link(as_link(text))], ids=["file", "link"]
)
@pytest.mark.parametrize(
    ("old", "new", "limit"),
    [
        ('"N":100', '"N":9999999999', "1,000,000"),
        ('"replicates":5000', '"replicates":1000001', "1,000,000"),
        ('"cells":41', '"cells":102', "101"),
        ('"draws":100000', '"draws":100000001', "100,000,000"),
    ],
)
def test_the_same_limits_hold_in_files_and_links(load, old, new, limit):
    with pytest.raises(sv.InputError, match=f"limit.* {limit};"):
        load(to_json(Study(Source(Generated(GamNorm())))).replace(old, new))


def test_a_link_that_inflates_too_far_is_refused():
    with pytest.raises(sv.InputError, match="limit"):
        from_link(as_link(" " * 50_000_000))


SWELLING = """
import io, json, re, resource, sys, openpyxl, pandas as pd, survar as sv
from survar_core import designs, variance

def book(fill):
    book, file = openpyxl.Workbook(), io.BytesIO()
    fill(book.active)
    book.save(file)
    return sv.read_population(file.getvalue(), y="y")

def far_apart(sheet):
    sheet["A1"], sheet["A2"], sheet["BF999000"] = "y", 1, 2

def one_long_text():
    import xlsxwriter
    file, text = io.BytesIO(), "abcdefgh" * 4000
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for row in range(40_000):
            sheet.write_row(row, 0, ["y" if row == 0 else row, text])
    return sv.read_population(file.getvalue(), y="y")

def long_parquet():
    table = pd.DataFrame({"y": range(20_000), "text": pd.Categorical.from_codes([0] * 20_000, ["ab" * 6000])})
    return sv.read_population(table.to_parquet(), y="y")

def many_matrices():
    estimators = [variance.YatesGrundy("simulated", draws=100 + k) for k in range(60)]
    return sv.compare(sv.generate("gamnorm", N=5000, seed=1), designs.SRS(9), estimators)

def many_covariates():
    frame, model = sv.generate("gamnorm", N=1_000_000, seed=1), variance.LinearModel(["x"] * 900)
    raise sv.InputError(sv.estimate(frame, designs.Systematic(1000), range(0, 10**6, 1000), model).note[0])

def large_table():
    every = {"point": ["hajek", "ratio"], "interval": ["t", "skew"]}
    return sv.population_space(sv.example("nc_counties"), designs.SRS(9), [variance.Hajek()] * 60, range(101), range(101), **every)

messages = []
for attempt in (lambda: book(far_apart), one_long_text, long_parquet, many_matrices, many_covariates, large_table):
    try:
        attempt()
    except sv.InputError as refusal:
        messages.append(str(refusal))
own = int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
peaks = [own // 1024, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024]
print(json.dumps([messages, peaks]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="measures memory the Linux way")
def test_small_files_and_links_take_little_memory_in_any_process():
    printed = subprocess.check_output([sys.executable, "-c", SWELLING], cwd=ROOT)
    messages, megabytes = json.loads(printed)
    assert len(messages) == 6 and all("limit" in it or "Remove" in it for it in messages), messages
    assert max(megabytes) < 700, megabytes


def test_a_study_that_could_not_be_opened_is_not_saved(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    study = Study(Source(Uploaded("a.csv", sv.example("nc_counties"))))
    with pytest.raises(sv.InputError, match="limit is 5,000.*Remove unused"):
        to_json(study)


def test_long_text_without_a_role_is_left_out_aloud_so_that_the_study_can_be_saved():
    table = pd.DataFrame({"y": np.arange(4000.0) % 97, "name": "a", "essay": "word " * 2000})
    with pytest.warns(UserWarning, match="only the first 1 columns without a role"):
        study = Study(Source(Uploaded("a", sv.read_population(table, y="y"))))
    assert from_json(to_json(study)) == study
