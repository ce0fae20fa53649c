# The loops that SurVar is measured against. Prints seconds, a line each.
library(sampling)
set.seed(1)
seconds <- function(work) median(replicate(3, system.time(work())[["elapsed"]]))

# One cell: 5,000 samples of 16 from 100, and the four estimators of Stehman and Overton.
n <- 16
x <- rgamma(100, 2) + 3
y <- x + rnorm(100)
cell <- function() {
  pik <- inclusionprobabilities(x, n)
  products <- (n - 1) * outer(pik, pik)
  sums <- outer(pik, pik, "+")
  joints <- list(products / (n - sums / 2), products / (n - sums + sum(pik^2) / n))
  for (j in 1:2) diag(joints[[j]]) <- pik
  for (replicate in 1:5000) {
    s <- which(UPrandomsystematic(pik) == 1)
    HTestimator(y[s], pik[s])
    for (joint in joints) for (method in 1:2) varHT(y[s], joint[s, s], method)
  }
}
cat(seconds(cell), "\n")

# 50,000 draws of 10 from 200, counted.
pik <- inclusionprobabilities(rgamma(200, 2), 10)
draws <- function() {
  counts <- numeric(200)
  for (replicate in 1:50000) counts <- counts + UPrandomsystematic(pik)
}
cat(seconds(draws), "\n")
