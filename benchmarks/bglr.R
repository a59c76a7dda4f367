# One run of BGLR's BayesB, with its defaults but for the length and the thinning.
# Usage: bglr.R data.csv iterations burn_in thin seed out_dir
# The first column is the trait. Prints the seconds in BGLR, and leaves the effects' draws in ETA_1_b.bin.
suppressMessages(library(BGLR))
given <- commandArgs(trailingOnly = TRUE)
data <- as.matrix(read.csv(given[1]))
set.seed(as.integer(given[5]))
terms <- list(list(X = data[, -1], model = "BayesB", saveEffects = TRUE))
cat(system.time(
  BGLR(data[, 1], ETA = terms, nIter = as.integer(given[2]), burnIn = as.integer(given[3]),
       thin = as.integer(given[4]), saveAt = paste0(given[6], "/"), verbose = FALSE)
)[["elapsed"]], "\n")
