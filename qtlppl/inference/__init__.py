"""What every model shares: the step base class, `sample`, priors, and the two generations of PyMC."""
