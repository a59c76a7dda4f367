# Funmap2 on the poplars, with a logistic curve, SAD(1) errors, and otherwise its defaults.
# Usage: funmap.R folder group...
# Prints the seconds for its estimates, and for its scan of those linkage groups.
suppressMessages(library(Funmap2))
given <- commandArgs(trailingOnly = TRUE)
file <- function(part) file.path(given[1], paste0("populus.BC.", part, ".csv"))
seconds <- function(work) system.time(capture.output(suppressWarnings(work)))[["elapsed"]]
setwd(tempdir())
set.seed(1)
estimates <- seconds(data <- FM2.load.data(file("pheno"), NULL, file("geno"), file("marker"), "BC",
                                           curve.type = "Logistic", covar.type = "SAD1"))
cat("\n", estimates, seconds(FM2.qtlscan(data, grp.idx = as.integer(given[-1]))), "\n")
