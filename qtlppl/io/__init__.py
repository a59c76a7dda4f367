"""Readers for crosses, all on one table reader, and the saving and loading of results."""
