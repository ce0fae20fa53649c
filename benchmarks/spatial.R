# Prints the seconds for one sample of lpm2 and of cube. The arguments are the lakes' file, and any library folder.
arguments <- commandArgs(TRUE)
library(BalancedSampling, lib.loc = c(arguments[-1], .libPaths()))
lakes <- read.csv(arguments[1])
lakes <- lakes[!is.na(lakes$mercury), ]
p <- rep(50 / nrow(lakes), nrow(lakes))
points <- as.matrix(lakes[, c("east", "north")]) * 1.0
balanced <- cbind(p, points, lakes$elevation)
each <- function(draw) system.time(for (i in 1:5000) draw())[["elapsed"]] / 5000
cat(each(function() lpm2(p, points)), each(function() cube(p, balanced)))
