import re
import subprocess
import sys

from browser import ROOT

from survar_core import designs, variance


def test_the_examples_of_the_api_page_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "api.md").read_text("utf-8"), {"__name__": __name__}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert len(names["table"]) == 4
    assert [name for name in (*designs.__all__, *variance.__all__) if name not in page] == [
        "Sample"
    ]


def test_the_core_imports_neither_streamlit_nor_plotly():
    program = "import sys, survar_core.cli, survar_core.analyses; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip()
        == "set()"
    )
