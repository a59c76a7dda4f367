# Funmap2 on the poplars, with a logistic curve, SAD(1) errors, and otherwise its defaults.
# Usage: funmap.R folder permutations group...
# Prints the seconds for its estimates, for its scan of those linkage groups, and for that many permutations of them.
suppressMessages(library(Funmap2))
given <- commandArgs(trailingOnly = TRUE)
file <- function(part) file.path(given[1], paste0("populus.BC.", part, ".csv"))
groups <- as.integer(given[-(1:2)])
seconds <- function(work) system.time(capture.output(suppressWarnings(work)))[["elapsed"]]
setwd(tempdir())
set.seed(1)
estimates <- seconds(data <- FM2.load.data(file("pheno"), NULL, file("geno"), file("marker"), "BC",
                                           curve.type = "Logistic", covar.type = "SAD1"))
scan <- seconds(result <- FM2.qtlscan(data, grp.idx = groups))
permutations <- seconds(FM2.permutation(data, result, grp.idx = groups, options = list(permu.loop = as.integer(given[2]))))
cat("\n", estimates, scan, permutations, "\n")
