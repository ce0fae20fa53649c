"""The dashboard as a visitor meets it, in Chromium."""

import html
import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

import survar as sv
from survar import designs
from survar.reading.examples import DATA
from survar.reading.sources import Generated, Source
from survar.studies.file import to_link
from survar.studies.study import OPENING, Study
from survar_core.populations.generators import GamNorm
from tests.support import ROOT, case
from tests.support.browser import server

PAGES = {
    "": "Which interval",
    "population": "Population",
    "design": "Design",
    "compare": "Compare",
    "space": "Map of similar populations",
    "sweep": "Sweep",
    "plan": "Plan",
    "draw": "Draw",
    "lessons?lesson=periodicity": "systematic sample from a periodic list",
    "papers?paper=thompson-wu&result=example-1": "Papers",
    "methods": "Methods",
}
FRAME = "Your frame"


def assert_is_page(visitor, title):
    assert title in visitor.page.get_by_role("heading", level=1).inner_text()
    assert visitor.finding and not visitor.page.get_by_test_id("stAlertContentError").count()
    assert not visitor.page.locator(".katex-error").count()


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [case(it, is_thorough=it not in ("compare", "space", "draw")) for it in PAGES]
)
def test_each_page_opens_by_deep_link_on_a_cold_server(window, path):
    with server(
        (sys.executable, "-m", "streamlit", "run", "app.py", "--server.address", "localhost")
    ) as (address, _):
        assert_is_page(window(address).open(path), PAGES[path])


@pytest.mark.slow
def test_a_student_on_a_phone_keeps_the_seed_starts_at_the_top_and_sees_whole_formulas(
    window, running
):
    visitor = window(running[0]).open("lessons?lesson=strata&seed=17")
    page = visitor.page
    visitor.go("Methods").go("Lessons")
    assert page.url.endswith("/lessons?lesson=strata&seed=17")
    page.set_viewport_size({"width": 390, "height": 700})
    visitor.reload().click("Skip the prediction").type("Your answer", "13,0")
    assert page.get_by_label("Seed, for other numbers", exact=True).input_value() == "17"
    assert "was read as 13." in visitor.text
    main, title = page.get_by_test_id("stMain"), page.get_by_role("heading", level=1)
    assert main.evaluate("it => it.scrollTop") > 0
    page.get_by_role("button", name="Next:").click()
    toolbar = visitor.settle().page.get_by_test_id("stHeader").bounding_box()
    assert "biased" in title.inner_text() and title.bounding_box()["y"] >= toolbar["height"]
    page.locator(".js-plotly-plot .annotation").first.wait_for()
    assert not page.locator(".modebar-btn").count(), "the chart's toolbar covers its title"

    for tab in visitor.open("methods").page.get_by_role("tab").all()[:-1]:
        tab.dispatch_event("click")
        formulas = page.locator(".katex-display").locator("visible=true")
        page.get_by_role("tabpanel", name=tab.inner_text()).locator(".katex").first.wait_for()
        page.evaluate("document.fonts.ready")
        # A closing subscript overhangs by two pixels of blank space.
        assert (
            max(formulas.evaluate_all("all => all.map(it => it.scrollWidth - it.clientWidth)")) <= 2
        )


@pytest.mark.slow
@pytest.mark.thorough
def test_upload_compare_open_the_surface_and_click_a_cell(window, running, tmp_path):
    visitor = (
        window(running[0])
        .open("population")
        .click("Upload")
        .upload(FRAME, DATA / "midwest_counties.csv")
    )
    visitor.choose("Study variable y", "below_poverty").choose("Size x", "population")
    assert "437 counties" in visitor.finding and "true value is 4.925 million" in visitor.text
    visitor.go("Compare").type("Sample size n", 40)
    table = pd.read_csv(visitor.download("Download the table", tmp_path))
    population, design = sv.example("midwest_counties"), designs.RandomSystematicPPS(40)
    methods = {"estimators": OPENING.estimators, "interval": ["normal", "skew"]}
    assert (
        table.coverage[:2].tolist() == sv.compare(population, design, **methods).coverage.tolist()
    )
    assert "needs a proxy" in table.note[2]

    visitor.go("Map").click("Stehman and Overton's range").click_cell(0.6, 0.6)
    x, y = map(float, re.search(r"population at \(X̄′ = (.+?), Ȳ′ = (.+?)\)", visitor.text).groups())
    assert (x, y) == pytest.approx((7.2, 7.2), abs=0.4)
    cell = sv.compare(sv.shifted(population, x, y), design, **methods)
    spoken = visitor.page.locator(".spoken").text_content()
    assert re.findall(r"interval: ([\d.]+%)", spoken) == [f"{share:.1%}" for share in cell.coverage]

    visitor.go("Population")
    assert "437 counties" in visitor.finding and "true value is 4.925 million" in visitor.text
    other = window(running[0]).open("population").click("Upload")
    assert "midwest_counties.csv" not in other.text and "North Carolina" in other.text


AWKWARD = ["=SUM(A1)", "<b>x</b>", "a_b_$c$"]


@pytest.mark.slow
@pytest.mark.thorough
def test_the_whole_trip_on_a_semicolon_and_decimal_comma_file(window, running, tmp_path):
    rng = np.random.default_rng(1)
    sizes = np.append([900.5, 800.25, 850.75], rng.gamma(3, 10, 77).round(2) + 1)
    frame = pd.DataFrame(
        {"Betrieb": [*AWKWARD, *(f"Hof {i}" for i in range(77))], "Fläche <i>ha</i>": sizes}
    )
    frame.to_csv(tmp_path / "höfe.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    visitor = (
        window(running[0]).open("population").click("Upload").upload(FRAME, tmp_path / "höfe.csv")
    )
    assert (
        "stand-in y" in visitor.text
        and "Fläche <i>ha</i>" in visitor.page.locator(".xtitle").first.text_content()
    )

    visitor.go("Plan").type("At most", 5)
    assert "This plan rests on an assumed y" in visitor.text
    n = int(re.search(r"Draw (\d+) units", visitor.finding)[1])
    visitor.click("Draw this sample").type("Seed of the draw", 1).click("Keep this sample")
    first = pd.read_excel(visitor.download("Field list as xlsx", tmp_path), engine="openpyxl")
    assert len(first) == n and first.Betrieb[:3].tolist() == AWKWARD

    visitor.tab("Refusals").choose("Units that refused", first.Betrieb[5]).click("Draw substitutes")
    field = pd.read_csv(visitor.download("Field list as CSV", tmp_path))
    assert len(field) == n and first.Betrieb[5] not in set(field.Betrieb)
    field["answer"] = (field["Fläche <i>ha</i>"] * rng.uniform(-0.2, 2, n)).round(2)
    returned = pd.concat([field[1:], field[-1:], field[:1].assign(Betrieb="Nobody")])
    returned.to_csv(tmp_path / "back.csv", sep=";", decimal=",", index=False)

    visitor.go("Estimate").upload("A file with the identifiers", tmp_path / "back.csv")
    assert all(
        message in visitor.text
        for message in ("not in this file: =SUM(A1)", "so ignored: Nobody", "used once")
    )
    visitor.click("Use these answers")
    assert f"({n - 1} of {n} answered)" in visitor.finding
    visitor.type_in_table(row=0, value=field["answer"][0])
    visitor.click("Median")  # beside the mean, it gives the report a chart
    estimates = visitor.download("Download the estimates", tmp_path).read_bytes()
    assert pd.read_csv(io.BytesIO(estimates), index_col="target").estimate[
        "total"
    ] == pytest.approx(field["answer"] @ field["sampling weight"])
    report, finding = visitor.download("Report", tmp_path), visitor.finding

    saved = visitor.click("Save, open or share").download("Save this study", tmp_path)
    later = (
        window(running[0])
        .open("draw")
        .click("Save, open or share")
        .upload("Open a saved study", saved)
        .go("Estimate")
    )
    assert (
        later.finding == finding
        and later.download("Download the estimates", tmp_path).read_bytes() == estimates
    )

    (tmp_path / "damaged.json").write_bytes(saved.read_bytes()[:-50])
    later.upload("Open a saved study", tmp_path / "damaged.json")
    assert "Your study is unchanged" in later.text and later.finding == finding
    assert (
        f"in every sample: {', '.join(AWKWARD)}."
        in later.go("Design").choose("Design", "Randomized systematic PPS").text
    )

    offline = window("", offline=True).page
    offline.goto(report.as_uri())
    offline.locator(".js-plotly-plot .point").first.wait_for()
    assert "is “Fläche <i>ha</i>”" in offline.inner_text("body")


@pytest.mark.slow
def test_from_a_plan_at_80_percent_response_to_a_weighted_estimate_and_its_report(
    window, running, tmp_path
):
    rng = np.random.default_rng(2)
    acres = rng.gamma(3, 40, 1500).round() + 5
    frame = pd.DataFrame({"farm": [f"F{k}" for k in range(1500)], "acres": acres})
    frame["soil"] = np.resize(["clay", "loam", "sand"], 1500)
    frame.to_csv(tmp_path / "farms.csv", index=False)
    visitor = window(running[0]).open("population").click("Upload")
    visitor.upload(FRAME, tmp_path / "farms.csv").go("Plan").type("At most", 3)
    visitor.click("Rounds, response, costs and more").type("Expected response rate, %", 80)
    visitor.page.keyboard.press("Escape")
    visitor.click("Draw this sample").type("Seed of the draw", 1).click("Keep this sample")
    field = pd.read_csv(visitor.download("Field list as CSV", tmp_path))

    # Small farms answer less often. Two refuse, one has closed, and the other silent ones are left out.
    answered = rng.random(len(field)) < np.where(field.acres > 150, 0.92, 0.68)
    field["answer"] = (field.acres * rng.uniform(0.3, 0.7, len(field))).round().where(answered)
    told = np.flatnonzero(~answered)[:3]
    field["fieldwork outcome"] = pd.Series(["Refused", "refused", "closed"], told)
    field[answered | field.index.isin(told)].to_csv(tmp_path / "back.csv", index=False)
    visitor.go("Estimate").upload("A file with the identifiers", tmp_path / "back.csv")
    visitor.click("Use these answers")
    assert f"Of the {len(field) - 1} eligible farms, {answered.sum()} answered" in visitor.text
    assert "calibrated by regression to the frame's total of acres" in visitor.text  # as planned

    visitor.click("Nonresponse and weights").tab("Adjustments")
    visitor.click("Adjust for nonresponse within response classes")
    visitor.choose("Make the classes from", "soil").tab("Diagnostics")
    assert "among those" not in visitor.finding and "count as not reached" in visitor.text
    d, is_eligible = field["sampling weight"].to_numpy(), field.index != told[2]
    classes = pd.factorize(frame.set_index("farm").soil[field.farm])[0]
    factors = np.bincount(classes, d * is_eligible) / np.bincount(classes, d * answered)
    w = d * np.where(is_eligible, factors[classes] * answered, 1)
    x = np.column_stack([np.ones(len(field)), field.acres])
    w *= x @ np.linalg.solve(x.T * w @ x, [len(acres), acres.sum()])
    total = w @ field["answer"].fillna(0)
    finding = visitor.finding
    assert visitor.reload().finding == finding
    table = pd.read_csv(visitor.download("Download the estimates", tmp_path), index_col="target")
    assert table.estimate["total"] == pytest.approx(total)
    report = html.unescape(visitor.download("Report", tmp_path).read_text("utf-8"))
    assert finding in report and "response classes by soil" in report
    assert "missing at random" in report and "Kish's design effect" in report


@pytest.mark.slow
@pytest.mark.thorough
def test_bad_input_is_named_and_loses_no_choice(window, running, tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,z\na,0,1,few\nb,2,3,2\nc,3,4,3\nd,5,9,4\n")
    visitor = (
        window(running[0])
        .open("design")
        .type("Sample size n", 3)
        .go("Population")
        .click("Upload")
        .upload(FRAME, tmp_path / "a.csv")
    )
    assert "“x” has 1 zero or negative value" in visitor.text and "5.88% of y" in visitor.text
    visitor.choose("Study variable y", "z")
    assert "“z” must hold numbers, but has 1 cell of text" in visitor.text
    visitor.choose("Study variable y", "y").click("Drop them").go("Compare")
    assert "(n = 3)" in visitor.text
    assert "n = 9 is more than the 3 sampling units" in visitor.type("Sample size n", 9).text
    assert "coverage" in visitor.type("Sample size n", 2).finding


@pytest.mark.slow
def test_a_link_reproduces_the_study(window, running):
    visitor = window(running[0]).open("population").click("Generate").type("Correlation ρ", 0.6)
    visitor.go("Compare").choose("Designs", "Rao-Sampford").type("Sample size n", 11)
    other = window(running[0], color_scheme="dark")
    other.open(visitor.page.url.rpartition("/")[2])
    for it in (visitor, other):  # off the sidebar, which shows an arrow under the pointer
        it.page.get_by_role("heading", level=4).first.hover()
        it.settle()
    assert (
        other.text == visitor.text
        and "ρ = 0.6" in other.text
        and "Rao-Sampford (n = 11)" in other.text
    )
    red = other.page.locator(".ytick text").first.evaluate("tick => getComputedStyle(tick).fill")
    assert int(re.search(r"\d+", red)[0]) > 200, "chart text must be light on a dark page"
    assert "could not be opened" in other.open("compare?study=broken").text and other.finding


@pytest.mark.slow
@pytest.mark.thorough
def test_stopping_or_leaving_long_work_frees_the_processor(window):
    slow = Study(Source(Generated(GamNorm(20_000))))
    with server((sys.executable, "-m", "tests.support.endless_server")) as (address, process):
        visitor, busy = window(address), psutil.Process(process.pid).cpu_percent
        for leave in (False, True):
            # By the menu, since a slow browser draws no new kind of widget until a run has ended.
            visitor.open(f"population?study={to_link(slow)}")
            visitor.page.get_by_test_id("stTopNavLink").get_by_text("Compare").first.click()
            visitor.page.get_by_text("Working on the comparison").wait_for()
            if leave:
                visitor.go("Methods")
            else:
                visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
                assert "was stopped" in visitor.settle().text and "N = 20,000" in visitor.text
            assert any(busy(interval=0.5) < 5 for _ in range(240))


@pytest.mark.slow
def test_the_installed_command_serves_everything_from_any_folder(window, tmp_path):
    target = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, ROOT],
        check=True,
    )
    assert {p.name for p in target.iterdir() if "dist-info" not in p.name} == {
        "bin",
        "survar",
        "survar_core",
    }
    start = f"import runpy, os; os.environ['PYTHONPATH'] = {str(target)!r}; import sys; sys.path.insert(0, {str(target)!r}); runpy.run_path({str(target / 'bin' / 'survar')!r}, run_name='__main__')"
    with server((sys.executable, "-c", start), cwd=tmp_path) as (address, process):
        visitor, hosts = window(address), set()
        visitor.page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        assert_is_page(visitor.open("compare"), "Compare")
        chip = visitor.page.get_by_role("tab", selected=True)
        assert chip.evaluate("tab => getComputedStyle(tab).color") == "rgb(21, 101, 160)"
        assert_is_page(visitor.go("Lessons"), "95%")
        assert hosts - {""} == {address.split("/")[2]}
        assert str(target) in " ".join(psutil.Process(process.pid).cmdline())
        listening = [
            c.laddr.ip
            for c in psutil.Process(process.pid).net_connections()
            if c.status == "LISTEN"
        ]
        assert listening and set(listening) <= {"127.0.0.1", "::1"}


@pytest.mark.slow
def test_a_typed_value_outlasts_the_tap_that_closes_its_section(window, running):
    visitor = window(running[0]).open("design").click("Design options")
    box = visitor.page.get_by_role("spinbutton", name="Add to every size")
    box.fill("900")
    # In one task, as a tap does it, so that both changes reach the server together.
    box.evaluate("it => { it.blur(); it.closest('details').querySelector('summary').click() }")
    visitor.settle().go("Compare").click("Design options")
    assert float(box.input_value()) == 900
