"""The kernels of the joint models."""
