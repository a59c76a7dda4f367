"""Each individual under each draw: its likelihood, genetic value, residual and replicates."""
