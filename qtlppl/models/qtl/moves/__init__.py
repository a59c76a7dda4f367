"""The sampler's moves, as Numba kernels. Nothing here knows PyMC.

Every move that changes which QTL there are is built from `insertion.insert` and its inverse,
`insertion.remove`. `sweep.run` is what Python calls.
"""
