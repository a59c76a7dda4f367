"""Kernels for any model's QTL in a cross."""
