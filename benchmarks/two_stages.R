# Seconds for 5,000 samples of 30 × 7 from lucas_homes with three intervals, scaled from 500.
suppressMessages({
  library(sampling)
  library(survey)
})
set.seed(1)
homes <- read.csv(commandArgs(TRUE)[1])
rows <- split(seq_len(nrow(homes)), homes$block)
pik <- inclusionprobabilities(lengths(rows), 30)
loop <- function() {
  for (replicate in 1:500) {
    blocks <- which(UPrandomsystematic(pik) == 1)
    s <- homes[unlist(lapply(rows[blocks], sample, 7)), c("block", "five_bedrooms")]
    s$weight <- rep(lengths(rows)[blocks] / 7 / pik[blocks], each = 7)
    design <- svydesign(~block, weights = ~weight, data = s)
    for (method in c("mean", "xlogit", "beta")) suppressWarnings(svyciprop(~five_bedrooms, design, method))
  }
}
cat(10 * median(replicate(3, system.time(loop())[["elapsed"]])), "\n")
