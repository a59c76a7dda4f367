"""From calls in a known order to a genetic map: orienting, screening and binning markers, and their distances."""
