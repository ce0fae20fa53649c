"""The browser keeps the study, and only that browser."""

import json
import sys

import pytest
from playwright.sync_api import expect

from pages.session import records
from survar import Population
from survar.fieldwork.brought_sample import BroughtSample
from survar.fieldwork.observed_sample import Fieldwork
from survar.reading.sources import Uploaded
from survar.studies.file import frame_json, frames_of, from_json, from_link, to_json, to_link
from survar.studies.study import OPENING
from tests.support import ROOT
from tests.support.browser import server
from tests.support.headless import QUICK, app, labelled
from tests.support.studies import fielded


def frame_file(folder, name, total):
    (folder / name).write_text(
        "id,x,y\n" + "".join(f"u{i},{i + 5},{total / 20}\n" for i in range(20))
    )
    return folder / name


def upload(visitor, path):
    return visitor.open("population").click("Upload").upload("Your frame", path).kept()


@pytest.mark.slow
def test_fieldwork_outlasts_a_reload_a_restart_and_a_closed_tab(window, tmp_path):
    study = fielded()
    study = study.replace(
        fieldwork=study.fieldwork.with_cells([("answer", study.fieldwork.row_ids[0], "")])
    )
    (tmp_path / "study.json").write_text(to_json(study), "utf-8")
    with server() as (address, _):
        visitor = window(address).open("draw").click("Save, open or share")
        visitor.upload("Open a saved study", tmp_path / "study.json").go("Estimate")
        finding = visitor.type_in_table(row=0, value=41).kept().finding
        assert finding.startswith("The total of the answers") and "adjusted for the" in visitor.text
        assert visitor.reload().finding == finding
        stranger = window(address).open(visitor.page.url.rpartition("/")[2])
        assert "North Carolina" in stranger.go("Draw").text
        visitor.page.evaluate("delete document.documentElement.dataset.survarKept")
    # The tab stays open, and meets a server that has never heard of it, as after a lost connection.
    with server(port=int(address.rpartition(":")[2])):
        assert visitor.kept().finding == finding
        later = visitor.beside()
        visitor.page.close()
        assert later.open("estimate").kept().finding == finding


@pytest.mark.slow
@pytest.mark.thorough
def test_two_tabs_keep_their_own_studies_until_they_are_forgotten(window, running, tmp_path):
    first = upload(window(running[0]), frame_file(tmp_path, "a.csv", 100))
    second = first.beside().open("population").kept()
    second.upload("Your frame", frame_file(tmp_path, "b.csv", 200)).kept()
    assert "value is 100." in first.reload().text and "value is 200." in second.reload().text
    first.page.close()
    second.click("Save, open or share").page.get_by_role("button", name="Open a.csv").first.click()
    second.page.get_by_text("value is 100.").wait_for()
    second.kept().click("Forget my work").click("Erase it all").kept()
    assert "North Carolina" in second.text and "North Carolina" in second.reload().text
    assert (
        "a.csv" not in second.beside().open("population").kept().click("Save, open or share").text
    )


@pytest.mark.slow
@pytest.mark.thorough
def test_a_sample_on_an_example_is_kept_but_not_in_the_address(window, running):
    study = OPENING.replace(designs=OPENING.designs[1:])
    work = Fieldwork.drawn(study.source, study.designs[0], 77)
    visitor = window(running[0]).open(f"draw?study={to_link(study.replace(fieldwork=work))}").kept()
    assert from_link(visitor.page.url.partition("=")[2]) == study
    assert "Your sample" in visitor.reload().finding and "seed 77" in visitor.text
    another = to_link(OPENING.replace(designs=OPENING.designs[:1]))
    assert "A preview" in visitor.open(f"draw?study={another}").kept().finding
    visitor.page.go_back()
    visitor.page.get_by_text("with seed 77").wait_for()

    visitor.kept().click("Draw a different sample").type("Seed of the draw", 78)
    assert "seed 78" in visitor.click("Replace the sample").kept().reload().text
    visitor.click("Save, open or share").page.get_by_role("button", name="Open North").first.click()
    visitor.page.get_by_text("with seed 77").wait_for()


@pytest.mark.slow
@pytest.mark.thorough
def test_a_browser_that_refuses_to_keep_the_study_says_so_before_and_after(
    window, running, tmp_path
):
    visitor = window(running[0])
    visitor.page.add_init_script("indexedDB.open = () => { throw new Error('no') }")
    visitor.open("population").click("Upload").upload(
        "Your frame", frame_file(tmp_path, "a.csv", 9)
    )
    visitor.page.get_by_text("refuses to keep the study").wait_for()
    visitor.page.reload()
    visitor.page.get_by_text("could not be brought back").wait_for()


@pytest.mark.slow
@pytest.mark.thorough
def test_a_study_too_large_to_keep_gets_a_warning_before_and_a_statement_after(window, tmp_path):
    with server((sys.executable, "-m", "tests.support.small_store_server")) as (address, _):
        visitor, asked = window(address).open("population").click("Upload"), []
        visitor.upload("Your frame", frame_file(tmp_path, "big.csv", 100))
        visitor.page.locator('html[data-survar-kept="false"]').wait_for(state="attached")
        assert "too large to keep in the browser" in visitor.text
        visitor.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
        visitor.page.reload()
        visitor.page.get_by_text("could not be brought back").wait_for()
        assert asked == ["beforeunload"] and "big.csv" in visitor.settle().text


@pytest.mark.slow
def test_draw_says_kept_only_once_the_browser_has_stored_it_and_offers_the_file(
    window, running, tmp_path
):
    visitor = window(running[0]).open("draw").kept()
    # A transaction that is kept busy holds back every other.
    visitor.page.evaluate(
        """() => {
            window.isHeld = true;
            indexedDB.open("survar").onsuccess = ({ target }) => {
                const records = target.result.transaction("records", "readwrite").objectStore("records");
                const hold = () => window.isHeld && (records.count().onsuccess = hold);
                hold();
            };
        }"""
    )
    page = visitor.click("Keep this sample").click("Save, open or share").page
    expect(page.get_by_text("is not yet in this browser")).to_have_count(2)
    assert not page.get_by_text("is kept").count()
    page.evaluate("window.isHeld = false")
    expect(page.get_by_text("is kept in this browser")).to_have_count(2)
    assert page.get_by_text("Browsers can clear their storage").is_visible()
    work = from_json(visitor.download("Save the study", tmp_path).read_bytes()).fieldwork
    assert f"seed {work.seed}" in visitor.text


BROUGHT = BroughtSample(
    Uploaded("api.csv", Population(ids=[1, 2, 3], columns={"pw": [5.0, 5, 7], "y": [1.0, 2, 4]}))
)


def test_records_name_both_samples():
    alone, both = OPENING.replace(brought=BROUGHT), fielded().replace(brought=BROUGHT)
    assert records.record_of(alone, fits=True)["title"] == "api.csv, a sample of 3 rows"
    assert records.title_of(both).endswith("4 towns and 4 values, and api.csv, a sample of 3 rows")


def test_a_record_that_fell_behind_counts_the_values_that_it_lacks():
    latest = fielded()
    older = latest.replace(fieldwork=latest.fieldwork.before_observing())
    found = {
        "record": records.record_of(older, fits=True),
        "frames": {digest: frame_json(it) for digest, it in frames_of(older).items()},
        "drafts": [],
    }
    note = records.record_of(latest, fits=True) | {"heard": 0, "unsaved": {"count": 0}}
    study, _, losses = records.reopened(found | {"note": note})
    assert study == older and "It lacks 4 values" in " ".join(losses)
    assert "check your last values" in " ".join(records.reopened(found)[2])


@pytest.mark.slow
@pytest.mark.thorough
def test_a_sample_from_elsewhere_comes_back_and_so_does_the_one_it_replaced(
    window, running, tmp_path
):
    visitor = window(running[0]).open("estimate").tab("A sample from elsewhere")
    for name in ("first.csv", "second.csv"):
        (tmp_path / name).write_text(f"weight,y\n5,1\n5,2\n7,{len(name)}\n")
        visitor.upload("The sample, with", tmp_path / name).kept()
    assert "study=" not in visitor.page.url and "second.csv: 3 rows" in visitor.reload().text
    visitor.go("Draw").click("Save, open or share")
    visitor.page.get_by_role("button", name="Open first.csv, a sample of 3 rows").click()
    assert "first.csv: 3 rows" in visitor.kept().go("Estimate").text


@pytest.mark.slow
def test_a_study_stored_by_the_last_release_comes_back(window, running):
    path = ROOT / "tests/releases/67f809d/upload/survar-study.json"
    document, study = json.loads(path.read_bytes()), from_json(path.read_bytes())
    origin = document["source"]["origin"]
    frame, origin["data"] = json.dumps(origin["data"]), "digest"
    record = {"id": "1-0.5", "at": 1, "links": [None], "link": None, "digests": ["digest"]}
    record |= {"title": "old", "work": "", "study": json.dumps(document, separators=(",", ":"))}
    visitor = window(running[0]).open("methods").kept()
    visitor.page.evaluate(
        """([record, frame]) => new Promise((done) => {
            indexedDB.open("survar").onsuccess = ({ target }) => {
                const writing = target.result.transaction(["records", "frames"], "readwrite");
                writing.objectStore("records").put(record);
                writing.objectStore("frames").put(frame, "digest");
                writing.oncomplete = () => done();
            };
        })""",
        [record, frame],
    )
    later = visitor.beside().open("population").kept()
    assert study.source.title in later.text and "copy of your study" not in later.text
    assert study.source.title in later.reload().text


@pytest.mark.slow
@pytest.mark.thorough
def test_copying_works_on_a_plain_http_address(window, running):
    visitor = window(running[0])
    visitor.page.add_init_script("delete Navigator.prototype.clipboard")
    page = visitor.open("population").click("Save, open or share").page
    link = page.get_by_test_id("stSidebar").get_by_test_id("stCode")
    link.hover()
    link.get_by_role("button", name="Copy to clipboard").click()
    page.evaluate("document.body.appendChild(document.createElement('textarea')).focus()")
    page.keyboard.press("ControlOrMeta+v")
    assert "?study=" in link.inner_text()
    expect(page.locator("body > textarea")).to_have_value(link.locator("code").inner_text())


def test_labels_stay_text_in_sentences_and_charts(window, running, tmp_path):
    names = ["#000001", "a -> b -- c", "www.a.invalid", "me@a.invalid", "x >= 1 :smile:"]
    rows = [f"{name},{900 + i},{i}" for i, name in enumerate(names)] + [
        f"u{i},{i + 1},{i}" for i in range(30)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["id,x,y", *rows]))
    visitor = upload(window(running[0]), tmp_path / "a.csv").go("Design")
    assert ", ".join(names) in visitor.text
    assert not visitor.page.get_by_test_id("stMain").locator("a[href*='invalid']").count()
    drawn = visitor.page.locator(".js-plotly-plot").evaluate("chart => JSON.stringify(chart.data)")
    assert "#000001" in drawn.replace("\u2060", "")


def test_a_change_that_arrives_after_erasing_is_ignored():
    test = app(QUICK, "explore/design")
    labelled(test.sidebar.number_input, "Sample size n").set_value(20)
    labelled(test.sidebar.button, "Erase it all").click()
    changes = test._tree.get_widget_states()
    changes.widgets.reverse()  # so that the button's callback runs before that of n
    test._run(changes)
    assert not test.exception and test.session_state.study == OPENING


@pytest.mark.slow
@pytest.mark.thorough
def test_the_way_back_from_a_question_outlasts_a_reload(window, running, tmp_path):
    def there_and_back(visitor):
        visitor.go("SurVar").click("Which interval works when a few units dominate?").reload()
        assert "below the poverty line" in visitor.text
        return visitor.click("Back to the study before").kept().settle()

    linked = to_link(OPENING.resized(23))
    assert "n = 23" in there_and_back(window(running[0]).open(f"compare?study={linked}")).finding
    visitor = there_and_back(upload(window(running[0]), frame_file(tmp_path, "farms.csv", 400)))
    visitor.page.get_by_text("all 20 farms").wait_for()
