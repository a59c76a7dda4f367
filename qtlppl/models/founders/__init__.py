"""`multiple_qtl` for a population with many founders: regression on the founder probabilities."""
