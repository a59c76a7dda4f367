"""Finite mixtures and Dirichlet process mixtures, and the families of components that they share."""
