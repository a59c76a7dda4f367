"""Replicated lines, with a sampled subset of the markers: Chen (2007)."""
