"""Judge a fit of any of the models."""
