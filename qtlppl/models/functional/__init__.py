"""Functional mapping of traits that change with time: Liu and Wu (2009)."""
