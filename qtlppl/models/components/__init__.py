"""The families of a mixture's components, shared by `mixture` and the Dirichlet process models."""
