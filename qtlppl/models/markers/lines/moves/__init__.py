"""The kernels of replicated lines.

A column is a marker, a pair of them, or, last, the intercept. With its mean integrated out, a line's average is
Normal about the regression on the columns in the model, with variance tau2 + line_variance / replicates.
"""
