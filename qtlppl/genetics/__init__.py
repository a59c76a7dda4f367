"""Crosses, maps, the genotype HMM and simulators. Nothing here knows PyMC."""
