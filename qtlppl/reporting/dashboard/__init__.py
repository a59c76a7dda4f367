"""The interactive view of a run, in Jupyter."""
