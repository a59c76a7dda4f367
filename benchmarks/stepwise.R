# R/qtl's stepwise search for additive QTL, with the 5% penalty from 1,000 permutations of this trait.
# Usage: stepwise.R cross.csv cross_type seed out.csv
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
codes <- switch(given[2], f2 = c("A", "H", "B", "D", "C"), bc = c("A", "H"), "4way" = NULL, c("A", "B"))
invisible(capture.output(cross <- suppressWarnings(
  read.cross("csv", file = given[1], genotypes = codes, estimate.map = FALSE, crosstype = given[2])
)))
if (any(unlist(lapply(pull.map(cross), diff)) < 1e-6)) cross <- jittermap(cross)
set.seed(as.integer(given[3]))
cross <- calc.genoprob(cross, step = 2)
null <- scanone(cross, pheno.col = "trait", method = "hk", n.perm = 1000, verbose = FALSE)
found <- stepwiseqtl(cross, pheno.col = "trait", method = "hk", additive.only = TRUE,
                     penalties = c(summary(null, alpha = 0.05)[1], Inf, Inf), keeplodprofile = FALSE, verbose = FALSE)
if (!length(found)) found <- list()
write.csv(data.frame(chromosome = as.character(found$chr), position = as.numeric(found$pos)), given[4], row.names = FALSE)
