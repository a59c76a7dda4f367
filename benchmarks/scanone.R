# Prints the seconds that Haley-Knott permutations take, without and with the genotype probabilities, and the threshold.
suppressMessages(library(qtl))
arguments <- commandArgs(trailingOnly = TRUE)
invisible(capture.output(cross <- read.cross("csv", file = arguments[1], genotypes = c("A", "H"), estimate.map = FALSE)))
set.seed(1)
preparing <- system.time(cross <- calc.genoprob(cross, step = 1, error.prob = 1e-4))[["elapsed"]]
scanning <- system.time(
  maxima <- scanone(cross, pheno.col = "bp", method = "hk", n.perm = as.integer(arguments[2]), verbose = FALSE)
)[["elapsed"]]
cat(scanning, scanning + preparing, quantile(maxima, 0.95), "\n")
