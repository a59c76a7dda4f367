# R/qtl's stepwise search for additive QTL, with the 5% penalty from 1,000 permutations of this trait.
# Usage: stepwise.R cross.csv cross_type seed out.csv [a file that keeps the penalty for later traits of the same design]
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
codes <- switch(given[2], f2 = c("A", "H", "B", "D", "C"), bc = c("A", "H"), "4way" = NULL, c("A", "B"))
invisible(capture.output(cross <- suppressWarnings(
  read.cross("csv", file = given[1], genotypes = codes, estimate.map = FALSE, crosstype = given[2])
)))
if (any(unlist(lapply(pull.map(cross), diff)) < 1e-6)) cross <- jittermap(cross)
set.seed(as.integer(given[3]))
cross <- calc.genoprob(cross, step = 2)
if (length(given) > 4 && file.exists(given[5])) {
  penalty <- scan(given[5], quiet = TRUE)
} else {
  penalty <- summary(scanone(cross, pheno.col = "trait", method = "hk", n.perm = 1000, verbose = FALSE), alpha = 0.05)[1]
  if (length(given) > 4) write(penalty, given[5])
}
found <- stepwiseqtl(cross, pheno.col = "trait", method = "hk", additive.only = TRUE,
                     penalties = c(penalty, Inf, Inf), keeplodprofile = FALSE, verbose = FALSE)
if (!length(found)) found <- list()
write.csv(data.frame(chromosome = as.character(found$chr), position = as.numeric(found$pos)), given[4], row.names = FALSE)
