"""The families' side of the kernels. Nothing here knows PyMC."""
