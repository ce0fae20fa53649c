"""The dashboard run without a browser."""

import json
import re

from streamlit.testing.v1 import AppTest

from survar.studies.study import Axis, Study, Sweep
from survar.studies.surface import Surface
from survar_core.verbs.settings import Settings
from tests.support import ROOT

QUICK = Study(
    settings=Settings(100), surface=Surface(cells=7), sweep=Sweep((Axis("n", 2, 6, 3),), 30)
)


def app(study=None, page=None):
    test = AppTest.from_file(str(ROOT / "app.py"), default_timeout=600).run()
    if study is not None:
        test.session_state.study = study
    return test.switch_page(f"pages/{page}.py").run() if page else test


def words(test):
    return (
        " ".join(
            element.value
            for kind in ("markdown", "caption", "error", "warning", "info")
            for element in getattr(test.main, kind)
        )
        .replace("\\", "")
        .replace("\u2060", "")
    )


def assert_sound(test):
    assert not test.exception, (test.exception[0].message, test.exception[0].stack_trace)
    assert words(test) and not re.search(
        r"\b(nan|inf|np\.\w+)\b|[a-z]_(mcse|bias|variance|rao)", words(test)
    )


def assert_shows_a_result(test):
    assert_sound(test)
    assert not test.error, test.error[0].value
    assert any(line.value.startswith("#### ") for line in test.main.markdown), "no finding"
    assert (
        test.main.get("plotly_chart") or test.main.dataframe or test.main.table or scene_of(test)
    ), words(test)


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def scene_of(test):
    """What the live map was given, if the page has one."""
    maps = [
        it.proto for it in test.main.get("bidi_component") if it.proto.component_name == "live_map"
    ]
    data = json.loads(maps[0].json) if maps else None
    return data and json.loads(data.pop("fixed")) | data


def sharpened(test):
    """After all the work behind the page, as if it had kept asking."""
    while running := test.session_state.get("sharpening"):
        running.watched = float("inf")
        running.thread.join()
        test.run()
    return test


VIEWS = {
    "explore/population": (None, [None]),
    "explore/design": (
        "design view",
        ["Two stages", "Inclusion probabilities", "One sample", "Pairs", "Refusals"],
    ),
    "explore/compare": (
        "compare view",
        [
            "Chart",
            "Tables",
            "Distributions",
            "Zip plot",
            "Every domain",
            "Zero joint probabilities",
            "Fitted curve",
            "Cost of refusals",
        ],
    ),
    "explore/space": (
        "space measure",
        [
            *("coverage", "share_too_low", "mean_width", "relative_bias", "share_negative"),
            *("design_effect", "point_rmse", "rmse_ratio"),
        ],
    ),
    "explore/sweep": (None, [None]),
    "field/plan": ("plan view", ["Sample size and method", "Small probabilities"]),
    "field/draw": ("draw view", ["The sample", "Refusals"]),
    "field/estimate": (
        "estimate view",
        ["An example", "The sample drawn here", "A sample from elsewhere"],
    ),
}
