# Estimates the map of a csv with R/qtl, writes it, and prints the seconds that est.map took with its own defaults.
# Usage: est_map.R folder cross_type error_rate
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
setwd(given[1])
inbred <- !given[2] %in% c("bc", "f2")
said <- capture.output(
  cross <- read.cross("csv", file = "ours.csv", estimate.map = FALSE, crosstype = given[2],
                      genotypes = if (inbred) c("A", "B") else c("A", "H", "B", "D", "C"))
)
seconds <- system.time(map <- est.map(cross, error.prob = as.numeric(given[3])))[["elapsed"]]
write(unlist(lapply(map, function(own) own - own[1])), "theirs.txt", ncolumns = 1)
cat(seconds)
