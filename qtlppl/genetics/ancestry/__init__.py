"""Populations that are mapped through each individual's chance of descent from each founder."""
