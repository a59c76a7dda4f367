# Writes the markers of a four-way cross, and beside them R/qtl's genotype probabilities at an error rate of 0.01.
# Usage: four_way.R file markers.txt
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
said <- capture.output(cross <- suppressWarnings(
  if (grepl("RData$", given[1])) get(load(given[1]))
  else read.cross("csvr", file = given[1], genotypes = NULL, crosstype = "4way", estimate.map = FALSE)
))
cross <- calc.genoprob(cross, step = 0, error.prob = 0.01, map.function = "haldane")
writeLines(markernames(cross), given[2])
writeBin(unlist(lapply(cross$geno, function(own) aperm(own$prob, c(1, 3, 2))), use.names = FALSE), paste0(given[2], ".bin"))
