# One run of qtlbim, with its defaults but for the length and the thinning.
# Usage: qtlbim.R cross.csv cross_type draws thin seed out_dir [additive | binary | epistasis]
# Prints the seconds spent in its C sampler, and the seconds in qb.mcmc as a whole.
suppressMessages(library(qtlbim))
given <- commandArgs(trailingOnly = TRUE)
codes <- switch(given[2], f2 = c("A", "H", "B", "D", "C"), bc = c("A", "H"), c("A", "B"))
invisible(capture.output(cross <- suppressWarnings(
  read.cross("csv", file = given[1], genotypes = codes, estimate.map = FALSE, crosstype = given[2])
)))
cross <- qb.genoprob(jittermap(cross))
# Its sampler sees only these probabilities, and it reads the output of two genotypes only for a backcross.
if (given[2] != "f2") class(cross)[1] <- "bc"

kind <- if (length(given) > 6) given[7] else "additive"
in_c <- 0
clock <- function(...) in_c <<- in_c + system.time(base::.C(...))[["elapsed"]]
timed <- qb.mcmc
environment(timed) <- list2env(list(.C = clock), parent = asNamespace("qtlbim"))

whole <- system.time(
  fit <- timed(cross, pheno.col = find.pheno(cross, "trait"), main.nqtl = 3,
               epistasis = kind == "epistasis", trait = if (kind == "binary") "binary" else "normal",
               n.iter = as.integer(given[3]), n.thin = as.integer(given[4]), seed = as.integer(given[5]),
               mydir = given[6], verbose = FALSE)
)[["elapsed"]]

loci <- qb.get(fit, "mainloci")
loci$chrom <- names(cross$geno)[loci$chrom]
write.csv(qb.get(fit, "iterdiag"), file.path(given[6], "draws.csv"), row.names = FALSE)
write.csv(loci, file.path(given[6], "loci.csv"), row.names = FALSE)
if (kind == "epistasis") {
  pairs <- qb.get(fit, "pairloci")
  pairs[c("chrom1", "chrom2")] <- lapply(pairs[c("chrom1", "chrom2")], function(k) names(cross$geno)[k])
  write.csv(pairs, file.path(given[6], "pairs.csv"), row.names = FALSE)
}
cat(in_c, whole, "\n")
