# Reads a csv with R/qtl, and writes back its genotype probabilities, its own csv, and an rds and an RData.
# Usage: rqtl_check.R folder cross_type map_function step error_rate
suppressMessages(library(qtl))
given <- commandArgs(trailingOnly = TRUE)
setwd(given[1])
inbred <- !given[2] %in% c("bc", "f2")
cross <- read.cross("csv", file = "ours.csv", estimate.map = FALSE, crosstype = given[2],
                    genotypes = if (inbred) c("A", "B") else c("A", "H", "B", "D", "C"))
write.cross(cross, "csv", "theirs")
saveRDS(cross, "theirs.rds", compress = "xz")
other <- 1:3
save(cross, other, file = "theirs.RData")

cross <- calc.genoprob(cross, step = as.numeric(given[4]), error.prob = as.numeric(given[5]), map.function = given[3])
for (name in names(cross$geno)) {
  prob <- cross$geno[[name]]$prob
  if (inherits(cross$geno[[name]], "X") && !inbred) {
    prob <- qtl:::reviseXdata(given[2], "standard", getsex(cross), prob = prob, cross.attr = attributes(cross))
  }
  dimnames(prob)[1:2] <- list(seq_len(nind(cross)), attr(cross$geno[[name]]$prob, "map"))
  write.csv(as.data.frame.table(prob), paste0("probabilities_", name, ".csv"), row.names = FALSE)
}
