"""Clustering by Dirichlet processes: `dp_mixture`, `nested_dp`, and for large tables `prc` and `snob`."""
