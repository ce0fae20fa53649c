# Prints survey_values.json, with survey 4.1.1, from the table of test_targets.sample_for_r:
#   Rscript tests/core/engine/survey_values.R sample.csv
suppressMessages(library(survey))
s <- read.csv(commandArgs(TRUE)[1])
frame <- read.csv("survar/data/lucas_homes.csv")
found <- list()
walls <- c("brick", "metal or vinyl", "part brick", "wood")
both <- function(x) c(coef(x), SE(x))
by_wall <- function(statistic) {
  each <- sapply(walls, function(w) both(statistic(w)))
  c(each[1, ], each[2, ])
}

ultimate <- svydesign(~block, strata = ~stratum, weights = ~weight, data = s)
designs <- list(
  with_replacement = ultimate,
  brewer = svydesign(~block + home, strata = ~stratum, fpc = ~pi + f, pps = "brewer", data = s),
  jackknife = as.svrepdesign(ultimate, type = "JKn", mse = TRUE)
)
for (name in names(designs)) {
  d <- designs[[name]]
  keep <- function(what, values) found[[paste(name, what)]] <<- values
  keep("total", both(svytotal(~price, d)))
  keep("ratio", both(svyratio(~price, ~living_area, d)))
  keep("proportion", both(svymean(~no_garage, d)))
  keep("domain totals", by_wall(function(w) svytotal(~price, subset(d, wall == w))))
  keep("domain means", by_wall(function(w) svymean(~price, subset(d, wall == w))))
  keep("domain ratios", by_wall(function(w) svyratio(~price, ~living_area, subset(d, wall == w))))
}

mean <- svymean(~price, ultimate, deff = TRUE)
found$mean <- c(both(mean), deff(mean))
found$`domain design effects` <- sapply(walls, function(w) deff(svymean(~price, subset(ultimate, wall == w), deff = TRUE)))
found$`domain degrees` <- sapply(walls, function(w) degf(subset(ultimate, wall == w)))
limits <- function(d, method) confint(svyciprop(~no_garage, d, method))
found$`xlogit and beta` <- c(limits(ultimate, "xlogit"), limits(ultimate, "beta"))
found$`xlogit in wood` <- c(limits(subset(ultimate, wall == "wood"), "xlogit"))

# The same rows, as if their blocks were a simple random sample.
simple <- svydesign(~block, weights = ~I(205 / 14 / f), data = s)
N <- nrow(frame)
X <- sum(frame$living_area)
designs <- list(with_replacement = simple, jackknife = as.svrepdesign(simple, type = "JK1", mse = TRUE))
for (name in names(designs)) {
  d <- designs[[name]]
  each <- cbind(
    N * both(svymean(~price, d)),
    X * both(svyratio(~price, ~living_area, d)),
    both(svytotal(~price, calibrate(d, ~living_area, c(N, X))))
  )
  found[[paste(name, "calibrated")]] <- c(each[1, ], each[2, ])
}

lines <- sapply(found, function(values) paste(sprintf("%.14g", values), collapse = ", "))
cat("{\n", paste0('"', names(found), '": [', lines, "]", collapse = ",\n"), "\n}\n", sep = "")
