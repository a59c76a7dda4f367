# What the benchmarks ask of R/qtl2. Usage: qtl2.R task folder [further arguments]
suppressMessages(library(qtl2))
given <- commandArgs(trailingOnly = TRUE)
setwd(given[2])
seconds <- function(work) system.time(work)[["elapsed"]]

# Writes the founder probabilities of cross.json at its markers, with the individual running fastest.
probabilities <- function() {
  cross <- read_cross2("cross.json", quiet = TRUE)
  found <- genoprob_to_alleleprob(calc_genoprob(cross, error_prob = 0.002))
  writeBin(unlist(found, use.names = FALSE), "theirs.bin")
}

# Prints the seconds for one chromosome: its probabilities, its scan, and each further permutation.
timing <- function(file, chromosome, permutations) {
  cross <- read_cross2(file, quiet = TRUE)[, chromosome]
  for_probabilities <- seconds(pairs <- calc_genoprob(cross, error_prob = 0.002))
  found <- genoprob_to_alleleprob(pairs)
  kinship <- calc_kinship(found)
  trait <- log(cross$pheno[, "NEUT", drop = FALSE])
  covariates <- cbind(sex = cross$is_female, log(cross$pheno[, "WBC"]))
  kinship <- decomp_kinship(kinship)
  for_scan <- seconds(scan1(found, trait, kinship, addcovar = covariates))
  permuted <- function(n) seconds(scan1perm(found, trait, kinship, addcovar = covariates, n_perm = n))
  cat(for_probabilities, for_scan, (permuted(permutations + 1) - permuted(1)) / permutations)
}

# Prints the seconds for the scans of all traits that enough lines have, and for their permutations, scaled up from a few.
traits <- function(file, least, permutations, permuted) {
  cross <- read_cross2(file, quiet = TRUE)
  values <- cross$pheno[, colSums(!is.na(cross$pheno)) >= least]
  for_scans <- seconds(scan1(found <- calc_genoprob(cross), values))
  chosen <- round(seq(1, ncol(values), length.out = permuted))
  for_each <- sapply(chosen, function(k) seconds(scan1perm(found, values[, k, drop = FALSE], n_perm = permutations)))
  cat(for_scans, mean(for_each) * ncol(values))
}

# The probabilities in ours.bin, on the map in loci.csv, for the individuals of traits.csv.
read_study <- function() {
  loci <- read.csv("loci.csv", colClasses = c(chromosome = "character"))
  traits <- as.matrix(read.csv("traits.csv", row.names = 1))
  count <- file.size("ours.bin") / 4
  founders <- paste0("F", seq_len(count / nrow(loci) / nrow(traits)))
  names <- list(rownames(traits), founders, paste0("L", seq_len(nrow(loci))))
  whole <- array(readBin("ours.bin", "double", count, size = 4), lengths(names), names)
  rows <- split(seq_len(nrow(loci)), factor(loci$chromosome, unique(loci$chromosome)))
  found <- structure(
    lapply(rows, function(own) whole[, , own]), class = c("calc_genoprob", "list"),
    alleles = founders, alleleprobs = TRUE, is_x_chr = sapply(rows, function(own) FALSE)
  )
  covariates <- if (file.exists("covariates.csv")) as.matrix(read.csv("covariates.csv", row.names = 1))
  list(
    found = found, traits = traits, covariates = covariates, loco = calc_kinship(found, "loco"),
    map = lapply(rows, function(own) setNames(loci$position[own], names[[3]][own]))
  )
}

# Writes the LOD curves with LOCO kinship and with the whole of it, and the first trait's 5% threshold.
scan <- function(study, permutations, whole_too) {
  curves <- function(kinship) scan1(study$found, study$traits, kinship, addcovar = study$covariates)
  write.csv(loco <- curves(study$loco), "loco.csv")
  if (whole_too) write.csv(curves(calc_kinship(study$found)), "whole.csv")
  set.seed(1)
  maxima <- scan1perm(study$found, study$traits[, 1], study$loco, addcovar = study$covariates, n_perm = permutations)
  writeLines(as.character(threshold <- summary(maxima)[1]), "threshold.txt")
  find_peaks(loco, study$map, threshold, peakdrop = 3, drop = 1.5)
}

# Writes each peak above the threshold with its interval and its founders' BLUPs.
peaks <- function(permutations) {
  study <- read_study()
  found <- scan(study, permutations, FALSE)
  decomposed <- decomp_kinship(study$loco)
  blups <- t(sapply(seq_len(nrow(found)), function(k) {
    chromosome <- as.character(found$chr[k])
    here <- study$found[, chromosome]
    here[[1]] <- here[[1]][, , which.min(abs(study$map[[chromosome]] - found$pos[k])), drop = FALSE]
    scan1blup(here, study$traits[, found$lodindex[k]], decomposed[[chromosome]])[1, seq_len(ncol(here[[1]]))]
  }))
  write.csv(cbind(found, blups), "peaks.csv", row.names = FALSE)
}

invisible(switch(given[1],
  probabilities = probabilities(),
  timing = timing(given[3], given[4], as.integer(given[5])),
  traits = traits(given[3], as.integer(given[4]), as.integer(given[5]), as.integer(given[6])),
  scan = scan(read_study(), as.integer(given[3]), TRUE),
  peaks = peaks(as.integer(given[3]))
))
