"""The survey package's own samples, from the upload to the exported lines, beside R's own figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import case
from tests.support.r import figures_in, needs_r, run_r

pytestmark = [pytest.mark.slow, needs_r]
DESIGNS = {
    "apistrat": ("~1, strata = ~stype, fpc = ~fpc", "within 3 strata (“stype”)"),
    "apiclus1": ("~dnum, fpc = ~fpc", "in 15 clusters (“dnum”), without replacement"),
    "apiclus2": ("~dnum + snum, fpc = ~fpc1 + fpc2", "in 40 clusters (“dnum”), in two stages"),
}
#: In the page's order: the mean and median of a number with blanks, then the shares of a text answer.
ORACLE = """
suppressMessages(library(survey))
data(api)
write.csv({name}, "{name}.csv", row.names = FALSE)
design <- svydesign({design}, weights = ~pw, data = {name})
with_domains <- function(d) c(list(d), lapply(c("E", "H", "M"), function(it) subset(d, stype == it)))
tell <- function(found, limits) cat(":", format(c(coef(found), SE(found), limits), digits = 12), "\\n")
tell_mean <- function(y, d) tell(svymean(y, d), confint(svymean(y, d), df = degf(d)))
answered <- with_domains(subset(design, !is.na(target)))
for (d in answered) tell_mean(~target, d)
for (d in answered) {{
  found <- svyquantile(~target, d, 0.5, qrule = "math")
  tell(found, confint(found))
}}

for (d in with_domains(design)) tell_mean(~as.numeric(awards == "No"), d)
"""


@pytest.mark.parametrize("name", [case(it, is_thorough=it != "apiclus2") for it in DESIGNS])
def test_the_page_and_its_lines_give_the_figures_of_rs_survey(name, window, running, tmp_path):
    design, sentence = DESIGNS[name]
    expected = figures_in(run_r(ORACLE.format(name=name, design=design), tmp_path))

    visitor = window(running[0]).open("estimate").tab("A sample from elsewhere")
    visitor.upload("The sample, with", tmp_path / f"{name}.csv")
    assert visitor.finding == "How was this sample drawn?" and sentence in visitor.text
    visitor.click("Confirm this design").choose("Variables", "target").choose("Variables", "awards")
    visitor.click("Median").choose("Domains", "stype")
    assert "mean of target" in visitor.finding and "among those who answer" in visitor.text

    table = pd.read_csv(visitor.download("Download the estimates", tmp_path))
    figures = table[["estimate", "se", "lower", "upper"]].to_numpy()
    is_equal = np.isclose(
        figures[table.answer != "Yes"], expected, rtol=1e-8, atol=0, equal_nan=True
    )
    if name == "apiclus1":
        # This median's lower limit is the smallest value, which R skips. docs/methods.md has the rule.
        high_schools = pd.read_csv(tmp_path / f"{name}.csv").query("stype == 'H'")
        assert [figures[6, 2], expected[6, 2]] == list(high_schools.target.nsmallest(2))
    assert np.argwhere(~is_equal).tolist() == ([[6, 1], [6, 2]] if name == "apiclus1" else [])

    visitor.click("Take the sample to R or Stata").download("The sample, with its design", tmp_path)
    lines = visitor.download("The R lines", tmp_path).read_text("utf-8")
    assert_allclose(figures_in(run_r(lines, tmp_path)), figures, rtol=1e-8)
