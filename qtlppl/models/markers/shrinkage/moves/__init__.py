"""The kernels of all-marker shrinkage.

A marker's effect is b = z exp(v / 2), with score z and log variance v. When b moves, the intercept and the
covariates' coefficients move against it, so that only the part of its column that they cannot explain is felt.
"""
