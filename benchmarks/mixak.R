# One run of mixAK's reversible jump on centred data, with its default moves.
# Usage: mixak.R data.csv kept thin seed max_components lam a b
# The prior is the natural conjugate one about 0; g and h hold the Wishart's scale still.
# Prints the seconds in its C sampler, then the count in each draw.
suppressMessages(library(mixAK))
given <- commandArgs(trailingOnly = TRUE)
y <- read.csv(given[1])[[1]]
number <- as.numeric(given[-1])
set.seed(number[3])
prior <- list(priorK = "uniform", Kmax = number[4], delta = 1, priormuQ = "naturalC", xi = 0, ce = number[5],
              zeta = 2 * number[6], g = 1e6, h = 1e6 / (2 * number[7]))
seconds <- 0
invisible(capture.output({
  trace("NMixMCMCwrapper", quote(.C <- function(...) {
    started <- proc.time()[["elapsed"]]
    on.exit(seconds <<- seconds + proc.time()[["elapsed"]] - started)
    base::.C(...)
  }), where = asNamespace("mixAK"), print = FALSE)
  fit <- NMixMCMC(y0 = y, prior = prior, scale = list(shift = 0, scale = 1), PED = FALSE, keep.chains = TRUE,
                  nMCMC = c(burn = 250, keep = number[1], thin = number[2], info = 1e9))
}))
cat(seconds, fit$K, "\n")
