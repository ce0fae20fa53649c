"""Each limit is refused before the memory is taken, from the API, a study file and a link."""

import base64
import json
import subprocess
import sys
import zlib
from pathlib import Path

import pytest

import survar_core as sv
from survar_core.populations.generators import GamNorm
from survar_core.studies.file import from_json, from_link, to_json
from survar_core.studies.sources import Generated, Source
from survar_core.studies.study import Study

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
import io, json, resource, sys, openpyxl, survar_core as sv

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
print(json.dumps([message, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory the Linux way")
def test_the_api_refuses_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent.parent))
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
