"""The second stage of `snob` as a PyMC model: a partition of the clusters that the shards found."""
