"""Classical interval mapping, to set beside the posterior."""
