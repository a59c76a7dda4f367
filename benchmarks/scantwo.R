# R/qtl's scan of all pairs, by EM. Writes the best interaction of each pair of chromosomes.
# Usage: scantwo.R cross.csv out.csv
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
invisible(capture.output(cross <- read.cross("csv", file = given[1], genotypes = c("A", "H"), estimate.map = FALSE)))
scan <- scantwo(calc.genoprob(cross, step = 2.5, error.prob = 1e-4), pheno.col = "trait", verbose = FALSE)
write.csv(summary(scan), given[2], row.names = FALSE)
