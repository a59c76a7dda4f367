"""The kernels of `mixture`. Each leaves the joint density of parameters, states and data invariant."""
