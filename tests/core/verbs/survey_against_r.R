# Prints survey_against_r.json, with survey 4.1.1, from the table of test_survey.households:
#   Rscript tests/core/verbs/survey_against_r.R households.csv
suppressMessages(library(survey))
s <- read.csv(commandArgs(TRUE)[1], na.strings = "")
s$owns <- factor(s$owns)
designs <- list(
  weights = svydesign(~1, weights = ~w, data = s),
  strata = svydesign(~1, strata = ~region, weights = ~w, fpc = ~homes_in_region, data = s),
  clusters = svydesign(~village, strata = ~region, weights = ~w, nest = TRUE, data = s),
  `one fpc` = svydesign(~village, strata = ~region, weights = ~w, fpc = ~villages, nest = TRUE, data = s),
  `two sizes` = svydesign(~village + home, strata = ~region, fpc = ~villages + homes, nest = TRUE, data = s),
  `two fractions` = svydesign(~village + home, strata = ~region, weights = ~w, fpc = ~f1 + f2, nest = TRUE, data = s),
  `zero weights` = svydesign(~village, strata = ~region, weights = ~some_zero, nest = TRUE, data = s)
)
found <- list()
both <- function(x) c(coef(x), SE(x))
each <- function(values, statistic) c(t(sapply(values, function(it) both(statistic(it)))))
for (name in names(designs)) {
  d <- designs[[name]]
  keep <- function(what, values) found[[paste0(name, ": ", what)]] <<- values
  keep("totals", each(c(~people, ~rent), function(y) svytotal(y, d, na.rm = TRUE)))
  keep("means", each(c(~people, ~rent), function(y) svymean(y, d, na.rm = TRUE)))
  keep("ratio", both(svyratio(~people, ~rent, d, na.rm = TRUE)))
  keep("answers", both(svymean(~owns, d, na.rm = TRUE)))
  keep("domain means", each(c("man", "woman"), function(h) svymean(~rent, subset(d, head == h), na.rm = TRUE)))
  keep("domain totals", each(c("man", "woman"), function(h) svytotal(~rent, subset(d, head == h), na.rm = TRUE)))
  mean <- svymean(~people, d, deff = TRUE)
  keep("interval and design effect", c(confint(mean, df = degf(d)), deff(mean)))
}
lines <- sapply(found, function(values) paste(sprintf("%.14g", values), collapse = ", "))
cat("{\n", paste0('"', names(found), '": [', lines, "]", collapse = ",\n"), "\n}\n", sep = "")
