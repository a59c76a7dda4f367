"""A mixture with an unknown number of components, whose allocation is independent or a Markov chain."""
