"""Residual models for traits that are not Normal, and the choice among them that `family="auto"` makes."""
