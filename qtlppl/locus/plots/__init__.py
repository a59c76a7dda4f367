"""Plots, from results alone."""
